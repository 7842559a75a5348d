"""Indices of the shape of the interval histogram. They need many beats, so they are offline only."""

import math

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.indices.gini import BIN_MS, occupied_bins

BAEVSKY_BIN_MS = 50.0
TINN_REACH_BINS = 256  # Two seconds on either side of the mode.


def triangular_index(rr_ms: Floats) -> float:
    """The number of intervals over the height of their histogram (Task Force 1996)."""
    return float(len(rr_ms) / occupied_bins(rr_ms)[1].max())


def tinn_ms(rr_ms: Floats) -> float:
    """The base of the triangle, with its apex at the mode, that fits the histogram by least squares."""
    bins, counts = occupied_bins(rr_ms)
    offsets = (bins - bins[counts.argmax()]).astype(int)
    steps = np.arange(1, TINN_REACH_BINS + 1)
    flanks = counts.max() * np.maximum(1 - steps / steps[:, None], 0)  # A row for each foot.
    base_bins = 0
    for side in (offsets, -offsets):  # The two sides' errors are independent.
        near = (side > 0) & (side <= TINN_REACH_BINS)
        heights = np.bincount(side[near], counts[near], TINN_REACH_BINS + 1)[1:]
        base_bins += steps[((flanks - heights) ** 2).sum(axis=1).argmin()]
    return float(base_bins * BIN_MS)


def baevsky_index(rr_ms: Floats) -> float:
    """AMo / (2 · Mo · MxDMn): the modal 50 ms bin's share in %, its midpoint in s, and the range in s."""
    bins, counts = occupied_bins(rr_ms, BAEVSKY_BIN_MS)
    mode_s, range_s = (bins[counts.argmax()] + 0.5) * BAEVSKY_BIN_MS / 1000, np.ptp(rr_ms) / 1000
    return float(100 * counts.max() / len(rr_ms) / (2 * mode_s * range_s)) if range_s else math.nan
