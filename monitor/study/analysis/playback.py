"""A recording's readings, as `replay` would give them."""

import itertools
import operator
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Intervals
from monitor.formats.recording.reader import SessionRecording
from monitor.session.events import Event, FakeIntervals, Leave, MovementSource
from monitor.session.wearer import Wearer
from monitor.sources.replay import FILE_MOVEMENT, script_of
from monitor.study.analysis.segments import part

Readings = NDArray[Any]
_NUMBER_FIELDS = {
    "elapsed_s": float,
    "rr_ms": float,
    "score": float,
    "score_fast": float,
    "rise_pct": float,
    "movement": float,
    "walking": float,
    "corrected": bool,
    "alert": bool,
    "repeat": bool,
}
_NUMBERS = operator.attrgetter(*_NUMBER_FIELDS)
_FIELDS = {**_NUMBER_FIELDS, "status": "U12", "level_fast": "U8", "baseline": "U10"}
# The field `opening` marks the first beat of a recording whose score goes on, and of one that was joined to another.
RESUMED, JOINED = 1, 2
_LAYOUT = np.dtype([*_FIELDS.items(), ("opening", np.uint8)])


def readings_of(intervals: Intervals, wearer: Wearer, *, own_baselines: bool = True) -> Readings:
    """Return a reading for each beat. Without `own_baselines` the wearer's holds, even if a session recorded others."""
    if isinstance(intervals, SessionRecording):
        readings = np.concatenate(list(_session_parts(intervals, wearer, own_baselines)))
        if intervals.is_resumed and own_baselines:
            readings["elapsed_s"], readings["opening"][0] = intervals.time_s, RESUMED
            readings["repeat"] |= np.logical_and.accumulate(readings["alert"])  # It was counted when it began.
        return readings
    wearer.handle(FakeIntervals(intervals.made_up))
    if intervals.movement is not None:
        wearer.handle(MovementSource(FILE_MOVEMENT))
    table = wearer.monitor.process(
        intervals.rr_ms, intervals.gap_s, movement=intervals.movement, walking=intervals.walking
    )
    return _narrowed(table)


def _session_parts(recording: SessionRecording, wearer: Wearer, own_baselines: bool) -> Iterator[Readings]:
    """The events go through the wearer, and the beats between them at compiled speed."""
    script = script_of(recording, own_baselines=own_baselines)
    for first, end in itertools.pairwise([*sorted({0, len(recording), *script}), len(recording)]):
        yield _released_by(script.get(first, ()), wearer)
        run = part(recording, first, end)
        yield _narrowed(wearer.monitor.push_many(run.rr_ms, run.movement, run.walking))
    yield _released_by([Leave()], wearer)


def _released_by(events: Iterable[Event], wearer: Wearer) -> Readings:
    beats = (each for event in events for each in wearer.handle(event) if each.rr_ms)
    return np.array(
        [(*_NUMBERS(each), each.status, each.level_fast or "", each.baseline, 0) for each in beats], _LAYOUT
    )


def _narrowed(table: NDArray[Any]) -> Readings:
    readings = np.zeros(len(table), _LAYOUT)
    readings[list(_FIELDS)] = table[list(_FIELDS)]
    return readings
