"""Smoothness priors (Tarvainen, Ranta-aho and Karjalainen 2002), for comparing with Kubios."""

import numpy as np

from monitor.core.intervals import Floats

SMOOTHING = 500.0  # λ
RATE_HZ = 4.0  # At this rate, that λ removes what is slower than about 0.035 Hz.


def without_trend(rr_ms: Floats) -> Floats:
    """The intervals less their slow trend, at their old mean. Time is their running sum, without gaps."""
    from scipy.interpolate import CubicSpline
    from scipy.linalg import solveh_banded

    time_s = np.cumsum(rr_ms) / 1000
    if len(rr_ms) < 4 or time_s[-1] - time_s[0] < 2:
        return rr_ms
    grid_s = np.arange(time_s[0], time_s[-1], 1 / RATE_HZ)
    # I + λ²·D₂ᵀD₂, by its main diagonal and the two above it.
    rows = np.ones(len(grid_s) - 2)
    diagonals = [np.append([0, 0], rows), np.append(0, np.convolve(rows, [-2, -2])), np.convolve(rows, [1, 4, 1])]
    system = SMOOTHING**2 * np.array(diagonals) + [[0], [0], [1]]
    trend_ms = np.interp(time_s, grid_s, solveh_banded(system, CubicSpline(time_s, rr_ms)(grid_s)))
    level_ms: Floats = np.maximum(rr_ms - trend_ms + trend_ms.mean(), 1.0)
    return level_ms
