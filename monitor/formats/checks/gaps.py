"""The gaps in a file, from the times beside its intervals. The intervals are never reordered.

A beat's lag is its stamp less the sum of the intervals so far. Lost beats raise it for good, and jitter only for a
while. Each gap brings beat time up to the level of the lag after it, so that no error adds up from gap to gap.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import UNKNOWN_GAP_S, Floats

Places: TypeAlias = NDArray[np.intp]

EXACT_WITHIN_S = 0.02
SHORTEST_EXACT_GAP_S = 0.2
ROUNDING_S = 0.15
# Arrival stamps wander by seconds. A hole is a jump in their lag that goes beyond the recent, and lasts.
SHORTEST_JUMP_S = 3.0
SHORTEST_LASTING_S = 2.0
SHORTEST_AT_END_S = 10.0  # Where too few beats follow to show that it lasts.
LOOK_BACK, LOOK_AHEAD = 300, 128
# Losses too small to show as a jump become a gap once beat time is this far behind, and does not catch up.
FURTHEST_BEHIND_S, CAUGHT_UP_S = 1.8, 1.0
CLOCK_SET_BACK_S = 60.0
BEATS_AT_ONCE = 1024


class _Lag(NamedTuple):
    seconds: Floats
    floor_s: Floats  # The lowest lag among the coming beats, which is the lag without jitter.
    usual_jitter_s: float
    wide_jitter_s: float
    doubt_at_end_s: float  # The rise that may yet be jitter, where few beats follow.
    beat_time_s: Floats


def stamps_mark_starts(time_s: Floats, rr_s: Floats) -> bool:
    """Whether a row's time is that at which its interval starts, and not that at which it ends."""
    steps_s = np.diff(time_s)
    return len(steps_s) > 0 and bool(np.mean(np.abs(steps_s - rr_s[:-1]) < np.abs(steps_s - rr_s[1:])) > 0.6)


def lag_of(time_s: Floats, rr_s: Floats) -> Floats:
    """Return how far the stamps have run ahead of the intervals since the first beat, ignoring clock set-backs."""
    ends_s = time_s + rr_s if stamps_mark_starts(time_s, rr_s) else time_s
    lag_s: Floats = ends_s - ends_s[0] - (np.cumsum(rr_s) - rr_s[0])
    set_back_s = np.zeros(len(lag_s))
    for beat in np.flatnonzero(np.diff(time_s) < -CLOCK_SET_BACK_S)[:1000] + 1:
        # One stray stamp does not move the medians.
        if np.median(lag_s[beat : beat + 9]) < np.median(lag_s[max(beat - 9, 0) : beat]) - CLOCK_SET_BACK_S:
            set_back_s[beat] = lag_s[beat - 1] - lag_s[beat]
    return lag_s + np.cumsum(set_back_s)


def find_gaps(time_s: Floats, rr_s: Floats, *, arrivals: bool, known_s: Floats | None = None) -> Floats:
    """The gap before each interval. `arrivals`: the times are a phone's, and not those of the beats.

    `known_s` are gaps that the file tells in another way. They are kept, and lengthened where the times call for it.
    """
    known_s = np.zeros(len(rr_s)) if known_s is None else known_s
    stated_s = np.where(known_s > SHORTEST_EXACT_GAP_S, known_s, 0.0)
    lag = _with_jitter(lag_of(time_s, rr_s) - np.cumsum(stated_s), rr_s, arrivals=arrivals)
    jumps_s = np.diff(lag.seconds, prepend=0.0)
    exact_share = 0.0 if arrivals else np.mean(np.abs(jumps_s) < EXACT_WITHIN_S)
    if exact_share > (0.3 if jumps_s.min() > -ROUNDING_S else 0.9):
        firsts = _exact_jumps(lag.seconds, jumps_s)
        levels_s = lag.seconds[firsts]
    else:
        firsts = np.fromiter(_lasting_jumps(lag, jumps_s), np.intp)
        levels_s = _levels(lag, firsts)
    level_s = np.zeros(len(rr_s))
    level_s[firsts] = levels_s
    is_gap = np.zeros(len(rr_s), bool)
    is_gap[firsts] = True
    for beat, caught_up_s in _small_losses(lag, firsts, np.maximum.accumulate(level_s)):
        level_s[beat], is_gap[beat] = caught_up_s, True
    gap_s = np.diff(np.maximum.accumulate(level_s), prepend=0.0).round(6)
    all_s: Floats = np.maximum(known_s, stated_s + np.where(is_gap, np.maximum(gap_s, UNKNOWN_GAP_S), 0.0))
    return all_s


def _with_jitter(lag_s: Floats, rr_s: Floats, *, arrivals: bool) -> _Lag:
    floor_s, reach = lag_s.copy(), 1
    while reach < LOOK_AHEAD:
        floor_s[:-reach] = np.minimum(floor_s[:-reach], floor_s[reach:])
        reach *= 2
    usual_s, wide_s, worst_s = np.quantile((lag_s - floor_s)[:: len(lag_s) // 100_000 + 1], [0.5, 0.95, 1]).tolist()
    at_end_s = SHORTEST_AT_END_S if arrivals else min(SHORTEST_LASTING_S + worst_s, SHORTEST_AT_END_S)
    return _Lag(lag_s, floor_s, usual_s, wide_s, max(at_end_s, wide_s), np.cumsum(rr_s))


def _exact_jumps(lag_s: Floats, jumps_s: Floats) -> Places:
    """Return the beats at which exact stamps jump for good. A stray stamp jumps too, but straight back."""
    beats = np.flatnonzero(jumps_s > SHORTEST_EXACT_GAP_S)
    after_s, before_s = (lag_s.take(beats[:, None] + near, mode="clip") for near in ([0, 1, 2], [-1, -2, -3]))
    lasting: Places = beats[after_s.min(axis=1) - before_s.max(axis=1) > EXACT_WITHIN_S]
    return lasting


def _lasting_jumps(lag: _Lag, jumps_s: Floats) -> Iterator[int]:
    for beat in np.flatnonzero(jumps_s > SHORTEST_JUMP_S).tolist():
        before_s = np.sort(lag.seconds[max(beat - LOOK_BACK, 0) : beat])
        needed_s = SHORTEST_LASTING_S if beat < len(jumps_s) - 10 else lag.doubt_at_end_s
        if lag.floor_s[beat] - before_s[len(before_s) * 9 // 10] > needed_s:
            yield beat


def _levels(lag: _Lag, firsts: Places) -> Floats:
    """The lag of each run of beats, moved where that brings all of the run's stamps within reach."""
    if len(firsts) == 0:
        return np.zeros(0)
    lowest_s, highest_s = np.minimum.reduceat(lag.seconds, firsts), np.maximum.reduceat(lag.seconds, firsts)
    usual_s = np.minimum(lag.floor_s[firsts] + lag.usual_jitter_s, highest_s)
    within_reach_s = np.clip(usual_s, highest_s - FURTHEST_BEHIND_S, lowest_s + FURTHEST_BEHIND_S)
    return np.where(highest_s - lowest_s < 2 * FURTHEST_BEHIND_S, within_reach_s, usual_s).round(3)


def _small_losses(lag: _Lag, firsts: Places, level_s: Floats) -> Iterator[tuple[int, float]]:
    """The further gaps that keep beat time near the stamps: the beat after each, and the new level."""
    bounds = np.concatenate([[0], firsts, [len(level_s)]])
    behind = np.flatnonzero((lag.seconds - level_s > FURTHEST_BEHIND_S) & (lag.floor_s - level_s > CAUGHT_UP_S))
    for run in np.unique(np.searchsorted(bounds, behind, "right") - 1).tolist():
        first, end = int(bounds[run]), int(bounds[run + 1])
        now_s = float(level_s[first])
        while (beat := _first_behind(lag, first + 1, end, now_s)) is not None:
            next_s = round(min(lag.floor_s[beat] + lag.usual_jitter_s, lag.seconds[beat : min(beat + 9, end)].max()), 3)
            # The loss is where the lag passed from nearer the old level to nearer the new.
            since = max(first + 1, beat - LOOK_AHEAD)
            nearer_new_s = lag.seconds[since : beat + 1] - (now_s + next_s) / 2
            yield beat - int(np.argmax(np.cumsum(nearer_new_s[::-1]))), next_s
            first, now_s = beat, next_s


def _first_behind(lag: _Lag, first: int, end: int, level_s: float) -> int | None:
    for start in range(first, end, BEATS_AT_ONCE):
        part = slice(start, min(start + BEATS_AT_ONCE, end))
        beats = start + np.flatnonzero(lag.seconds[part] - level_s > FURTHEST_BEHIND_S)
        # Where little follows, the jitter may not have had the time to pass.
        followed_s = lag.beat_time_s[np.minimum(beats + LOOK_AHEAD, end - 1)] - lag.beat_time_s[beats]
        doubt_s = np.where(followed_s < 5 * (1 + lag.wide_jitter_s), lag.wide_jitter_s, 0.0)
        doubt_s[beats >= len(lag.seconds) - 10] = lag.doubt_at_end_s
        for beat in beats[lag.floor_s[beats] - level_s > CAUGHT_UP_S + doubt_s][:1]:
            return int(beat)
    return None
