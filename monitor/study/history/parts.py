"""A recording, read and scored in parts, so that one of many days takes little more memory than a day's.

A snapshot carries the score from each part to the next, so any part can be read again by itself.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, Intervals
from monitor.core.settings import Settings
from monitor.engine.state import States
from monitor.engine.stream.cleaned_recording import CleanedRecording
from monitor.engine.window.ring import Beat
from monitor.formats import read_intervals
from monitor.formats.content import opening_of
from monitor.formats.recording.reader import (
    Reader,
    SessionRecording,
    is_untouched,
    read_lines,
    reader_for,
    timed_markers,
)
from monitor.session.snapshot import Snapshot
from monitor.session.spans import Readings
from monitor.session.timeline import Timeline
from monitor.session.wearer import Wearer
from monitor.storage.recordings import time_in_name
from monitor.study.analysis.playback import readings_of

MOST_BEATS = 300_000  # More than any one day has, so that a day's own file is never cut.
YEARS = (1971, 2200)
SettingsFor = Callable[[dict[str, Any]], Settings]  # Takes the recording's own.


class Part(NamedTuple):
    """Some beats of a recording, scored as they were live."""

    intervals: Intervals
    readings: Readings
    timeline: Timeline
    settings: Settings
    bookmark: bytes  # By which to read it again. That of the first part is empty.

    def markers(self) -> list[tuple[float, str]]:
        """Return the beat time and the text of each marker."""
        return timed_markers(self.intervals)

    def usable_beats(self) -> States[Beat]:
        """Return the beats as cleaning leaves them."""
        return CleanedRecording.of(self.intervals, self.settings.engine.clean).usable


class _Bookmark(msgspec.Struct):
    """Where a part begins in its file, and what carries the reader and the wearer into it."""

    offset_bytes: int
    line_number: int
    settings: dict[str, Any]
    label_cell: str
    snapshot: Snapshot


def parts_of(path: Path, settings_for: SettingsFor, bookmark: bytes = b"") -> Iterator[Part]:
    """Yield each part, from the one that begins at the bookmark."""
    while read := _read_part(path, bookmark):
        intervals, end = read
        part, wearer = _played(path, intervals, settings_for, bookmark)
        yield part
        if end is None:
            return
        snapshot = msgspec.structs.replace(wearer.snapshot(), time=part.timeline.at(part.intervals.time_s[-1]))
        offset_bytes, reader = end
        bookmark = msgspec.json.encode(
            _Bookmark(offset_bytes, reader.line_number, reader.settings, reader.label, snapshot)
        )
    if not bookmark:
        raise InputError("the file holds no intervals")


def intervals_at(path: Path, bookmark: bytes) -> Floats:
    """Return the intervals of one part, without scoring them."""
    return read[0].rr_ms if (read := _read_part(path, bookmark)) else np.zeros(0)


def _read_part(path: Path, bookmark: bytes) -> tuple[Intervals, tuple[int, Reader] | None] | None:
    """Return a part's beats and, if the file may go on, where the reader stopped. None means that it has no beats."""
    with path.open("rb") as stream:
        if not is_untouched(opening_of(stream)):
            return read_intervals(path, corrections=False), None
        reader = reader_for(stream)
        if bookmark:
            mark = msgspec.json.decode(bookmark, type=_Bookmark)
            stream.seek(mark.offset_bytes)
            reader.settings, reader.label, reader.line_number = mark.settings, mark.label_cell, mark.line_number
            for event in mark.snapshot.events():
                reader.add(event)
        is_full = any(len(reader) >= MOST_BEATS for _ in read_lines(stream, reader))
        return (reader.recording(), (stream.tell(), reader) if is_full else None) if len(reader) else None


def _is_plausible(timeline: Timeline, elapsed_s: float) -> bool:
    return YEARS[0] <= timeline.at(elapsed_s).year <= YEARS[1]


def _played(path: Path, intervals: Intervals, settings_for: SettingsFor, bookmark: bytes) -> tuple[Part, Wearer]:
    settings, timeline = settings_for(getattr(intervals, "settings", {})), Timeline.of(intervals)
    if intervals.made_up and not isinstance(intervals, SessionRecording):
        raise InputError("it holds heart rates and no true intervals; export the RR intervals instead")
    if not timeline or not any(_is_plausible(timeline, each) for each in timeline.set_s):
        timeline = Timeline()
        timeline.set(0.0, time_in_name(path))
    if not timeline or not all(_is_plausible(timeline, each) for each in timeline.set_s):
        raise InputError("its date is missing or cannot be right; put one in its name, such as 2026-03-14_0730")
    wearer = Wearer("history", settings)
    return Part(intervals, readings_of(intervals, wearer), timeline, settings, bookmark), wearer
