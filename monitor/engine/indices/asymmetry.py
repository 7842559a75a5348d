"""Heart rate asymmetry: Porta's, Guzik's and the Slope index. Points with d = 0 count nowhere."""

import math

import numpy as np

from monitor.engine.jit import kernel
from monitor.engine.state import State
from monitor.engine.window.row import Row
from monitor.engine.window.sums import Sum, accumulate, value_of


class Side(State):
    """One side of the line of identity in the Poincaré plot."""

    points: int
    distances: Sum
    squares: Sum
    angles: Sum


class Asymmetry(State):
    """This class holds the running sums for the asymmetry indices, on each side of the line of identity."""

    slowing: Side
    speeding: Side


@kernel
def tally_pair(state: Asymmetry, earlier_ms: float, later_ms: float, sign: int) -> None:
    """Add (sign 1) or remove (sign −1) a point of the Poincaré plot, unless it lies on the line of identity."""
    if later_ms == earlier_ms:
        return
    side = state.slowing if later_ms > earlier_ms else state.speeding
    distance = abs(later_ms - earlier_ms)
    side.points += sign
    accumulate(side.distances, sign * distance)
    accumulate(side.squares, sign * distance * distance)
    # |π/4 − atan(later / earlier)|, in a form that does not cancel.
    accumulate(side.angles, sign * math.atan(distance / (later_ms + earlier_ms)))


@kernel
def measure(state: Asymmetry, row: Row) -> None:
    """Write Porta's, both Guzik's and the Slope index into the row; NaN if no interval differs from the last."""
    slowing, speeding = state.slowing, state.speeding
    points = slowing.points + speeding.points
    if points == 0:
        row.porta_pct = row.guzik_pct = row.guzik_squared_pct = row.slope_pct = np.nan
        return
    row.porta_pct = 100 * speeding.points / points
    row.guzik_pct = _first_pct(slowing.distances, speeding.distances)
    row.guzik_squared_pct = _first_pct(slowing.squares, speeding.squares)
    row.slope_pct = _first_pct(slowing.angles, speeding.angles)


@kernel
def _first_pct(first: Sum, second: Sum) -> float:
    return 100 * value_of(first) / (value_of(first) + value_of(second))
