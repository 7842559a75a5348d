"""Reads a recording line by line, so that its length is limited by nothing but the memory for its beats."""

import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from typing import IO, Any

import msgspec
import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import UNKNOWN_GAP_S, Floats, Intervals, Note, interval_error
from monitor.core.signals import SIGNALS, Signals, signal_error
from monitor.formats.checks.series import iso_time
from monitor.formats.recording.rows import (
    COLUMNS,
    READABLE_VERSIONS,
    SIGNATURE,
    VERSION,
    RecordedSettings,
    number,
    parse_event,
)
from monitor.formats.table.dialect import split
from monitor.session.events import Clock, ClockMoved, Event, Gap, Label, Marker, Outage
from monitor.session.timeline import Timeline

MOST_WARNINGS = 20
LATEST_TIMESTAMP_S = 5e10
LONGEST_LINE_BYTES = 1_000_000
_OPENINGS = tuple(f"\ufeff{','.join(COLUMNS[:count])}\n,,,,format,{SIGNATURE} ".encode() for count in (6, 8))
_BEAT_VALUES = 1 + len(SIGNALS)


@dataclass(frozen=True, kw_only=True, eq=False)
class SessionRecording(Intervals):
    """Intervals with everything else that shaped their readings."""

    settings: dict[str, Any]
    script: dict[int, list[Event]]  # The events that come before each beat, and after the last.
    timeline: Timeline
    marker_times_s: tuple[float, ...]  # The beat time of each marker.
    states_its_zone: bool = True  # Otherwise it was read with this machine's changes of the clocks.


class Reader:
    """Takes the lines that follow a header. Damaged ones are reported and left out."""

    def __init__(self, header_line: str, line_number: int = 1) -> None:
        self.settings: dict[str, Any] = {}
        self.label, self.line_number = "", line_number
        self._header_line, self._version = header_line, str(VERSION)
        self._separator = next((each for each in ",;\t|" if each in header_line), ",")
        self._header = [cell.strip().lower() for cell in split(header_line, self._separator)]
        self._is_as_written = self._separator == "," and tuple(self._header) == COLUMNS[: len(self._header)]
        self._padding = [""] * (len(COLUMNS) - len(self._header))
        self._begin()

    def _begin(self) -> None:
        self._beats = array("d")  # Each interval, and then its signals.
        self._script: dict[int, list[Event]] = {}
        self._zones: dict[int, datetime] = {}  # By beat, the arrivals that are in another zone than the one before.
        self._warnings: list[str] = []
        self._zone_text = ""  # The end of the last arrival.

    def __len__(self) -> int:
        return len(self._beats) // _BEAT_VALUES

    def take(self, line: str, *, is_unended: bool = False) -> None:
        """A line that `is_unended` is torn, unless it is a whole beat."""
        self.line_number += 1
        cells = split(line, self._separator)
        is_whole = len(cells) >= len(self._header)
        if self._is_as_written and len(cells) == len(self._header) and cells[1][:1].isdigit():
            cells += self._padding
        else:
            named = dict(zip(self._header, map(str.strip, cells), strict=False))
            if not any(named.values()) or line == self._header_line:
                return
            cells = [named.get(name, "") for name in COLUMNS]
        if is_unended and not (is_whole and cells[1]):
            self.warn(f"line {self.line_number}: the last line is torn, so left out")
            return
        try:
            self._take_cells(cells)
        except InputError:
            raise
        except (ValueError, OverflowError, msgspec.MsgspecError, RecursionError) as error:
            self.warn(f"line {self.line_number}: {error}, so left out")
            self.add(Gap(UNKNOWN_GAP_S))

    def warn(self, text: str) -> None:
        """Add a warning, unless there are many."""
        if len(self._warnings) < MOST_WARNINGS:
            self._warnings.append(text)

    def add(self, event: Event) -> None:
        """Put an event before the next beat."""
        self._script.setdefault(len(self), []).append(event)

    def _take_cells(self, cells: Sequence[str]) -> None:
        _, rr_text, label, arrival, name, detail, *signals = cells
        if rr_text or not name:
            if not arrival.endswith(self._zone_text or "?") and (arrived := iso_time(arrival) if arrival else None):
                self._zones[len(self)], self._zone_text = arrived, arrival[-6:]
            self._take_beat(number(rr_text), label.strip(), _signal_numbers(*signals))
        elif name.lower() == "settings":
            self.settings = msgspec.to_builtins(msgspec.json.decode(detail, type=RecordedSettings))
            self.settings["engine"]["adaptive"] &= self._version != "1"
        elif name.lower() != "format":
            event = parse_event(name.lower(), detail, iso_time(arrival))
            if isinstance(event, Outage):
                event = replace(event, signals=Signals.from_numbers(_signal_numbers(*signals)))
            self.add(event)
        else:
            self._version = detail.rpartition(" ")[2]
            if self._version not in READABLE_VERSIONS:
                raise InputError(f"this release reads recordings of version 1 to {VERSION}, not {detail!r}")

    def _take_beat(self, rr_ms: float, label: str, signals: tuple[float, ...]) -> None:
        if problem := interval_error(rr_ms):
            raise ValueError(problem)
        if label != self.label:
            self.label = label
            self.add(Label(label.removeprefix("'")))
        self._beats.extend((rr_ms, *signals))

    def recording(self) -> SessionRecording:
        """Hand over what has been read since the last call."""
        rr_ms, *columns = np.frombuffer(self._beats).reshape(-1, _BEAT_VALUES).T
        signals: dict[str, Any] = {
            name: each.copy() for name, each in zip(SIGNALS, columns, strict=True) if not np.isnan(each).all()
        }
        script, zones, warnings = self._script, self._zones, tuple(self._warnings)
        self._begin()
        events = [(beat, event) for beat, before in script.items() for event in before]
        gap_s = np.zeros(len(rr_ms) + 1)
        for beat, event in events:
            gap_s[beat] += event.seconds if isinstance(event, Gap) else 0.0
        time_s = np.cumsum(rr_ms + 1000 * gap_s[:-1]) / 1000
        timeline, marker_times_s = _timeline_of(script, zones, np.append(0.0, time_s))
        timeline = timeline if zones else timeline.with_local_changes(time_s)
        return SessionRecording(
            rr_ms=rr_ms.copy(),
            gap_s=gap_s[:-1],
            **signals,
            start=timeline.at(0.0) if timeline else None,
            labels=tuple(Note(beat, event.text) for beat, event in events if isinstance(event, Label)),
            markers=tuple(Note(beat, event.text) for beat, event in events if isinstance(event, Marker)),
            description=f"{SIGNATURE}, column 'rr_ms', in ms",
            warnings=warnings,
            settings=self.settings,
            script=script,
            timeline=timeline,
            marker_times_s=marker_times_s,
            states_its_zone=bool(zones),
        )


def _timeline_of(
    script: dict[int, list[Event]], zones: dict[int, datetime], ends_s: Floats
) -> tuple[Timeline, tuple[float, ...]]:
    """Return the timeline, and the beat time of each marker. `ends_s` begins with a 0 for the start."""
    timeline, marker_times_s, first_origin_s = Timeline(), list[float](), None
    early: dict[int, datetime] = {}  # The markers from before the strap was on, whose beat time is negative.
    for beat in sorted(script.keys() | zones.keys()):
        elapsed_s, next_end_s = float(ends_s[beat]), float(ends_s[beat + 1]) if beat + 1 < len(ends_s) else math.inf
        for event in script.get(beat, ()):
            if isinstance(event, Gap):
                elapsed_s += event.seconds
            elif isinstance(event, Clock) and event.time:
                timeline.set(elapsed_s, event.time)
                first_origin_s = timeline.origins_s[-1] if first_origin_s is None else first_origin_s
            elif isinstance(event, ClockMoved):
                timeline.move(float(ends_s[max(beat - event.beats, 0)]) if event.beats else elapsed_s, event.seconds)
            elif isinstance(event, Marker) and timeline and event.at:  # It may have been set while no beats came.
                at_s = event.at.timestamp() - timeline.setting_at(elapsed_s)[0]
                marker_times_s.append(min(max(at_s, float(ends_s[beat])), next_end_s))
            elif isinstance(event, Marker):
                early |= {len(marker_times_s): event.at} if event.at and beat == 0 else {}
                marker_times_s.append(next_end_s if math.isfinite(next_end_s) else elapsed_s)
        # Before version 4, only the arrivals show that the clocks have changed.
        if timeline and beat in zones and zones[beat].utcoffset() != timeline.at(elapsed_s).utcoffset():
            timeline.set(elapsed_s, timeline.at(elapsed_s).astimezone(zones[beat].tzinfo))
    if timeline and max(map(abs, timeline.origins_s)) + ends_s[-1] > LATEST_TIMESTAMP_S:  # No calendar holds it.
        timeline = Timeline()
    before_s = {place: at.timestamp() - first_origin_s for place, at in early.items() if first_origin_s is not None}
    return timeline, tuple(min(each, before_s.get(place, each)) for place, each in enumerate(marker_times_s))


def timed_markers(intervals: Intervals) -> list[tuple[float, str]]:
    """Return the beat time and the text of each marker of any file."""
    texts, last = [text for _, text in intervals.markers], len(intervals) - 1
    if isinstance(intervals, SessionRecording):
        return list(zip(intervals.marker_times_s, texts, strict=True))
    return [(float(intervals.time_s[min(beat, last)]), text) for beat, text in intervals.markers]


@lru_cache(maxsize=4096)  # The same few values fill most rows.
def _signal_numbers(*cells: str) -> tuple[float, ...]:
    values = tuple(number(each or "nan") for each in cells)
    for (name, signal), value in zip(SIGNALS.items(), values, strict=True):
        if not signal.allows(value):
            raise ValueError(signal_error(name, value))
    return values


def is_untouched(opening: bytes) -> bool:
    """Whether a file begins just as this program writes it, and so has been through no other."""
    return opening.startswith(_OPENINGS)


def reader_for(stream: IO[bytes]) -> Reader:
    """Take the header off an untouched recording."""
    return Reader(stream.readline().decode("utf-8-sig").rstrip("\n"))


def read_lines(stream: IO[bytes], reader: Reader) -> Iterator[None]:
    """Give the reader the rest of the stream, and yield after each line."""
    while raw := stream.readline(LONGEST_LINE_BYTES):
        line = raw.decode(errors="replace")
        if line.endswith("\0"):
            reader.warn("it ends in zero bytes, as after a power cut")
        reader.take(line.rstrip("\0\r\n"), is_unended=not line.endswith("\n"))
        yield


def read_untouched(stream: IO[bytes]) -> SessionRecording:
    """Read all of a recording for which `is_untouched` holds."""
    reader = reader_for(stream)
    for _ in read_lines(stream, reader):
        pass
    return reader.recording()


def read_session(lines: Sequence[str], header_place: int) -> SessionRecording:
    """Read a recording that another program has saved."""
    reader = Reader(lines[header_place], header_place + 1)
    for place in range(header_place + 1, len(lines)):
        reader.take(lines[place], is_unended=place == len(lines) - 1)
    return reader.recording()
