"""A recording's readings, as `replay` would give them; and what they add up to."""

import itertools
import operator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Intervals
from monitor.core.reading import Level
from monitor.core.settings import Settings
from monitor.engine.scoring.baseline import Baseline
from monitor.formats.recording import SessionRecording
from monitor.session.events import Leave, NewBaseline
from monitor.session.wearer import Wearer
from monitor.sources.replay import events_of

Readings = NDArray[Any]
LEVELS = [level.word for level in Level if level]
PEAKS_TOLD = 3
_NUMBER_FIELDS = {
    "elapsed_s": float,
    "rr_ms": float,
    "score": float,
    "score_fast": float,
    "corrected": bool,
    "alert": bool,
}
_NUMBERS = operator.attrgetter(*_NUMBER_FIELDS)
_LAYOUT = np.dtype([*_NUMBER_FIELDS.items(), ("status", "U12"), ("level", "U8"), ("baseline", "U10")])


def readings_of(
    intervals: Intervals, settings: Settings, baseline: Baseline | None, *, overriding: bool = False
) -> Readings:
    """Return a reading for each beat; with `overriding`, the baseline holds even where a session recorded its own."""
    wearer = Wearer("analysis", settings, baseline)
    if not isinstance(intervals, SessionRecording):
        return wearer.monitor.process(intervals.rr_ms, intervals.gap_s)[list(_LAYOUT.names or ())].astype(_LAYOUT)
    events = (each for each in events_of(intervals) if not (overriding and isinstance(each, NewBaseline)))
    beats = (each for event in itertools.chain(events, [Leave()]) for each in wearer.handle(event) if each.rr_ms)
    return np.array([(*_NUMBERS(each), each.status, each.level or "", each.baseline) for each in beats], _LAYOUT)


class Totals(NamedTuple):
    mean_score: float  # Over time; NaN if nothing was scored.
    level_s: dict[str, float]
    unscored_s: dict[str, float]  # By status.
    alerts: int


def totals_of(readings: Readings) -> Totals:
    """Add readings up to a time-weighted mean score, the seconds at each level or unscored, and a count of alerts."""
    seconds, scored = readings["rr_ms"] / 1000, readings["status"] == "ok"
    return Totals(
        mean_score=float(np.average(readings["score"][scored], weights=seconds[scored])) if scored.any() else np.nan,
        level_s={level: float(seconds[readings["level"] == level].sum()) for level in LEVELS},
        unscored_s={
            str(status): float(seconds[readings["status"] == status].sum())
            for status in np.unique(readings["status"][~scored])
        },
        alerts=len(stretches(readings["alert"])),
    )


def stretches(flags: NDArray[np.bool]) -> list[tuple[int, int]]:
    """The first and the last place of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [(first, end - 1) for first, end in zip(edges[::2], edges[1::2], strict=True)]


class Peak(NamedTuple):
    elapsed_s: float
    score: float
    recovery_s: float | None  # Until the level is low again.


def peaks_of(readings: Readings) -> list[Peak]:
    """The highest point of each of the highest stretches above low, in order of time."""
    scored, found = readings[readings["status"] == "ok"], []
    for first, last in stretches(scored["level"] != "low"):
        top = scored[first + scored["score"][first : last + 1].argmax()]
        recovery_s = float(scored["elapsed_s"][last + 1] - top["elapsed_s"]) if last + 1 < len(scored) else None
        found.append(Peak(float(top["elapsed_s"]), float(top["score"]), recovery_s))
    return sorted(sorted(found, key=lambda peak: -peak.score)[:PEAKS_TOLD])
