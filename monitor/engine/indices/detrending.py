"""Smoothness priors (Tarvainen, Ranta-aho and Karjalainen 2002), for comparing with Kubios."""

import numpy as np

from monitor.core.intervals import Floats

SMOOTHING = 500.0  # λ
RATE_HZ = 4.0  # At this rate, that λ removes what is slower than about 0.035 Hz.
BEATS_AT_ONCE = 100_000
OVERLAP_BEATS = 2000  # A sample's weight in the trend falls to a third every 8 s, so beats beyond these have none.


def without_trend(rr_ms: Floats) -> Floats:
    """The intervals less their slow trend, at their old mean. Time is their running sum, without gaps."""
    time_s = np.cumsum(rr_ms) / 1000
    if len(rr_ms) < 4 or time_s[-1] - time_s[0] < 2:
        return rr_ms
    time_s -= time_s[0]
    trend_ms = np.empty_like(rr_ms)
    for first in range(0, len(rr_ms), BEATS_AT_ONCE):
        before = min(first, OVERLAP_BEATS)
        around = slice(first - before, first + BEATS_AT_ONCE + OVERLAP_BEATS)
        trend_ms[first : first + BEATS_AT_ONCE] = _trend_ms(time_s[around], rr_ms[around])[before:][:BEATS_AT_ONCE]
    level_ms: Floats = np.maximum(rr_ms - trend_ms + trend_ms.mean(), 1.0)
    return level_ms


def _trend_ms(time_s: Floats, rr_ms: Floats) -> Floats:
    from scipy.interpolate import CubicSpline
    from scipy.linalg import solveh_banded

    grid_s = np.arange(*np.ceil(RATE_HZ * time_s[[0, -1]])) / RATE_HZ
    # I + λ²·D₂ᵀD₂, by its main diagonal and the two above it.
    rows = np.ones(len(grid_s) - 2)
    diagonals = [np.append([0, 0], rows), np.append(0, np.convolve(rows, [-2, -2])), np.convolve(rows, [1, 4, 1])]
    system = SMOOTHING**2 * np.array(diagonals) + [[0], [0], [1]]
    trend_ms: Floats = np.interp(time_s, grid_s, solveh_banded(system, CubicSpline(time_s, rr_ms)(grid_s)))
    return trend_ms
