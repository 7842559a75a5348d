"""A day that lies in several recordings, as one recording."""

from collections.abc import Sequence
from datetime import date, datetime, time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import UNKNOWN_GAP_S, Floats, Note
from monitor.formats.recording.reader import SessionRecording
from monitor.session.spans import Readings
from monitor.session.timeline import Timeline
from monitor.study.analysis.hindsight import stretches
from monitor.study.history.diary import TimedMarker
from monitor.study.history.parts import Part

UNBROKEN_WITHIN_S = 0.005  # A recording's times are kept to the millisecond.


class _Run(NamedTuple):
    """Beats that follow each other in one part."""

    part: Part
    first: int
    end: int

    @property
    def from_s(self) -> float:
        return float(self.part.intervals.time_s[self.first] - self.part.intervals.rr_ms[self.first] / 1000)

    @property
    def to_s(self) -> float:
        return float(self.part.intervals.time_s[self.end - 1])


def joined(
    day: date, parts: Sequence[tuple[Part, NDArray[np.bool]]], dated: Sequence[TimedMarker]
) -> tuple[SessionRecording, Readings]:
    """Return the day's beats and the readings that they had. Each part comes with flags for its copied beats."""
    runs = [
        _Run(part, first, last + 1)
        for part, copied in parts
        for first, last in stretches(part.timeline.beats_on(day, part.intervals) & ~copied)
    ]
    readings = np.concatenate([run.part.readings[run.first : run.end] for run in runs])
    timeline, gaps_s, labels, elapsed_s = Timeline(), list[Floats](), list[Note](), 0.0
    for run in runs:
        own, beats_before = run.part.timeline, sum(map(len, gaps_s))
        gap_s = own.at(run.from_s).timestamp() - timeline.at(elapsed_s).timestamp() if timeline else 0.0
        gap_s = 0.0 if abs(gap_s) < UNBROKEN_WITHIN_S else max(gap_s, UNKNOWN_GAP_S)
        for set_s in (run.from_s, *(each for each in own.set_s if run.from_s < each < run.to_s)):
            timeline.set(elapsed_s + gap_s + set_s - run.from_s, own.at(set_s))
        gaps_s.append(np.append(gap_s, run.part.intervals.gap_s[run.first + 1 : run.end]))
        labels += (Note(beats_before + beat, text) for beat, text in _labels_of(run))
        elapsed_s += gap_s + run.to_s - run.from_s
    if timeline.at(0.0).date() < day:  # A first beat that began before midnight must not date the day.
        timeline.origins_s[0] = datetime.combine(day, time(), timeline.at(0.0).tzinfo).timestamp()

    gap_s_before = np.concatenate(gaps_s)
    readings["elapsed_s"] = time_s = np.cumsum(readings["rr_ms"] + 1000 * gap_s_before) / 1000
    markers = sorted((max(timeline.elapsed_s(at), 0.0), text) for at, text in dated if at.date() == day)
    recording = SessionRecording(
        rr_ms=readings["rr_ms"].copy(),
        gap_s=gap_s_before,
        start=timeline.at(0.0),
        labels=tuple(labels),
        markers=tuple(Note(int(np.searchsorted(time_s, at_s - 1e-3)), text) for at_s, text in markers),
        description=runs[0].part.intervals.description,
        warnings=tuple(dict.fromkeys(each for run in runs for each in run.part.intervals.warnings)),
        settings={},
        script={},
        timeline=timeline,
        marker_times_s=tuple(at_s for at_s, _ in markers),
    )
    return recording, readings


def _labels_of(run: _Run) -> list[Note]:
    labels = run.part.intervals.labels
    first = Note(0, next((text for beat, text in reversed(labels) if beat <= run.first), ""))
    return [first, *(Note(beat - run.first, text) for beat, text in labels if run.first < beat < run.end)]
