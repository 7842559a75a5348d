"""Tells a sampled waveform from a series of intervals, by the values alone.

Intervals can be smooth and periodic too, as in paced breathing or interval training, and ectopic beats are spikes. So
each test asks for something that a heart's rhythm does not do.
"""

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Floats
from monitor.formats.request import HEART_RATE_BPM, UNITS_MS, no_intervals, unit_by_size

MOST_VALUES = 60_000  # A minute at 1000 Hz.
FEWEST_VALUES, WINDOW = 150, 256
CYCLE_SAMPLES = (10, 50)  # At one scale of the search.
PERIODIC = 0.6  # An autocorrelation, from one cycle to the next.
SMOOTH = 0.6  # An autocorrelation, from one step to the next. Beats jitter, so theirs is near 0 or below.
SLOWEST_BREATH_MS = 21_000
RIGID_INTERVAL_MS = 380  # Breathing swings an interval by less than its excess over this.
FAST_HEART_MS = 560
MOST_BOUTS, LONGEST_BOUT_BEATS = 20, 500  # Of training, in an even rhythm throughout a file.
LOOKS_LIKE_AN_ECG = "looks like an ECG; give --sample-rate, or --unit if these are intervals"


def pulse_wave_error(why: str) -> InputError:
    """Return the error for a sampled signal that is no ECG."""
    return no_intervals("", f"it looks like a pulse wave (PPG) or a similar signal, since {why}")


def looks_like_ecg(values: Floats) -> bool:
    """Whether steep bursts of one shape keep coming, which are wider than an ectopic beat or followed by a T wave."""
    values = _excerpt(values)
    # Averaging brings a fast signal's QRS out of the noise and the mains.
    return any(_has_complexes(_blocks(values, size).mean(axis=1)) for size in (1, 4, 16) if len(values) >= 400 * size)


def looks_like_wave(values: Floats, *, benefit_of_doubt: bool = False) -> bool:
    """Whether the values are smooth, or repeat, in a way that neither breathing nor training makes intervals."""
    values = _excerpt(values)
    if len(values) < FEWEST_VALUES:
        return False
    typical = float(np.median(values))
    if HEART_RATE_BPM[0] <= typical < HEART_RATE_BPM[1]:  # Averaged heart rates are smooth, and have their own refusal.
        return False
    if (cycle := _cycle(values)) is None:  # Movement spoils a pulse wave's rhythm, but leaves it smoother than a heart.
        return _smoothness(values) > 0.8 and _smoothness(values, lag=4) > 0.3
    unit = unit_by_size(typical)
    typical_ms = typical * UNITS_MS[unit] if unit else 800.0
    if cycle * typical_ms < SLOWEST_BREATH_MS:
        return unit is not None and _is_no_breathing(values * UNITS_MS[unit], cycle)
    no_training = len(values) > MOST_BOUTS * cycle or (cycle > LONGEST_BOUT_BEATS and len(values) > 8 * cycle)
    return _smoothness(values) > SMOOTH or (no_training and not benefit_of_doubt)


def _is_no_breathing(rr_ms: Floats, cycle: int) -> bool:
    """Whether the cycle is too deep or abrupt to be breathing, which moves a fast heart less and more gently."""
    typical_ms = float(np.median(rr_ms))
    swing_ms = np.median(np.ptp(_blocks(rr_ms, cycle), axis=1))
    too_deep = swing_ms > max(typical_ms - RIGID_INTERVAL_MS, 0.15 * typical_ms)
    too_abrupt = typical_ms < FAST_HEART_MS and (_is_lopsided(rr_ms, cycle) or _is_lopsided(np.diff(rr_ms), cycle))
    return bool(too_deep or too_abrupt) and cycle > 1.2 * CYCLE_SAMPLES[0] and _smoothness(rr_ms) > 0.3


def _is_lopsided(values: Floats, cycle: int) -> bool:
    """Whether each cycle reaches further to one side of its mean than to the other, as a sine does not."""
    cycles = _centred(_blocks(values, cycle))
    nearer, further = sorted([np.median(cycles.max(axis=1)), -np.median(cycles.min(axis=1))])
    return bool(further > 1.3 * nearer)


def _excerpt(values: Floats) -> Floats:
    """Return the finite values from the middle, since a sensor is often not yet in place at the start."""
    values = values[max(len(values) - MOST_VALUES, 0) // 2 :][:MOST_VALUES]
    return values[np.isfinite(values)]


def _blocks(values: Floats, size: int) -> Floats:
    return values[: len(values) // size * size].reshape(-1, size)


def _centred(rows: Floats) -> Floats:
    return np.asarray(rows - rows.sum(axis=-1, keepdims=True) / rows.shape[-1])


def _correlation(rows: Floats, others: Floats) -> Floats:
    rows, others = _centred(rows), _centred(others)
    scale = np.sqrt(np.vecdot(rows, rows)) * np.sqrt(np.vecdot(others, others))
    return np.asarray(np.vecdot(rows, others) / np.where(scale > 0, scale, np.inf))


def _smoothness(values: Floats, lag: int = 1) -> float:
    steps = _blocks(np.diff(values), min(len(values) - 1, 4 * WINDOW))
    return float(np.median(_correlation(steps[:, lag:], steps[:, :-lag])))


def _cycle(values: Floats) -> int | None:
    """The length in samples of a cycle that rules most of the series, searched for at ever coarser scales."""
    for size in (1 << power for power in range(8) if len(values) >= FEWEST_VALUES << power):
        blocks = _blocks(values, size)
        coarse, width = blocks.mean(axis=1), CYCLE_SAMPLES[1] - 9
        trend = np.convolve(np.pad(coarse, width // 2, "reflect"), np.ones(width) / width, "valid")
        windows = _blocks(coarse - trend, min(len(coarse), WINDOW))
        if np.median(windows.var(axis=1)) < 2 * np.median(blocks.var(axis=1)):
            continue  # Averaging has folded a faster rhythm into this scale.
        if np.median(_correlation(windows[:, 1:], windows[:, :-1])) < 0.55:
            continue  # Spikes, such as a regular ectopic beat.
        lags = _repeats_after(windows)
        if np.mean(lags >= CYCLE_SAMPLES[0]) >= 0.5:
            return round(size * float(np.median(lags[lags >= CYCLE_SAMPLES[0]])))
    return None


def _repeats_after(windows: Floats) -> Floats:
    """For each window, the first lag at which it resembles itself again, or 0."""
    lags = range(1, CYCLE_SAMPLES[1] + 2)
    likeness = np.array([_correlation(windows[:, lag:], windows[:, :-lag]) for lag in lags])
    inner = likeness[1:-1]
    tops = (inner >= likeness[:-2]) & (inner > likeness[2:]) & (np.minimum.accumulate(inner) < 0)
    best = np.where(tops, inner, 0).max(axis=0)
    return np.where(best > PERIODIC, np.argmax(tops & (inner > 0.7 * best), axis=0) + 2.0, 0.0)


def _has_complexes(values: Floats) -> bool:
    steps = np.abs(np.diff(values))
    steep = np.flatnonzero(steps > max(3 * np.quantile(steps, 0.75), 0.4 * np.quantile(steps, 0.995)))
    bursts = np.split(steep, np.flatnonzero(np.diff(steep) > 12) + 1)
    steps_a_burst = np.median([len(burst) for burst in bursts])
    if len(bursts) < 6 or steps_a_burst < 2:  # A lone step is a change of level, as between a study's blocks.
        return False
    spacings = np.diff([burst[0] for burst in bursts])
    spacing = int(np.median(spacings))
    if spacing < 25 or np.mean(np.abs(np.log(spacings / spacing)) < 0.4) < 0.7:
        return False
    reach = spacing // 2
    beats = _aligned(values, [(burst[0] + burst[-1] + 1) // 2 for burst in bursts], reach)
    usual = np.median(beats, axis=0)
    if np.median(_correlation(beats, usual)) < 0.7 or not _is_narrow(usual[reach - reach // 2 : reach + reach // 2]):
        return False
    tail = usual[reach + 5 :]
    has_t_wave = np.median(_correlation(beats[:, reach + 5 :], tail)) > 0.5 and _correlation(tail[3:], tail[:-3]) > 0.4
    return bool(steps_a_burst >= 6 or has_t_wave)


def _aligned(values: Floats, middles: list[int], reach: int) -> Floats:
    """A row for each burst, with its apex upright and in the middle."""
    rows = _centred(values.take(np.add.outer(middles, np.arange(-reach, reach + 1)), mode="clip"))
    near = rows[:, reach - reach // 4 : reach + reach // 4 + 1]
    sign = 1 if np.median(near.max(axis=1) + near.min(axis=1)) >= 0 else -1
    apexes = np.add(middles, np.argmax(sign * near, axis=1) - reach // 4)
    return _centred(sign * values.take(np.add.outer(apexes, np.arange(-reach, reach + 1)), mode="clip"))


def _is_narrow(beat: Floats) -> bool:
    """Whether the beat is as narrow as a QRS, unlike a pulse, yet wider than a missed or early beat's one value."""
    above = (beat - np.median(beat))[len(beat) // 4 : -len(beat) // 4]
    slopes = np.diff(beat)
    flank_samples = np.ptp(beat) / max(min(slopes.max(), -slopes.min()), 1e-300)
    return bool(np.count_nonzero(above > 0.15 * above.max()) >= 2 and flank_samples < max(0.14 * len(beat), 3))
