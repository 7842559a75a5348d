"""A recording's readings, as `replay` would give them."""

import itertools
import operator
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats, Intervals, signals_of
from monitor.core.reading import BaselineKind, Level, Reading, Status
from monitor.core.signals import SIGNALS
from monitor.engine.state import as_array
from monitor.formats.recording.reader import SessionRecording
from monitor.session.account import level_the_warm_up
from monitor.session.events import Event, Gap, Outage, Resume
from monitor.session.spans import Readings, marks_of
from monitor.session.wearer import Wearer
from monitor.sources.replay import opening_events, script_of
from monitor.study.analysis.hindsight import scores_in_hindsight

MOST_AT_ONCE = 100_000  # Beats. The engine is handed a copy of them.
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
_FIELDS = {**_NUMBER_FIELDS, **_CODE_FIELDS, "score_minute": float}
_LAYOUT = np.dtype([*_FIELDS.items(), ("marks", np.uint8), ("paced", bool), ("score_hindsight", float)])


def readings_of(intervals: Intervals, wearer: Wearer, *, own_baselines: bool = True) -> Readings:
    """Return a reading for each beat, ready for an account.

    Without `own_baselines` the wearer's baseline holds, even if a session recorded others.
    """
    # Another file's gaps go with its beats, which is quicker if they are many.
    is_session = isinstance(intervals, SessionRecording)
    script = script_of(intervals, own_baselines=own_baselines) if is_session else {0: opening_events(intervals)}
    is_resumed = any(isinstance(each, Resume) for each in script.get(0, ()))
    _released_by(script.pop(0, ()), wearer)
    readings, filled, was_alert = np.zeros(len(intervals), _LAYOUT), 0, wearer.monitor.alert
    for rows in _played(intervals, script, 0 * intervals.gap_s if is_session else intervals.gap_s, wearer):
        readings[list(_FIELDS)][filled : filled + len(rows)] = rows[list(_FIELDS)]
        readings["paced"][filled : filled + len(rows)] = wearer.is_paced
        filled += len(rows)
    if is_resumed:
        readings["elapsed_s"] = intervals.time_s
    else:
        level_the_warm_up(readings)
    is_announced = readings["alert"] & np.diff(readings["alert"], prepend=was_alert) & ~readings["repeat"]
    readings["marks"] = marks_of(readings["score_fast"], readings["alert"], is_announced, wearer.settings.alerts)
    readings["score_hindsight"] = scores_in_hindsight(readings, is_resumed=is_resumed)
    return readings


def _played(
    intervals: Intervals, script: dict[int, list[Event]], gap_s: Floats, wearer: Wearer
) -> Iterator[NDArray[Any]]:
    """The events go through the wearer, and the beats between them at compiled speed."""
    firsts = sorted({*range(0, len(intervals), MOST_AT_ONCE), len(intervals), *script})
    for first, end in itertools.pairwise([*firsts, len(intervals)]):
        yield _released_by(script.get(first, ()), wearer)
        own = slice(first, end)
        flush = end == len(intervals) or any(isinstance(each, Gap | Outage) for each in script.get(end, ())[:1])
        batches = wearer.push_many(intervals.rr_ms[own], gap_s[own], signals_of(intervals, own), flush=flush)
        yield from map(as_array, batches)


def _released_by(events: Iterable[Event], wearer: Wearer) -> Readings:
    """Return the few beats that a pause or the like releases. Their steadied score stands in for their minute's."""
    beats = (each for event in events for each in wearer.handle(event) if each.rr_ms)
    return np.array([(*_NUMBERS(each), *_codes_of(each), each.score_fast, 0, 0, 0) for each in beats], _LAYOUT)


def _codes_of(reading: Reading) -> tuple[int, int, int]:
    level = reading.level_fast or Level.NONE.word
    return Status[reading.status.upper()], Level[level.upper()], BaselineKind[reading.baseline.upper()]
