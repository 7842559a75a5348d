"""Sequential and non-sequential Gini (Sánchez-Hechavarría and colleagues), by Brown's formula.

The study prints Σ(p − q) / Σp, but its figures match Brown's formula; see docs/indices.md.
The histogram lists only its occupied bins, in order, so no interval is too long for it.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from monitor.engine.jit import kernel
from monitor.engine.state import SmallInts, State

BIN_MS = 1000 / 128
# Differences in k distinct bins take at least k²/4 bins of time, which allows 1,360 in an hour.
MOST_BINS = 1400


class Histogram(State):
    """This class counts values by bin. Its first `occupied` places hold the bins that are not empty, in order."""

    bins: Annotated[SmallInts, MOST_BINS]
    counts: Annotated[SmallInts, MOST_BINS]
    occupied: int
    overflowed: bool


@kernel
def tally_value(histogram: Histogram, value_ms: float, sign: int) -> None:
    """Add (sign 1) or remove (sign −1) a value. If no bin is left for it, mark the histogram as overflowed."""
    bins, counts, occupied = histogram.bins, histogram.counts, histogram.occupied
    wanted = int(value_ms / BIN_MS)
    place = 0
    for other in range(occupied):  # Counting, unlike searching, has no branch to mispredict.
        place += bins[other] < wanted
    if place == occupied or bins[place] != wanted:
        if occupied == MOST_BINS:  # Only whole recordings of wild values get here.
            histogram.overflowed = True
            return
        for moved in range(occupied, place, -1):
            bins[moved], counts[moved] = bins[moved - 1], counts[moved - 1]
        bins[place], counts[place] = wanted, 0
        histogram.occupied += 1
    counts[place] += sign
    if counts[place] == 0:
        histogram.occupied -= 1
        for moved in range(place, histogram.occupied):
            bins[moved], counts[moved] = bins[moved + 1], counts[moved + 1]


@kernel
def gini_of(histogram: Histogram) -> float:
    """G = 1 − Σ (pᵢ − pᵢ₋₁)(qᵢ + qᵢ₋₁), in whole numbers of half bins; NaN if it is empty or has overflowed."""
    members, wealth, area = 0, 0, 0
    for place in range(histogram.occupied):
        count = histogram.counts[place]
        gained = count * (2 * histogram.bins[place] + 1)
        area += count * (2 * wealth + gained)
        members += count
        wealth += gained
    return np.nan if histogram.overflowed or members == 0 else 1 - area / (members * wealth)


def occupied_bins(values_ms: NDArray[Any], bin_ms: float = BIN_MS) -> tuple[NDArray[Any], NDArray[Any]]:
    """The bins and counts of a whole array, for any bin width."""
    return np.unique(np.floor(values_ms / bin_ms), return_counts=True)


def lorenz_curve(values_ms: NDArray[Any], bin_ms: float = BIN_MS) -> tuple[NDArray[Any], NDArray[Any]]:
    """The cumulative shares p and q, each from 0 to 1."""
    bins, counts = occupied_bins(values_ms, bin_ms)
    members = np.cumsum(np.append(0, counts))
    wealth = np.cumsum(np.append(0, counts * (bins + 0.5)))
    return members / (members[-1] or 1), wealth / (wealth[-1] or 1)


def gini_at(values_ms: NDArray[Any], bin_ms: float) -> float:
    """Return the Gini coefficient of a whole array at any bin width, or NaN if it is empty."""
    members, wealth = lorenz_curve(values_ms, bin_ms)
    return float(1 - np.diff(members) @ (wealth[1:] + wealth[:-1])) if len(values_ms) else np.nan


def printed_ratio(values_ms: NDArray[Any], bin_ms: float) -> float:
    """Σ(p − q) / Σp over the occupied bins, as the study prints it."""
    members, wealth = lorenz_curve(values_ms, bin_ms)
    return float((members - wealth).sum() / members.sum())
