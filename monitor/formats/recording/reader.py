"""Reads a recording line by line, so that its length is limited by nothing but the memory for its beats."""

import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import lru_cache
from typing import IO, Any

import msgspec
import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import UNKNOWN_GAP_S, Intervals, Note, interval_error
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
from monitor.session.events import Clock, Event, Gap, Label, Marker, Outage, Resume

MOST_WARNINGS = 20
LONGEST_LINE_BYTES = 1_000_000
_OPENINGS = tuple(f"\ufeff{','.join(COLUMNS[:count])}\n,,,,format,{SIGNATURE} ".encode() for count in (6, 8))
_BEAT_VALUES = 1 + len(SIGNALS)


@dataclass(frozen=True, kw_only=True, eq=False)
class SessionRecording(Intervals):
    """Intervals with everything else that shaped their readings."""

    settings: dict[str, Any]
    script: dict[int, list[Event]]  # The events that come before each beat, and after the last.

    @property
    def is_resumed(self) -> bool:
        """Whether its score goes on from another recording."""
        return any(isinstance(event, Resume) for event in self.script.get(0, ()))


class Reader:
    """Takes the lines that follow a header. Damaged ones are reported and left out."""

    def __init__(self, header_line: str, line_number: int = 1) -> None:
        self.settings: dict[str, Any] = {}
        self.label, self.line_number = "", line_number
        self.timestamp_s = math.nan  # The time of day at the end of the last beat or gap.
        self._header_line, self._version = header_line, str(VERSION)
        self._separator = next((each for each in ",;\t|" if each in header_line), ",")
        self._header = [cell.strip().lower() for cell in split(header_line, self._separator)]
        self._is_as_written = self._separator == "," and tuple(self._header) == COLUMNS[: len(self._header)]
        self._padding = [""] * (len(COLUMNS) - len(self._header))
        self._begin()

    def _begin(self) -> None:
        self._beats = array("d")  # Each interval, and then its signals.
        self._script: dict[int, list[Event]] = {}
        self._warnings: list[str] = []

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
        if isinstance(event, Gap):
            self.timestamp_s += event.seconds
        elif isinstance(event, Clock) and event.time:
            self.timestamp_s = event.time.timestamp()

    def _take_cells(self, cells: Sequence[str]) -> None:
        _, rr_text, label, arrival, name, detail, *signals = cells
        if rr_text or not name:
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
        self.timestamp_s += rr_ms / 1000

    def recording(self) -> SessionRecording:
        """Hand over what has been read since the last call."""
        rr_ms, *columns = np.frombuffer(self._beats).reshape(-1, _BEAT_VALUES).T
        signals: dict[str, Any] = {
            name: each.copy() for name, each in zip(SIGNALS, columns, strict=True) if not np.isnan(each).all()
        }
        script, warnings = self._script, tuple(self._warnings)
        self._begin()
        events = [(beat, event) for beat, before in script.items() for event in before]
        gap_s, start = np.zeros(len(rr_ms) + 1), None
        for beat, event in events:
            if isinstance(event, Gap):
                gap_s[beat] += event.seconds
            elif isinstance(event, Clock) and event.time and start is None:
                start = event.time - timedelta(seconds=rr_ms[:beat].sum() / 1000 + gap_s.sum())
        return SessionRecording(
            rr_ms=rr_ms.copy(),
            gap_s=gap_s[:-1],
            **signals,
            start=start,
            labels=tuple(Note(beat, event.text) for beat, event in events if isinstance(event, Label)),
            markers=tuple(Note(beat, event.text) for beat, event in events if isinstance(event, Marker)),
            description=f"{SIGNATURE}, column 'rr_ms', in ms",
            warnings=warnings,
            settings=self.settings,
            script=script,
        )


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
