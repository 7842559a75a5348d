"""Intervals that are only 60000 / heart rate, as some optical bands and apps write them.

Such a series has one value for each whole rate, and nothing between. Real intervals look like that only by chance,
when a coarse sampling grid happens to lie on the whole rates, or when a pacemaker holds a rate or two.
"""

from dataclasses import replace

import numpy as np

from monitor.core.intervals import Floats, Intervals

WARNING = (
    "its intervals are only 60000 / heart rate and show no real variability, so it gets no score; "
    "record with a chest strap"
)
FEWEST_BEATS, MOST_JUDGED = 25, 20_000
ROUNDING_MS = 1.05
MATCHING_SHARE = 0.95
SCALES = (1.0, 1.024, 1 / 1.024)  # Some bands and apps also confuse ms with 1/1024 s.
SAMPLE_RATES_HZ = (
    25,
    30,
    32,
    50,
    60,
    64,
    75,
    100,
    120,
    125,
    128,
    130,
    135,
    200,
    240,
    250,
    256,
    300,
    360,
    400,
    500,
    512,
)


def marked_if_made_up(intervals: Intervals, rates_bpm: Floats | None = None) -> Intervals:
    """Set `made_up` and add a warning if the intervals are only 60000 / heart rate.

    `rates_bpm` are the first values of a heart-rate column beside them.
    """
    if intervals.made_up or not is_made_up(intervals.rr_ms, rates_bpm):
        return intervals
    return replace(intervals, made_up=True, warnings=(*intervals.warnings, WARNING))


def is_made_up(rr_ms: Floats, rates_bpm: Floats | None = None) -> bool:
    """Whether the intervals sit on whole heart rates more closely than chance or their sampling explains."""
    return len(rr_ms) >= FEWEST_BEATS and any(_on_whole_rates(rr_ms, scale, rates_bpm) for scale in SCALES)


def _on_whole_rates(rr_ms: Floats, scale: float, stated_bpm: Floats | None) -> bool:
    minute_ms = 60_000 / scale
    values_ms, counts = np.unique(rr_ms[:: len(rr_ms) // MOST_JUDGED + 1], return_counts=True)
    rates_bpm = np.maximum(np.round(minute_ms / values_ms), 1)
    errors_ms = values_ms - minute_ms / rates_bpm
    matches = np.abs(errors_ms) <= ROUNDING_MS
    if counts[matches].sum() < MATCHING_SHARE * counts.sum():
        return False
    distinct_bpm = np.unique(rates_bpm[matches])
    spacings_ms = minute_ms / distinct_bpm**2
    if matches.sum() > 1.2 * len(distinct_bpm) or _on_a_sampling_grid(values_ms[matches], np.median(spacings_ms)):
        return False
    chance = np.prod(np.minimum(max(np.ptp(errors_ms[matches]), 1) / spacings_ms, 1))
    if stated_bpm is not None and _are_the_stated_rates(minute_ms / rr_ms[: len(stated_bpm)], stated_bpm):
        return bool(len(distinct_bpm) >= 3 and chance < 1e-2)
    return bool(len(distinct_bpm) >= 4 and chance < 1e-4)


def _on_a_sampling_grid(values_ms: Floats, spacing_ms: float) -> bool:
    """Whether a usual sample rate explains the values. Only grids about as coarse as whole heart rates are tried."""
    for step_ms in (1000 / rate_hz for rate_hz in SAMPLE_RATES_HZ if 1000 / rate_hz > 0.6 * spacing_ms):
        errors_ms = values_ms - step_ms * np.round(values_ms / step_ms)
        # The wider limit allows for a difference of two rounded beat times, and for cut decimals.
        if np.abs(errors_ms).max() < (0.51 if step_ms % 1 == 0 else 1.0):
            return True
    return False


def _are_the_stated_rates(rates_bpm: Floats, stated_bpm: Floats) -> bool:
    return len(rates_bpm) > 0 and bool(np.isin(rates_bpm.round(), stated_bpm).mean() >= MATCHING_SHARE)
