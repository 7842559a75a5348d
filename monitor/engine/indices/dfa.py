"""Detrended fluctuation analysis (Peng 1995), sliding and classic.

A box's residual depends neither on the mean nor on where the integration starts, so it is added
once, when the box closes, and subtracted when its first interval expires. Sums over all boxes give
the sliding α1. Sums by start index modulo n give the classic one, whose boxes do not overlap.
"""

from typing import Annotated, TypeAlias

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.indices.logarithm import logarithm
from monitor.engine.jit import entry_kernel, kernel, vector_kernel
from monitor.engine.state import State, States
from monitor.engine.window.ring import Ring, at
from monitor.engine.window.row import Row
from monitor.engine.window.sums import Sum, accumulate, value_of

SMALLEST_BOX = 4
LARGEST_BOX = 16
DEFAULT_LARGEST_BOX = 11
FLAT_MS2 = 1e-12  # A mean squared residual below this is rounding: the input is constant.

# For the integrated intervals y of a box: the last y, Σ y, Σ y², and Σ y·place.
_Sums: TypeAlias = tuple[float, float, float, float]


class Boxes(State):
    """Totals over the boxes of one size."""

    count: int
    residuals: Sum


class Dfa(State):
    """This class holds the running sums by box size from which the sliding and the classic α1 are taken."""

    largest_box: int
    slope_weights: Annotated[Floats, LARGEST_BOX + 1]
    sliding: Annotated[States[Boxes], LARGEST_BOX + 1]
    by_start: Annotated[States[Boxes], (LARGEST_BOX + 1, LARGEST_BOX)]
    squared: Annotated[Floats, (2, LARGEST_BOX + 1)]  # F(n)², sliding and classic.
    growing: Annotated[Floats, (LARGEST_BOX + 1, 4)]  # By size, the sums of the box that ends at the newest interval.


def slope_weights(sizes: Floats) -> Floats:
    """Return the weights w for which Σ w·ln F(n)² is the least-squares slope of ln F on ln n."""
    centred = np.log(sizes) - np.log(sizes).mean()
    weights: Floats = centred / (2 * centred @ centred)
    return weights


def set_largest_box(state: Dfa, largest_box: int) -> None:
    """Set the largest box of α1, in beats, and the slope weights that follow from it."""
    state.largest_box = largest_box
    sizes = np.arange(SMALLEST_BOX, largest_box + 1, dtype=float)
    state.slope_weights[SMALLEST_BOX : largest_box + 1] = slope_weights(sizes)


@kernel
def box_residual(ring: Ring, start: int, size: int) -> float:
    """The mean squared residual of a line through the integrated intervals of one box."""
    sums = (0.0, 0.0, 0.0, 0.0)
    for place in range(2, size):
        sums = _extended(sums, ring, start, place)
    return _residual_of(sums, size)


@kernel
def _extended(sums: _Sums, ring: Ring, start: int, place: int) -> _Sums:
    height, heights, squares, moment = sums
    # The first interval only shifts the box; measuring from the second keeps the sums small.
    height += at(ring, start + place).rr_ms - at(ring, start + 1).rr_ms
    return height, heights + height, squares + height * height, moment + height * place


@kernel
def _residual_of(sums: _Sums, size: int) -> float:
    _, heights, squares, moment = sums
    moment -= heights * (size - 1) / 2
    return (squares - heights * heights / size - moment * moment * 12 / (size**3 - size)) / size


@kernel
def add_closing_boxes(state: Dfa, ring: Ring, newest: int, longest: int) -> None:
    """Add the boxes of up to `longest` intervals that end at the newest. Each extends a box of the last call."""
    for size in range(min(state.largest_box, longest), 2, -1):
        before, start = state.growing[size - 1], newest - size + 1
        sums = _extended((before[0], before[1], before[2], before[3]), ring, start, size - 1)
        state.growing[size, 0], state.growing[size, 1], state.growing[size, 2], state.growing[size, 3] = sums
        if size >= SMALLEST_BOX:
            _tally_box(state, start, size, _residual_of(sums, size), 1)


@kernel
def remove_opening_boxes(state: Dfa, ring: Ring, oldest: int, held: int) -> None:
    """Remove the boxes that start at the oldest of the `held` intervals. Each takes off exactly what it added."""
    sums = (0.0, 0.0, 0.0, 0.0)
    for size in range(3, min(state.largest_box, held) + 1):
        if at(ring, oldest + size - 1).run < size:
            break
        sums = _extended(sums, ring, oldest, size - 1)
        if size >= SMALLEST_BOX:
            _tally_box(state, oldest, size, _residual_of(sums, size), -1)


@kernel
def _tally_box(state: Dfa, start: int, size: int, residual: float, sign: int) -> None:
    for boxes in (state.sliding[size], state.by_start[size, start % size]):
        boxes.count += sign
        accumulate(boxes.residuals, sign * residual)


@kernel
def measure(state: Dfa, oldest: int, row: Row) -> None:
    """Write the sliding α1, and the classic one with boxes from `oldest` on; NaN if a size is missing or flat."""
    for size in range(SMALLEST_BOX, state.largest_box + 1):
        for kind, boxes in enumerate((state.sliding[size], state.by_start[size, oldest % size])):
            state.squared[kind, size] = value_of(boxes.residuals) / boxes.count if boxes.count > 0 else 0.0
    row.dfa_alpha1, row.dfa_alpha1_classic = _slope(state, 0), _slope(state, 1)


@vector_kernel
def _slope(state: Dfa, kind: int) -> float:
    slope, flat = 0.0, False
    for step in range(state.largest_box + 1 - SMALLEST_BOX):
        squared = state.squared[kind, SMALLEST_BOX + step]
        slope += state.slope_weights[SMALLEST_BOX + step] * logarithm(squared)
        flat |= not squared > FLAT_MS2
    return np.nan if flat else slope


@entry_kernel
def classic_fluctuation(ring: Ring, count: int, size: int) -> float:
    """F(n) of the ring's first `count` intervals, for a box of any size."""
    boxes, residuals = 0, 0.0
    for start in range(0, count - size + 1, size):
        if at(ring, start + size - 1).run >= size:
            boxes += 1
            residuals += box_residual(ring, start, size)
    return float(np.sqrt(residuals / boxes)) if residuals > FLAT_MS2 * boxes else np.nan
