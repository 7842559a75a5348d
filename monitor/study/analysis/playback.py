"""A recording's readings, as `replay` would give them."""

import itertools
import operator
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Intervals, signals_of
from monitor.core.reading import BaselineKind, Level, Reading, Status
from monitor.core.signals import SIGNALS
from monitor.engine.state import as_array
from monitor.formats.recording.reader import SessionRecording
from monitor.session.events import Event, FakeIntervals, Leave, MovementSource
from monitor.session.wearer import Wearer
from monitor.sources.replay import FILE_MOVEMENT, script_of

MOST_AT_ONCE = 100_000  # Beats. The engine is handed a copy of them.
Readings = NDArray[Any]
_NUMBER_FIELDS = {
    "elapsed_s": float,
    "rr_ms": float,
    "score": float,
    "score_fast": float,
    "rise_pct": float,
    **dict.fromkeys(SIGNALS, float),
    "corrected": bool,
    "alert": bool,
    "repeat": bool,
}
_NUMBERS = operator.attrgetter(*_NUMBER_FIELDS)
_CODE_FIELDS = {"status": np.uint8, "level_fast": np.uint8, "baseline": np.uint8}  # Words would triple the size.
_FIELDS = {**_NUMBER_FIELDS, **_CODE_FIELDS}
# The field `opening` marks the first beat of a recording whose score goes on, and of one that was joined to another.
RESUMED, JOINED = 1, 2
_LAYOUT = np.dtype([*_FIELDS.items(), ("opening", np.uint8)])


def readings_of(intervals: Intervals, wearer: Wearer, *, own_baselines: bool = True) -> Readings:
    """Return a reading for each beat. Without `own_baselines` the wearer's holds, even if a session recorded others."""
    readings, filled = np.zeros(len(intervals), _LAYOUT), 0
    for rows in _played(intervals, wearer, own_baselines):
        readings[list(_FIELDS)][filled : filled + len(rows)] = rows[list(_FIELDS)]
        filled += len(rows)
    if isinstance(intervals, SessionRecording) and intervals.is_resumed and own_baselines:
        readings["elapsed_s"], readings["opening"][0] = intervals.time_s, RESUMED
        readings["repeat"] |= np.logical_and.accumulate(readings["alert"])  # It was counted when it began.
    return readings


def _played(intervals: Intervals, wearer: Wearer, own_baselines: bool) -> Iterator[NDArray[Any]]:
    """The events go through the wearer, and the beats between them at compiled speed."""
    if is_session := isinstance(intervals, SessionRecording):
        script = script_of(intervals, own_baselines=own_baselines)
    else:  # Its gaps may be many, so they go with the beats.
        script = {0: [FakeIntervals(intervals.made_up)]}
        if intervals.movement is not None:
            script[0].append(MovementSource(FILE_MOVEMENT))
    firsts = sorted({*range(0, len(intervals), MOST_AT_ONCE), len(intervals), *script})
    for first, end in itertools.pairwise([*firsts, len(intervals)]):
        yield _released_by(script.get(first, ()), wearer)
        own = slice(first, end)
        gap_s = None if is_session else intervals.gap_s[own]
        yield from map(as_array, wearer.monitor.push_many(intervals.rr_ms[own], gap_s, signals_of(intervals, own)))
    yield _released_by([Leave()], wearer)


def _released_by(events: Iterable[Event], wearer: Wearer) -> Readings:
    beats = (each for event in events for each in wearer.handle(event) if each.rr_ms)
    return np.array([(*_NUMBERS(each), *_codes_of(each), 0) for each in beats], _LAYOUT)


def _codes_of(reading: Reading) -> tuple[int, int, int]:
    level = reading.level_fast or Level.NONE.word
    return Status[reading.status.upper()], Level[level.upper()], BaselineKind[reading.baseline.upper()]
