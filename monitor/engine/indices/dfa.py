"""Detrended fluctuation analysis (Peng 1995), sliding and classic.

A box's residual depends neither on the mean nor on where the integration starts, so it is added
once, when the box closes, and subtracted when its first interval expires. Sums over all boxes give
the sliding α1. Sums by start index modulo n give the classic one, whose boxes do not overlap.
"""

from typing import Annotated

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.jit import kernel
from monitor.engine.state import State, States
from monitor.engine.window.ring import Ring, at
from monitor.engine.window.row import Row
from monitor.engine.window.sums import Sum, accumulate, value_of

SMALLEST_BOX = 4
LARGEST_BOX = 16
DEFAULT_LARGEST_BOX = 11
FLAT_MS2 = 1e-12  # A mean squared residual below this is rounding: the input is constant.


class Boxes(State):
    """Totals over the boxes of one size."""

    count: int
    residuals: Sum


class Dfa(State):
    largest_box: int
    slope_weights: Annotated[Floats, LARGEST_BOX + 1]
    sliding: Annotated[States[Boxes], LARGEST_BOX + 1]
    by_start: Annotated[States[Boxes], (LARGEST_BOX + 1, LARGEST_BOX)]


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
    # The first interval only shifts the box; measuring from the second keeps the sums small.
    level_ms = at(ring, start + 1).rr_ms
    height, heights, squares, moment = 0.0, 0.0, 0.0, 0.0
    for place in range(2, size):
        height += at(ring, start + place).rr_ms - level_ms
        heights += height
        squares += height * height
        moment += height * place
    moment -= heights * (size - 1) / 2
    return (squares - heights * heights / size - moment * moment * 12 / (size**3 - size)) / size


@kernel
def add_closing_boxes(state: Dfa, ring: Ring, newest: int, longest: int) -> None:
    """Add the boxes of up to `longest` intervals that end at the newest."""
    for size in range(SMALLEST_BOX, min(state.largest_box, longest) + 1):
        _tally_box(state, ring, newest - size + 1, size, 1)


@kernel
def remove_opening_boxes(state: Dfa, ring: Ring, oldest: int, held: int) -> None:
    """Remove the boxes that start at the oldest of the `held` intervals."""
    for size in range(SMALLEST_BOX, min(state.largest_box, held) + 1):
        if at(ring, oldest + size - 1).run < size:
            break
        _tally_box(state, ring, oldest, size, -1)


@kernel
def _tally_box(state: Dfa, ring: Ring, start: int, size: int, sign: int) -> None:
    residual = sign * box_residual(ring, start, size)
    for boxes in (state.sliding[size], state.by_start[size, start % size]):
        boxes.count += sign
        accumulate(boxes.residuals, residual)


@kernel
def measure(state: Dfa, oldest: int, row: Row) -> None:
    """Write the sliding α1, and the classic one with boxes from `oldest` on; NaN if a size is missing or flat."""
    sliding, classic = 0.0, 0.0
    for size in range(SMALLEST_BOX, state.largest_box + 1):
        sliding += state.slope_weights[size] * _log_squared_fluctuation(state.sliding[size])
        classic += state.slope_weights[size] * _log_squared_fluctuation(state.by_start[size, oldest % size])
    row.dfa_alpha1, row.dfa_alpha1_classic = sliding, classic


@kernel
def _log_squared_fluctuation(boxes: Boxes) -> float:
    squared = value_of(boxes.residuals) / boxes.count if boxes.count > 0 else 0.0
    return float(np.log(squared)) if squared > FLAT_MS2 else np.nan


@kernel
def classic_fluctuation(ring: Ring, count: int, size: int) -> float:
    """F(n) of the ring's first `count` intervals, for a box of any size."""
    boxes, residuals = 0, 0.0
    for start in range(0, count - size + 1, size):
        if at(ring, start + size - 1).run >= size:
            boxes += 1
            residuals += box_residual(ring, start, size)
    return float(np.sqrt(residuals / boxes)) if residuals > FLAT_MS2 * boxes else np.nan
