"""A sliding window over the ring: it tells every family of indices what enters and what leaves."""

import numpy as np

from monitor.engine.indices import asymmetry, dfa, fragmentation, gini, time_domain
from monitor.engine.jit import kernel
from monitor.engine.state import State
from monitor.engine.window.ring import Beat, Ring, at
from monitor.engine.window.row import Row
from monitor.engine.window.sums import Sum, accumulate, share_pct, value_of


class Window(State):
    """A stretch of the ring, and the running sums of each family of indices over it."""

    length_ms: float
    oldest: int  # The window holds the serial numbers from `oldest` up to, but not, `end`.
    end: int
    received: int
    corrected: int
    set_aside_ms: Sum
    time_domain: time_domain.TimeDomain
    fragmentation: fragmentation.Fragmentation
    asymmetry: asymmetry.Asymmetry
    dfa: dfa.Dfa
    intervals: gini.Histogram
    differences: gini.Histogram


def set_up_window(window: Window, length_s: float, dfa_largest_box: int) -> None:
    """Set a new window's length and its largest DFA box."""
    window.length_ms = 1000 * length_s
    dfa.set_largest_box(window.dfa, dfa_largest_box)


@kernel
def admit(window: Window, ring: Ring) -> None:
    """Take in the next interval of the ring."""
    newest = window.end
    window.end += 1
    held = window.end - window.oldest
    _tally_beat(window, at(ring, newest), 1)
    if held > 1:
        _tally_pair(window, ring, newest - 1, 1)
    if held > 2:
        _tally_triple(window, ring, newest - 2, 1)
    dfa.add_closing_boxes(window.dfa, ring, newest, min(held, at(ring, newest).run))


@kernel
def expire(window: Window, ring: Ring, now_ms: float) -> None:
    """Remove the intervals that ended `length_ms` ago or earlier, and leave the ring room for one more."""
    while window.oldest < window.end:
        oldest, held = window.oldest, window.end - window.oldest
        if at(ring, oldest).end_ms > now_ms - window.length_ms and held < len(ring):
            break
        _tally_beat(window, at(ring, oldest), -1)
        if held > 1:
            _tally_pair(window, ring, oldest, -1)
        if held > 2:
            _tally_triple(window, ring, oldest, -1)
        dfa.remove_opening_boxes(window.dfa, ring, oldest, held)
        window.oldest += 1


@kernel
def _tally_beat(window: Window, beat: Beat, sign: int) -> None:
    window.received += sign * beat.received
    window.corrected += sign * beat.received * beat.corrected
    if beat.run == 0:
        accumulate(window.set_aside_ms, sign * beat.rr_ms)
        return
    time_domain.tally_interval(window.time_domain, beat.rr_ms, sign)
    gini.tally_value(window.intervals, beat.rr_ms, sign)


@kernel
def _tally_pair(window: Window, ring: Ring, start: int, sign: int) -> None:
    earlier, later = at(ring, start), at(ring, start + 1)
    if later.paired:
        time_domain.tally_pair(window.time_domain, earlier.rr_ms, later.rr_ms, sign)
        asymmetry.tally_pair(window.asymmetry, earlier.rr_ms, later.rr_ms, sign)
        gini.tally_value(window.differences, abs(later.rr_ms - earlier.rr_ms), sign)


@kernel
def _tally_triple(window: Window, ring: Ring, start: int, sign: int) -> None:
    first, second, third = at(ring, start), at(ring, start + 1), at(ring, start + 2)
    if second.paired and third.paired:
        fragmentation.tally_triple(window.fragmentation, first.rr_ms, second.rr_ms, third.rr_ms, sign)


@kernel
def covered_s(window: Window) -> float:
    """The time that the window's usable intervals add up to."""
    intervals = window.time_domain.intervals
    return float(min(value_of(intervals.values), window.length_ms) / 1000) if intervals.count else 0.0


@kernel
def set_aside_s(window: Window) -> float:
    """Return the time that the window's set-aside intervals add up to."""
    return value_of(window.set_aside_ms) / 1000


@kernel
def span_s(window: Window, ring: Ring) -> float:
    """The time from the start of the oldest interval to the end of the newest, gaps included."""
    if window.oldest == window.end:
        return 0.0
    oldest, newest = at(ring, window.oldest), at(ring, window.end - 1)
    return float(min(newest.end_ms - oldest.end_ms + oldest.rr_ms, window.length_ms) / 1000)


@kernel
def measure(window: Window, least_s: float, row: Row) -> None:
    """Write how full the window is and, if it holds `least_s` of beats, its indices."""
    row.window_s = covered_s(window)
    row.beats = window.time_domain.intervals.count
    row.corrected_pct = share_pct(window.corrected, window.received)
    if row.window_s < least_s or row.beats == 0:
        row.indices[:] = np.nan
        return
    time_domain.measure(window.time_domain, row)
    fragmentation.measure(window.fragmentation, row)
    asymmetry.measure(window.asymmetry, row)
    dfa.measure(window.dfa, window.oldest, row)
    # Among equal values there is no inequality to measure.
    row.gini_nonsequential = gini.gini_of(window.intervals) if row.sdnn_ms > 0 else np.nan
    row.gini_sequential = gini.gini_of(window.differences) if row.rmssd_ms > 0 else np.nan
