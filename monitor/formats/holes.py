"""The gaps in a file, from the times beside its intervals. The intervals are never reordered."""

import numpy as np

from monitor.core.intervals import Floats

EXACT_WITHIN_S = 0.02
SHORTEST_EXACT_GAP_S = 0.2
ROUNDING_S = 0.15
# Arrival stamps wander by seconds. A hole is a jump in their lag that goes beyond the recent, and lasts.
SHORTEST_JUMP_S = 3.0
SHORTEST_LASTING_S = 2.0
SHORTEST_AT_END_S = 10.0  # Where too few beats follow to show that it lasts.
LOOK_BACK, LOOK_AHEAD = 300, 100


def stamps_mark_starts(time_s: Floats, rr_s: Floats) -> bool:
    """Whether a row's time is that at which its interval starts, and not that at which it ends."""
    steps_s = np.diff(time_s)
    return len(steps_s) > 0 and bool(np.mean(np.abs(steps_s - rr_s[:-1]) < np.abs(steps_s - rr_s[1:])) > 0.6)


def find_gaps(time_s: Floats, rr_s: Floats, *, arrivals: bool) -> Floats:
    """The gap before each interval. `arrivals`: the times are a phone's, and not those of the beats."""
    ends_s = time_s + rr_s if stamps_mark_starts(time_s, rr_s) else time_s
    lag_s = ends_s - ends_s[0] - np.cumsum(rr_s)
    jumps_s = np.diff(lag_s, prepend=lag_s[0])
    if not arrivals and jumps_s.min() > -ROUNDING_S and np.mean(np.abs(jumps_s) < EXACT_WITHIN_S) > 0.3:
        return np.where(jumps_s > SHORTEST_EXACT_GAP_S, np.round(jumps_s, 6), 0.0)
    gap_s = np.zeros(len(rr_s))
    for beat in np.flatnonzero(jumps_s > SHORTEST_JUMP_S):
        before_s, after_s = (lag_s[max(beat - LOOK_BACK, 0) : beat], lag_s[beat : beat + LOOK_AHEAD].min())
        if after_s - np.sort(before_s)[len(before_s) * 9 // 10] > (
            SHORTEST_LASTING_S if beat < len(rr_s) - 10 else SHORTEST_AT_END_S
        ):
            gap_s[beat] = round(min(jumps_s[beat], after_s - before_s[-LOOK_AHEAD:].min()), 3)
    return gap_s
