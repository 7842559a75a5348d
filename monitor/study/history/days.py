"""A recording, one local day at a time, so that a long one takes no more memory than a day's.

The score is carried from each day to the next as `run` carries it, so any day can be read again by itself.
"""

import math
from collections.abc import Callable, Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.settings import Settings
from monitor.engine.scoring.baseline import Baseline
from monitor.engine.scoring.habits import Habits
from monitor.formats import read_intervals
from monitor.formats.content import opening_of
from monitor.formats.recording.reader import Reader, SessionRecording, is_untouched, read_lines, reader_for
from monitor.session.events import Clock, KnownHabits, Label, NewBaseline, Resume
from monitor.session.lead_in import MOST_VALUES, last_of
from monitor.session.wearer import Wearer
from monitor.study.analysis.playback import Readings, readings_of
from monitor.study.analysis.wall_clock import WallClock
from monitor.study.history.summary import Bookmark
from monitor.study.zones import zone_elsewhere

MOST_BEATS_A_DAY = 300_000  # For a recording without a clock.
PAST_MIDNIGHT_S = 60.0  # A day's own file may end with a beat or two of the next, which are not worth a cut.
SettingsFor = Callable[[dict[str, Any]], Settings]  # Takes the recording's own.


class Day(NamedTuple):
    intervals: Intervals
    readings: Readings
    settings: Settings
    bookmark: Bookmark


class _Carried(msgspec.Struct):
    settings: dict[str, Any]
    label: str
    clock: datetime | None
    baseline: Baseline
    habits: Habits
    resume: Resume


def days_of(path: Path, settings_for: SettingsFor, bookmark: Bookmark = Bookmark()) -> Iterator[Day]:  # noqa: B008
    """Yield each day that has beats, from the one that begins at the bookmark."""
    with path.open("rb") as stream:
        if not is_untouched(opening_of(stream)):
            yield _played(read_intervals(path), settings_for, bookmark)[0]
            return
        reader = reader_for(stream)
        if bookmark.offset_bytes:
            stream.seek(bookmark.offset_bytes)
            reader.line_number = bookmark.line_number
            _carry_into(reader, bookmark)
        ends_s, beats = math.nan, 0
        for _ in read_lines(stream, reader):
            if beats == (beats := len(reader)):  # A day ends with a beat, so that no gap falls between two days.
                continue
            if math.isnan(ends_s):
                ends_s = _next_midnight_s(reader.timestamp_s + PAST_MIDNIGHT_S)
            if reader.timestamp_s > ends_s + PAST_MIDNIGHT_S or beats >= MOST_BEATS_A_DAY:
                day, wearer = _played(recording := reader.recording(), settings_for, bookmark)
                yield day
                bookmark = Bookmark(stream.tell(), reader.line_number, _carried_from(recording, wearer, reader))
                _carry_into(reader, bookmark)
                ends_s, beats = math.nan, 0
        if len(reader):
            yield _played(reader.recording(), settings_for, bookmark)[0]
        elif not bookmark.offset_bytes:
            raise InputError("the file holds no intervals")


def _played(intervals: Intervals, settings_for: SettingsFor, bookmark: Bookmark) -> tuple[Day, Wearer]:
    settings = settings_for(getattr(intervals, "settings", {}))
    wearer = Wearer("history", settings)
    return Day(intervals, readings_of(intervals, wearer), settings, bookmark), wearer


def _next_midnight_s(timestamp_s: float) -> float:
    try:
        return datetime.combine(datetime.fromtimestamp(timestamp_s) + timedelta(days=1), time()).timestamp()
    except (ValueError, OverflowError, OSError):
        return math.nan


def _carried_from(recording: SessionRecording, wearer: Wearer, reader: Reader) -> bytes:
    values_ms = np.column_stack([-1000 * recording.gap_s, recording.rr_ms])[-MOST_VALUES:].ravel()
    resume, monitor = (
        wearer.resumption(last_of(values_ms[values_ms != 0], wearer.settings.engine.window_s)),
        wearer.monitor,
    )
    clock = None
    if wall_clock := WallClock.of(recording):
        clock = wall_clock.times[-1] + timedelta(seconds=reader.timestamp_s - wall_clock.times[-1].timestamp())
        clock = clock.astimezone(zone_elsewhere(wall_clock.times[0]))  # The clocks may have changed.
    return msgspec.json.encode(_Carried(reader.settings, reader.label, clock, monitor.baseline, monitor.habits, resume))


def _carry_into(reader: Reader, bookmark: Bookmark) -> None:
    carried = msgspec.json.decode(bookmark.carried, type=_Carried)
    reader.settings, reader.label = carried.settings, carried.label
    opening = NewBaseline(carried.baseline), KnownHabits(carried.habits), carried.resume, Clock(carried.clock)
    for event in (*opening, Label(carried.label.removeprefix("'"))):
        reader.add(event)
