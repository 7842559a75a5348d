"""The breathing rate of the last minute, from the swing of the intervals with each breath.

The intervals are resampled evenly and differenced, which weakens the slow rhythm of blood pressure. The rate is the
centre of the peak in their averaged spectrum (Welch 1967), if that peak holds at least half of the power.
"""

from typing import Annotated

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.jit import kernel, vector_kernel
from monitor.engine.state import State
from monitor.engine.window.ring import Ring, at

STEP_MS, SAMPLES = 500.0, 120
SEGMENT, HOP, SEGMENTS = 64, 18, 4  # In samples: 32 s each, which together span the minute.
BINS_PER_HZ, FIRST_BIN, BINS = 75, 2, 48  # From 0.027 to 0.65 Hz.
USUAL_FROM = 5  # The place of 0.09 Hz. Below it, only deep slow breaths stand out from blood pressure.
REACH = 3  # 0.04 Hz to each side of a peak.
CLEAR_SHARE = 0.5
EVERY_MS = 4000.0  # A breath or so. Working it out on each beat would double the engine's cost.

_ANGLES = 2 * np.pi * np.outer(FIRST_BIN + np.arange(BINS), np.arange(SEGMENT)) * STEP_MS / 1000 / BINS_PER_HZ
_TAPER = np.hanning(SEGMENT + 2)[1:-1]
_COSINES, _SINES = (
    each - each.mean(axis=1, keepdims=True) for each in (_TAPER * np.cos(_ANGLES), _TAPER * np.sin(_ANGLES))
)


class RecentBreathing(State):
    """The last rate, when it was worked out, and room to do so."""

    per_min: float
    step: int
    samples_ms: Annotated[Floats, SAMPLES + 1]
    changes_ms: Annotated[Floats, SAMPLES]
    power: Annotated[Floats, BINS]


@kernel
def recent_breaths_per_min(
    state: RecentBreathing, ring: Ring, oldest: int, end: int, now_ms: float, hr_bpm: float
) -> float:
    """Return the rate over the beats from `oldest` up to `end`, or NaN if no peak is clear."""
    step = int(now_ms / EVERY_MS)
    if step != state.step:
        _resample(state, ring, oldest, end, now_ms)
        _fill_power(state)
        # Beats sample the breath, so above half the heart rate the spectrum is only a mirror.
        state.step, state.per_min = step, _rate(state.power, min(int(hr_bpm / 120 * BINS_PER_HZ) + 1 - FIRST_BIN, BINS))
    return state.per_min


@kernel
def _resample(state: RecentBreathing, ring: Ring, oldest: int, end: int, now_ms: float) -> None:
    """Join the usable beats by straight lines, and keep the change from each sample to the next."""
    sample, from_ms, from_rr_ms = 0, -np.inf, 0.0
    for place in range(oldest, end):
        beat = at(ring, place)
        if beat.run > 0:
            slope = (beat.rr_ms - from_rr_ms) / (beat.end_ms - from_ms)
            while sample <= SAMPLES and now_ms - (SAMPLES - sample) * STEP_MS <= beat.end_ms:
                state.samples_ms[sample] = beat.rr_ms - slope * (beat.end_ms - now_ms + (SAMPLES - sample) * STEP_MS)
                sample += 1
            from_ms, from_rr_ms = beat.end_ms, beat.rr_ms
    for later in range(sample, SAMPLES + 1):
        state.samples_ms[later] = from_rr_ms
    for each in range(SAMPLES):
        state.changes_ms[each] = state.samples_ms[each + 1] - state.samples_ms[each]


@vector_kernel
def _fill_power(state: RecentBreathing) -> None:
    for place in range(BINS):
        power = 0.0
        for segment in range(SEGMENTS):
            cosine = sine = 0.0
            for step in range(SEGMENT):
                change_ms = state.changes_ms[np.uintp(SAMPLES - SEGMENT - segment * HOP + step)]
                cosine += change_ms * _COSINES[place, step]
                sine += change_ms * _SINES[place, step]
            power += cosine * cosine + sine * sine
        state.power[place] = power


@kernel
def _rate(power: Floats, end: int) -> float:
    """Return the centre of the highest peak if it is clear. A slower rhythm that is not clear hides no usual one."""
    if end <= USUAL_FROM + 2 * REACH:
        return np.nan
    rate = _rate_at(power, _highest(power, 1, end), end)
    return _rate_at(power, _highest(power, USUAL_FROM, end), end) if np.isnan(rate) else rate


@kernel
def _highest(power: Floats, first: int, end: int) -> int:
    peak = first
    for place in range(first, end):
        peak = place if power[place] > power[peak] else peak
    return peak


@kernel
def _rate_at(power: Floats, peak: int, end: int) -> float:
    total, near, moment = 0.0, 0.0, 0.0
    for place in range(min(max(peak - REACH, 0), USUAL_FROM), end):
        total += power[place]
        if abs(place - peak) <= REACH:
            near += power[place]
            moment += power[place] * place
    is_clear = near >= CLEAR_SHARE * total and power[peak] > power[peak - 1]  # The foot of a slower peak is none.
    return 60 * (FIRST_BIN + moment / near) / BINS_PER_HZ if is_clear else np.nan
