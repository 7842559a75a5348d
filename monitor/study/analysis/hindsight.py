"""Scores in hindsight.

A live score can only look back, so it belongs to the minute before it. Afterwards each beat can be given
the unsteadied score of the minute around it, and no minute need reach outside the stretch that is asked about.
"""

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.core.reading import Status
from monitor.engine.stream.stream import LEAST_WINDOW_S, MINUTE_S
from monitor.session.spans import Readings, seconds_of


def scores_in_hindsight(readings: Readings, *, is_resumed: bool = False) -> Floats:
    """Return each beat's score, or NaN. Only a stretch that `is_resumed` may use the minutes that reach before it."""
    time_s = readings["elapsed_s"]
    since_s = time_s - time_s[0] + readings["rr_ms"][0] / 1000 + MINUTE_S * is_resumed
    inside = (readings["status"] == Status.OK) & (since_s >= min(max(since_s[-1], LEAST_WINDOW_S), MINUTE_S))
    inside &= ~np.isnan(readings["score_minute"])  # In a rest that is its own baseline, only some minutes count.
    if not inside.any():
        return np.full(len(readings), np.nan)
    # Of the minutes that hold a beat, the one whose middle is nearest.
    ends_s, scores = time_s[inside], readings["score_minute"][inside]
    later = np.searchsorted(ends_s, time_s + MINUTE_S / 2).clip(max=len(ends_s) - 1)
    earlier = (later - 1).clip(min=0)
    off_s = [np.abs(ends_s[each] - time_s - MINUTE_S / 2) for each in (earlier, later)]
    has_score = (np.minimum(*off_s) <= MINUTE_S / 2 + 1) & (readings["level_fast"] > 0)
    return np.where(has_score, scores[np.where(off_s[0] < off_s[1], earlier, later)], np.nan)


def mean_score(readings: Readings, scores: Floats) -> float:
    """Return the mean of the beats' scores over time, or NaN if none has one."""
    scored = ~np.isnan(scores)
    return float(np.average(scores[scored], weights=seconds_of(readings)[scored])) if scored.any() else np.nan


def stretches(flags: NDArray[np.bool]) -> list[tuple[int, int]]:
    """Return the first and the last place of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [(first, end - 1) for first, end in zip(edges[::2], edges[1::2], strict=True)]
