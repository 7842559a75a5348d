"""Time-domain indices (Task Force 1996) and the axes of the Poincaré plot."""

import numpy as np

from monitor.engine.jit import kernel
from monitor.engine.state import State
from monitor.engine.window.row import Row
from monitor.engine.window.sums import Moments, mean, share_pct, standard_deviation, tally, value_of


class TimeDomain(State):
    """This class holds the running sums from which the time-domain indices, SD1 and SD2 are taken."""

    intervals: Moments
    differences: Moments
    pair_sums: Moments
    over_50_ms: int


@kernel
def tally_interval(state: TimeDomain, rr_ms: float, sign: int) -> None:
    """Add (sign 1) or remove (sign −1) an interval in the sums for the mean and SDNN."""
    tally(state.intervals, rr_ms, sign)


@kernel
def tally_pair(state: TimeDomain, earlier_ms: float, later_ms: float, sign: int) -> None:
    """Add (sign 1) or remove (sign −1) two successive intervals in the sums for RMSSD, pNN50, SD1 and SD2."""
    tally(state.differences, later_ms - earlier_ms, sign)
    tally(state.pair_sums, later_ms + earlier_ms, sign)
    state.over_50_ms += sign * (abs(later_ms - earlier_ms) > 50)


@kernel
def measure(state: TimeDomain, row: Row) -> None:
    """Write the mean RR, heart rate, SDNN, RMSSD, pNN50, SD1 and SD2 into the row; NaN with too few beats."""
    pairs = state.differences.count
    squares = value_of(state.differences.squares)
    row.mean_rr_ms = mean(state.intervals)
    row.hr_bpm = 60_000 / row.mean_rr_ms
    row.sdnn_ms = standard_deviation(state.intervals)
    row.rmssd_ms = np.sqrt((squares if squares > 1e-16 else 0.0) / pairs) if pairs > 0 else np.nan
    row.pnn50_pct = share_pct(state.over_50_ms, pairs)
    row.sd1_ms = standard_deviation(state.differences) / np.sqrt(2)
    row.sd2_ms = standard_deviation(state.pair_sums) / np.sqrt(2)
