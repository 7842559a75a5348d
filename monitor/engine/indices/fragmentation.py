"""How jagged the rhythm is, from neighbouring differences: their sign changes and correlation."""

import numpy as np

from monitor.engine.jit import kernel
from monitor.engine.state import State
from monitor.engine.window.row import Row
from monitor.engine.window.sums import Sum, accumulate, share_pct, value_of


class Fragmentation(State):
    """This class holds the running sums over triples of intervals from which the fragmentation indices are taken."""

    triples: int
    inflections: int
    products: Sum
    squares: Sum


@kernel
def tally_triple(state: Fragmentation, first_ms: float, second_ms: float, third_ms: float, sign: int) -> None:
    """Add (sign 1) or remove (sign −1) the two differences of three successive intervals."""
    earlier, later = second_ms - first_ms, third_ms - second_ms
    state.triples += sign
    state.inflections += sign * (earlier * later < 0)
    accumulate(state.products, sign * (earlier * later))
    accumulate(state.squares, sign * (earlier * earlier + later * later) / 2)


@kernel
def measure(state: Fragmentation, row: Row) -> None:
    """Write the share of inflections and the differences' autocorrelation into the row; NaN where undefined."""
    squares = value_of(state.squares)
    row.inflection_pct = share_pct(state.inflections, state.triples)
    row.difference_autocorr = value_of(state.products) / squares if squares > 1e-16 else np.nan
