"""R peaks from a raw ECG: sleepecg's Pan-Tompkins detector, refined below the sample."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, Intervals
from monitor.core.text import quoted
from monitor.formats.request import Request, no_intervals, parsing
from monitor.formats.series import from_beat_times
from monitor.formats.table.names import Name, find_column

RATES_HZ = (64, 20_000)
SHORTEST_RUN_S = 3.0
FLAT_S = 0.75  # One value for this long is padding or a loose lead, whose edges look like beats.
SEARCH_S = 0.04  # On each side of the detector's peak.
SHAPE_BAND_HZ = (3, 30)  # Keeps the R wave, and drops the wander and the mains.


def choose_channel(names: Sequence[str], request: Request) -> int:
    """Return the index of the signal that `--column` names, or else of the first that is named as an ECG."""
    if request.column:
        return find_column(names, request.column)
    for place, name in enumerate(names):
        if Name(name).is_ecg:
            return place
    raise no_intervals(
        "", f"none of its signals is named as an ECG ({', '.join(map(quoted, names[:8]))}), unless --column says so"
    )


def from_ecg(
    signal: Floats, rate_hz: float, description: str, start: datetime | None, time_s: Floats | None = None
) -> Intervals:
    """Return the intervals between R peaks; missing samples, flat stretches and jumps in `time_s` are gaps."""
    if not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        raise InputError(
            f"an ECG needs {RATES_HZ[0]} to {RATES_HZ[1]} samples a second, not {rate_hz:g}; see --sample-rate"
        )
    signal = np.where(_is_flat(signal, round(FLAT_S * rate_hz)), np.nan, signal)
    breaks = np.diff(np.isfinite(signal))
    if time_s is not None:
        breaks |= np.diff(time_s) > longest_step_s(time_s)
    runs_s = []
    for first, end in pairwise([0, *(np.flatnonzero(breaks) + 1), len(signal)]):
        run = signal[first:end]
        if len(run) > SHORTEST_RUN_S * rate_hz and np.isfinite(run[0]):
            offset_s = first / rate_hz if time_s is None else time_s[first] - time_s[0]
            runs_s.append(offset_s + _r_peaks(run, rate_hz) / rate_hz)
    return from_beat_times(runs_s, f"{description} at {rate_hz:.5g} Hz", start)


def looks_like_ecg(values: Floats) -> bool:
    """Whether bursts of steep steps come at a steady spacing; artefacts among intervals are shorter, and random."""
    steps = np.abs(np.diff(values[:60_000]))
    if len(steps) < 500:
        return False
    steep = np.flatnonzero(steps > 4 * np.quantile(steps, 0.75) + 0.01 * np.ptp(values[:60_000]))
    starts = [burst[0] for burst in np.split(steep, np.flatnonzero(np.diff(steep) > 20) + 1) if len(burst) >= 6]
    spacings = np.diff(starts)
    return len(spacings) > 5 and bool(np.mean(np.abs(spacings / np.median(spacings) - 1) < 0.2) > 0.8)


def _is_flat(signal: Floats, least_samples: int) -> NDArray[np.bool]:
    lengths = np.diff(np.flatnonzero(np.diff(signal, prepend=np.nan, append=np.nan) != 0))
    return np.repeat(lengths >= least_samples, lengths)


def longest_step_s(time_s: Floats) -> float:
    """Return the step beyond which samples are missing; stamps that come in batches are allowed more."""
    usual_s = float(np.median(np.diff(time_s)))
    return max(5 * usual_s, 0.1) if usual_s > 0 else 2.0


def _r_peaks(signal: Floats, rate_hz: float) -> Floats:
    with parsing("ECG"):
        from scipy.signal import butter, sosfiltfilt
        from sleepecg import detect_heartbeats

        rough = detect_heartbeats(np.ascontiguousarray(signal), rate_hz)
        shape = sosfiltfilt(butter(2, SHAPE_BAND_HZ, "bandpass", fs=rate_hz, output="sos"), signal)
    reach = round(SEARCH_S * rate_hz)
    rough = rough[(rough > reach) & (rough < len(signal) - reach - 1)]
    if len(rough) == 0:
        return np.zeros(0)
    around = shape[rough[:, None] + np.arange(-reach, reach + 1)]
    polarity = 1 if np.median(around.max(axis=1)) >= np.median(-around.min(axis=1)) else -1
    peaks = np.unique(rough - reach + np.argmax(polarity * around, axis=1))
    # The vertex of the parabola through the peak and its neighbours.
    before, at, after = shape[peaks - 1], shape[peaks], shape[peaks + 1]
    refined: Floats = peaks + np.clip(np.nan_to_num((before - after) / (2 * (before - 2 * at + after))), -0.49, 0.49)
    return refined
