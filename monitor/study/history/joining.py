"""A day that lies in several recordings as one recording, and the markers that the wearer has edited since."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import UNKNOWN_GAP_S, Floats, Note
from monitor.formats.recording.reader import SessionRecording, timed_markers
from monitor.session.spans import Readings
from monitor.session.timeline import Timeline
from monitor.storage.notes import Notes, TimedMarker
from monitor.study.analysis.hindsight import stretches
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
    readings["elapsed_s"] = np.cumsum(readings["rr_ms"] + 1000 * gap_s_before) / 1000
    recording = SessionRecording(
        rr_ms=readings["rr_ms"].copy(),
        gap_s=gap_s_before,
        start=timeline.at(0.0),
        labels=tuple(labels),
        description=runs[0].part.intervals.description,
        warnings=tuple(dict.fromkeys(each for run in runs for each in run.part.intervals.warnings)),
        settings={},
        script={},
        timeline=timeline,
        marker_times_s=(),
    )
    return _with_markers(recording, [each for each in dated if each.time.date() == day]), readings


def with_notes(recording: SessionRecording, notes: Notes) -> SessionRecording:
    """Return a recording with its markers as the wearer has edited them."""
    if not (timeline := recording.timeline) or not (notes.markers or notes.removed_markers):
        return recording
    own = [TimedMarker(timeline.at(at_s), text) for at_s, text in timed_markers(recording)]
    began, ended = timeline.at(0.0), timeline.at(recording.time_s[-1])
    return _with_markers(
        recording,
        [each for each in notes.markers_with(own) if any(map(each.is_like, own)) or began <= each.time <= ended],
    )


def _with_markers(recording: SessionRecording, dated: Sequence[TimedMarker]) -> SessionRecording:
    markers = sorted((max(recording.timeline.elapsed_s(each.time), 0.0), each.text) for each in dated)
    placed = tuple(Note(int(np.searchsorted(recording.time_s, at_s - 1e-3)), text) for at_s, text in markers)
    return replace(recording, markers=placed, marker_times_s=tuple(at_s for at_s, _ in markers))


def _labels_of(run: _Run) -> list[Note]:
    labels = run.part.intervals.labels
    first = Note(0, next((text for beat, text in reversed(labels) if beat <= run.first), ""))
    return [first, *(Note(beat - run.first, text) for beat, text in labels if run.first < beat < run.end)]
