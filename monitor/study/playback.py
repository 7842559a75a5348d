"""A recording's readings, as `replay` would give them."""

import itertools
import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Intervals
from monitor.formats.recording import SessionRecording
from monitor.session.events import FakeIntervals, Leave, MovementSource
from monitor.session.wearer import Wearer
from monitor.sources.replay import FILE_MOVEMENT, events_of

Readings = NDArray[Any]
_NUMBER_FIELDS = {
    "elapsed_s": float,
    "rr_ms": float,
    "score": float,
    "score_fast": float,
    "movement": float,
    "corrected": bool,
    "alert": bool,
}
_NUMBERS = operator.attrgetter(*_NUMBER_FIELDS)
_LAYOUT = np.dtype([*_NUMBER_FIELDS.items(), ("status", "U12"), ("level", "U8"), ("baseline", "U10")])


def readings_of(intervals: Intervals, wearer: Wearer, *, own_baselines: bool = True) -> Readings:
    """Return a reading for each beat. Without `own_baselines` the wearer's holds, even if a session recorded others."""
    if isinstance(intervals, SessionRecording):
        events = itertools.chain(events_of(intervals, own_baselines=own_baselines), [Leave()])
        beats = (each for event in events for each in wearer.handle(event) if each.rr_ms)
        return np.array([(*_NUMBERS(each), each.status, each.level or "", each.baseline) for each in beats], _LAYOUT)
    wearer.handle(FakeIntervals(intervals.made_up))
    if intervals.movement is not None:
        wearer.handle(MovementSource(FILE_MOVEMENT))
    table = wearer.monitor.process(
        intervals.rr_ms, intervals.gap_s, movement=intervals.movement, walking=intervals.walking
    )
    return table[list(_LAYOUT.names or ())].astype(_LAYOUT)
