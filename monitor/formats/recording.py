"""This program's own recordings: a wearer's events, one a row. docs/formats.md has the layout."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import msgspec
import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import UNKNOWN_GAP_S, Intervals, Note, gap_error, interval_error
from monitor.core.reading import Status
from monitor.core.settings import AlertSettings, EngineSettings, Section, Settings
from monitor.core.text import quoted, spreadsheet_text
from monitor.engine.scoring.baseline import Baseline
from monitor.formats.series import iso_time
from monitor.formats.table.dialect import split
from monitor.session.events import (
    Battery,
    Beats,
    Clock,
    Event,
    FakeIntervals,
    Gap,
    Hold,
    Label,
    Marker,
    NewBaseline,
    Outage,
    Silence,
    iso,
)

COLUMNS = ("time_s", "rr_ms", "label", "arrival", "event", "detail")
SIGNATURE = "stress-monitor recording"
VERSION = 1
MOST_WARNINGS = 20


class RecordedSettings(Section, frozen=True):
    engine: EngineSettings
    alerts: AlertSettings


@dataclass(frozen=True, kw_only=True, eq=False)
class SessionRecording(Intervals):
    """Intervals with everything else that shaped their readings."""

    settings: dict[str, Any]
    script: dict[int, list[Event]]  # The events that come before each beat, and after the last.


class RowWriter:
    def __init__(self) -> None:
        self._time_s = 0.0
        self._label = ""

    def opening(self, settings: Settings, baseline: Baseline) -> bytes:
        """Return a recording's first bytes: the header, and the rows of its format, settings and baseline."""
        recorded = msgspec.json.encode(RecordedSettings(settings.engine, settings.alerts)).decode()
        rows = [COLUMNS, ("", "", "", "", "format", f"{SIGNATURE} {VERSION}"), ("", "", "", "", "settings", recorded)]
        # Without a byte-order mark, Excel would garble markers.
        return "\ufeff".encode() + _encode(rows) + self.rows_for(NewBaseline(baseline))

    def rows_for(self, event: Event) -> bytes:
        """Return an event's CSV rows, if it has any, and keep the beat time and label for the rows to come."""
        arrival = iso(event.at) if event.at else ""
        rows = []
        if isinstance(event, Beats):
            for rr_ms in event.rr_ms:
                self._time_s += rr_ms / 1000
                rows.append((f"{self._time_s:.3f}", repr(rr_ms), self._label, arrival, "", ""))
        elif isinstance(event, Label):
            self._label = spreadsheet_text(event.text)
        elif spelled := _spell(event):
            self._time_s += event.seconds if isinstance(event, Gap) else 0
            rows.append((f"{self._time_s:.3f}", "", "", arrival, *spelled))
        return _encode(rows)


def _encode(rows: Iterable[Sequence[str]]) -> bytes:
    text = io.StringIO()
    for row in rows:
        # Quoted, a marker stays one cell also in a spreadsheet that splits at semicolons.
        is_marker = row[4] == "marker"
        csv.writer(text, quoting=csv.QUOTE_ALL if is_marker else csv.QUOTE_MINIMAL, lineterminator="\n").writerow(row)
    return text.getvalue().encode()


def _spell(event: Event) -> tuple[str, str] | None:
    match event:
        case Gap():
            return "gap", repr(event.seconds)
        case Clock():
            return "clock", iso(event.time) if event.time else ""
        case Outage():
            return event.status.word, "" if event.hr_bpm is None else repr(event.hr_bpm)
        case Hold():
            return "hold", event.status.word
        case FakeIntervals():
            return "fake_intervals", "yes" if event.found else "no"
        case Silence():
            return "silence", ""
        case Battery():
            return "battery", str(event.percent)
        case Marker():
            return "marker", spreadsheet_text(event.text)
        case NewBaseline():
            return "baseline", msgspec.json.encode(event.baseline).decode()
    return None


def _number(text: str) -> float:
    return float(text.replace(",", "."))  # It may have been through a spreadsheet.


_PARSERS: dict[str, Callable[[str], Event]] = {
    "gap": lambda detail: Gap(_gap_s(detail)),
    "clock": lambda detail: Clock(iso_time(detail)),
    "disconnected": lambda _: Outage(Status.DISCONNECTED),
    "no_contact": lambda _: Outage(Status.NO_CONTACT),
    "no_rr": lambda detail: Outage(Status.NO_RR, _number(detail) if detail else None),
    "silence": lambda _: Silence(),
    "hold": lambda detail: Hold(Status[detail.upper()]),
    "fake_intervals": lambda detail: FakeIntervals(detail.lower() == "yes"),
    "battery": lambda detail: Battery(int(detail)),
    "marker": lambda detail: Marker(detail.removeprefix("'")),
    "baseline": lambda detail: NewBaseline(msgspec.json.decode(detail, type=Baseline)),
}


def _gap_s(detail: str) -> float:
    if problem := gap_error(_number(detail)):
        raise ValueError(problem)
    return _number(detail)


def _parse(name: str, detail: str, at: datetime | None) -> Event:
    try:
        return replace(_PARSERS[name](detail), at=at)
    except KeyError:
        raise ValueError(f"unknown event {quoted(f'{name} {detail}')}") from None


class _Reader:
    def __init__(self) -> None:
        self.rr_ms: list[float] = []
        self.script: dict[int, list[Event]] = {}
        self.settings: dict[str, Any] = {}
        self._label = ""

    def take(self, cells: Sequence[str]) -> None:
        _, rr_text, label, arrival, name, detail = cells
        if rr_text or not name:
            self._take_beat(_number(rr_text), label)
        elif name.lower() == "settings":
            self.settings = msgspec.to_builtins(msgspec.json.decode(detail, type=RecordedSettings))
        elif name.lower() != "format":
            self.add(_parse(name.lower(), detail, iso_time(arrival)))
        elif detail.split()[-1:] != [str(VERSION)]:
            raise InputError(f"this release reads recordings of version {VERSION}, not {detail!r}")

    def _take_beat(self, rr_ms: float, label: str) -> None:
        if problem := interval_error(rr_ms):
            raise ValueError(problem)
        if label != self._label:
            self._label = label
            self.add(Label(label.removeprefix("'")))
        self.rr_ms.append(rr_ms)

    def add(self, event: Event) -> None:
        self.script.setdefault(len(self.rr_ms), []).append(event)


def read_session(lines: Sequence[str], header_place: int) -> SessionRecording:
    """Read a recording, reporting and leaving out damaged lines; the last is torn unless it ends or is a whole beat."""
    reader, warnings = _Reader(), []
    separator = next((each for each in ",;\t|" if each in lines[header_place]), ",")
    header = [cell.strip().lower() for cell in split(lines[header_place], separator)]
    for number, line in enumerate(lines[header_place + 1 :], header_place + 2):
        cells = dict(zip(header, map(str.strip, split(line, separator)), strict=False))
        if not any(cells.values()) or line == lines[header_place]:
            continue
        if number == len(lines) and not ("detail" in cells and cells.get("rr_ms")):
            warnings.append(f"line {number}: the last line is torn, so left out")
            continue
        try:
            reader.take([cells.get(name, "") for name in COLUMNS])
        except InputError:
            raise
        except (ValueError, msgspec.MsgspecError, RecursionError) as error:
            warnings.append(f"line {number}: {error}, so left out")
            reader.add(Gap(UNKNOWN_GAP_S))

    events = [(beat, event) for beat, before in reader.script.items() for event in before]
    gap_s = np.zeros(len(reader.rr_ms) + 1)
    start = None
    for beat, event in events:
        if isinstance(event, Gap):
            gap_s[beat] += event.seconds
        elif isinstance(event, Clock) and event.time and start is None:
            start = event.time - timedelta(seconds=sum(reader.rr_ms[:beat]) / 1000 + gap_s.sum())
    return SessionRecording(
        rr_ms=np.array(reader.rr_ms),
        gap_s=gap_s[:-1],
        start=start,
        labels=tuple(Note(beat, event.text) for beat, event in events if isinstance(event, Label)),
        markers=tuple(Note(beat, event.text) for beat, event in events if isinstance(event, Marker)),
        description=f"{SIGNATURE}, column 'rr_ms', in ms",
        warnings=tuple(warnings[:MOST_WARNINGS]),
        settings=reader.settings,
        script=reader.script,
    )
