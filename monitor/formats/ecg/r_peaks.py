"""The R peaks in an unbroken stretch of ECG, and which of the intervals between them can be trusted.

Each peak is judged by the seconds on both sides of it, and nothing depends on the signal's sign or size. So an idle
or noisy start cannot mislead this detector, as it would mislead one that learns its thresholds while it goes.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import grey_closing, median_filter, uniform_filter1d
from scipy.signal import butter, find_peaks, sosfiltfilt

from monitor.core.intervals import Floats

Places = NDArray[np.intp]
Flags = NDArray[np.bool]

BAND_HZ = (5, 30)  # Keeps the QRS, and drops the wander, the mains and most of the T wave.
WORKING_RATE_HZ = 250  # That band needs no more, so a faster signal is thinned out.
QRS_S = 0.1
SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S = 0.2, 3.0
T_WAVE_WITHIN_S = 0.45
STRONG_SHARE, WEAK_SHARE = 0.4, 0.15  # Of the height of the beats nearby.
LEAST_CONTRAST = 2.5  # Of a beat to the signal between beats. Peaks of noise reach about 2.
ALIKE = 0.8  # A correlation with the usual beat.
IN_RHYTHM = 0.15  # How far an interval may be from its neighbours.
PEAKS_A_SHAPE = 500  # The usual beat changes with posture, so it is taken afresh after so many.
FEWEST_ALIKE_IN_A_RUN = 3
SLOWEST_FLANK_S = 0.08  # A QRS rises and falls within about 0.05 s, and a pulse wave takes over 0.1 s to fall.


class _Peaks(NamedTuple):
    at: Floats  # In samples, with a fraction.
    height: Floats
    share: Floats
    alike: Flags

    def only(self, wanted: Flags | Places) -> "_Peaks":
        return _Peaks(self.at[wanted], self.height[wanted], self.share[wanted], self.alike[wanted])


def find_runs(signal: Floats, rate_hz: float) -> list[Floats]:
    """Return runs of consecutive beats, in seconds from the first sample. Between runs there is no usable ECG."""
    stride = max(int(rate_hz / WORKING_RATE_HZ), 1)
    band = sosfiltfilt(butter(3, BAND_HZ, "bandpass", fs=rate_hz, output="sos"), signal - signal[0])[::stride]
    rate_hz /= stride
    steepness = np.sqrt(np.abs(uniform_filter1d(np.gradient(band) ** 2, round(QRS_S * rate_hz) | 1)))
    peaks = _candidates(band, steepness, rate_hz)
    if peaks is None:
        return []
    around = _around(signal[::stride], peaks.at.astype(int), round(1.5 * QRS_S * rate_hz))
    is_jump = ~peaks.alike & _shifts_the_baseline(around)
    is_strong = (peaks.share > STRONG_SHARE) | _is_wide_beat(peaks, np.ptp(around, axis=1), rate_hz)
    beats = _beats(peaks.only(~is_jump), is_strong[~is_jump], rate_hz)
    jumps = peaks.at[is_jump & (peaks.share > STRONG_SHARE)]
    return [run / rate_hz for run in _trusted_runs(beats, jumps, steepness, rate_hz)]


def has_sharp_beats(signal: Floats, beats_s: Floats, rate_hz: float) -> bool:
    """Whether the usual beat both rises and falls as fast as a QRS, which a pulse wave or a breath does not."""
    beats = _around(signal, np.round(beats_s[:: len(beats_s) // 200 + 1] * rate_hz).astype(int), round(0.2 * rate_hz))
    lag = max(round(0.016 * rate_hz), 1)  # Steps between single samples would be mostly noise.
    usual = np.median(beats - beats.mean(axis=1, keepdims=True), axis=0)
    slopes = (usual[lag:] - usual[:-lag]) * rate_hz / lag
    return bool(np.ptp(usual) < SLOWEST_FLANK_S * min(slopes.max(), -slopes.min()))


def _around(signal: Floats, places: Places, reach: int) -> Floats:
    return signal.take(places[:, None] + np.arange(-reach, reach + 1), mode="clip")


def _candidates(band: Floats, steepness: Floats, rate_hz: float) -> _Peaks | None:
    """Every peak that could be a beat, or None if too few stand out."""
    places = find_peaks(steepness, distance=SHORTEST_INTERVAL_S * rate_hz)[0]
    reach = round(QRS_S * rate_hz / 2)
    places = places[(places > reach) & (places < len(band) - reach)]
    # A closing bridges the valleys between beats, yet keeps the edge between loud noise and a small ECG sharp.
    level = grey_closing(steepness, (round(LONGEST_INTERVAL_S * rate_hz) | 1,))[places]
    share = steepness[places] / np.minimum(level, median_filter(level, 31, mode="reflect"))
    places, share = places[share > WEAK_SHARE], share[share > WEAK_SHARE]
    floor = np.quantile(_around(steepness[::4], places // 4, round(rate_hz / 8)), 0.3, axis=1)
    clear = (share > 2 * STRONG_SHARE) & (steepness[places] > LEAST_CONTRAST * floor)
    if clear.sum() < FEWEST_ALIKE_IN_A_RUN:
        return None
    beats = _around(band, places[clear], reach)
    upright = band if np.median(beats.max(axis=1) + beats.min(axis=1)) >= 0 else -band
    parts = np.array_split(np.arange(len(places)), len(places) // PEAKS_A_SHAPE + 1)
    matches = [_matched(upright, places[part], clear[part], reach) for part in parts]
    at, likeness = np.concatenate(matches, axis=1)
    return _Peaks(at, steepness[places], share, likeness > ALIKE)


def _matched(band: Floats, places: Places, clear: Flags, reach: int) -> tuple[Floats, Floats]:
    """Return where the usual beat fits each peak best, and how well. The apex alone would jump between R and S."""
    models = places[clear] if clear.any() else places
    apexes = models - reach + _around(band, models, reach).argmax(axis=1)
    usual = np.median(_around(band, apexes, 2 * reach), axis=0)
    shifted = sliding_window_view(_around(band, places, 3 * reach + 1), len(usual), axis=1)
    fits = shifted @ usual
    rows, best = np.arange(len(places)), fits[:, 1:-1].argmax(axis=1) + 1
    before, top, after = fits[rows, best - 1], fits[rows, best], fits[rows, best + 1]
    vertex = np.clip(np.nan_to_num((before - after) / (2 * (before - 2 * top + after))), -0.5, 0.5)  # Of a parabola.
    likeness = top / (np.linalg.norm(shifted[rows, best], axis=1) * np.linalg.norm(usual))
    return places - reach - 1 + best + vertex, likeness


def _shifts_the_baseline(around: Floats) -> Flags:
    """Flag the peaks after which the baseline stays shifted, as when an electrode slips.

    After a QRS, even a wide one, the signal comes most of the way back.
    """
    quarter = around.shape[1] // 4
    shift = around[:, -quarter:].mean(axis=1) - around[:, :quarter].mean(axis=1)
    return np.asarray(np.abs(shift) > 0.7 * np.ptp(around, axis=1))


def _is_wide_beat(peaks: _Peaks, swing: Floats, rate_hz: float) -> Flags:
    """Flag ventricular beats: not steep, but as large as the beats around them, and too late to be T waves."""
    steep = np.flatnonzero(peaks.share > STRONG_SHARE)
    following = np.searchsorted(steep, np.arange(len(swing)))
    before, after = steep.take(following - 1, mode="clip"), steep.take(following, mode="clip")
    is_large = swing > 0.9 * np.maximum(swing[before], swing[after])
    is_late = peaks.at - peaks.at[before] > T_WAVE_WITHIN_S * rate_hz
    return np.asarray(is_large & is_late & (peaks.at[after] - peaks.at > T_WAVE_WITHIN_S * rate_hz))


def _beats(peaks: _Peaks, is_strong: Flags, rate_hz: float) -> _Peaks:
    """The strong peaks, less T waves and spikes, and with the weak ones that fill a hole in the rhythm."""
    chosen = np.flatnonzero(is_strong)
    strong = peaks.only(chosen)
    is_t_wave = (np.diff(strong.at) < T_WAVE_WITHIN_S * rate_hz) & (strong.height[1:] < 0.7 * strong.height[:-1])
    chosen = np.delete(chosen, np.flatnonzero(is_t_wave & strong.alike[:-1] & ~strong.alike[1:]) + 1)
    if len(chosen) > 2:
        chosen = chosen[~_is_spike(peaks.only(chosen))]
    at = peaks.at[chosen]
    usual = _usual_steps(at)
    for hole in np.flatnonzero(np.diff(at) > 1.5 * usual):
        last, margin = at[hole], 0.6 * usual[hole]
        for place in range(chosen[hole] + 1, chosen[hole + 1]):
            if peaks.alike[place] and last + margin < peaks.at[place] < at[hole + 1] - margin:
                chosen, last = np.append(chosen, place), peaks.at[place]
    return peaks.only(np.sort(chosen))


def _usual_steps(at: Floats) -> Floats:
    return median_filter(np.diff(at), 11, mode="reflect")


def _is_spike(peaks: _Peaks) -> Flags:
    """Flag each peak that lies between two beats one interval apart, and is unlike them in shape or size."""
    ratios = peaks.height[1:-1] / np.array([peaks.height[:-2], peaks.height[2:]])
    odd = ~peaks.alike[1:-1] | (ratios < 0.8).all(axis=0) | (ratios > 1.5).all(axis=0)
    spare = peaks.at[2:] - peaks.at[:-2] < 1.3 * _usual_steps(peaks.at)[1:]
    return np.pad(odd & spare & peaks.alike[:-2] & peaks.alike[2:], 1)


def _trusted_runs(beats: _Peaks, jumps: Floats, steepness: Floats, rate_hz: float) -> list[Floats]:
    """Cut wherever the signal between two beats is not quiet, unless their shape and the rhythm vouch for them."""
    steps = np.diff(beats.at)
    between = beats.at[:-1, None] + steps[:, None] * np.linspace(0.25, 0.8, 15)
    floor = np.median(steepness.take(between.astype(int), mode="clip"), axis=1)
    quiet = np.minimum(beats.height[:-1], beats.height[1:]) > LEAST_CONTRAST * floor
    quiet &= np.diff(np.searchsorted(jumps, beats.at)) == 0
    in_rhythm = np.abs(steps / _usual_steps(beats.at) - 1) < IN_RHYTHM
    trusted = quiet | (in_rhythm & beats.alike[:-1] & beats.alike[1:])
    trusted &= (steps > SHORTEST_INTERVAL_S * rate_hz) & (steps < LONGEST_INTERVAL_S * rate_hz)
    runs = np.split(np.arange(len(beats.at)), np.flatnonzero(~trusted) + 1)
    runs = [run for run in runs if len(run) > FEWEST_ALIKE_IN_A_RUN and quiet[run[:-1]].mean() > 0.5]
    trimmed = (_trimmed(beats.only(run), cut_ends=(run[0] > 0, run[-1] < len(steps))) for run in runs)
    return [run for run in trimmed if len(run)]


def _trimmed(run: _Peaks, cut_ends: tuple[bool, bool]) -> Floats:
    """Return the run's beat positions without doubtful beats at its ends.

    Next to noise, only a beat of the usual shape, size and timing is trusted. Inside a run, an odd beat is ectopic.
    """
    ratio = run.height / median_filter(run.height, 9, mode="mirror")
    is_sure = run.alike & (ratio > 0.5) & (ratio < 2)
    steps = np.diff(run.at)
    is_sure[[0, -1]] &= ~np.array(cut_ends) | (np.abs(steps[[0, -1]] / steps[[1, -2]] - 1) < IN_RHYTHM)
    sure = np.flatnonzero(is_sure)
    if len(sure) < max(FEWEST_ALIKE_IN_A_RUN, len(run.at) / 4):
        return np.zeros(0)
    return run.at[sure[0] : sure[-1] + 1]
