"""This program's own recordings: a wearer's events, one a row. docs/formats.md has the layout."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import (
    UNKNOWN_GAP_S,
    Intervals,
    Note,
    gap_error,
    interval_error,
    movement_error,
    walking_error,
)
from monitor.core.reading import Status
from monitor.core.settings import AlertSettings, EngineSettings, Section, Settings
from monitor.core.text import quoted, spreadsheet_text
from monitor.engine.scoring.baseline import Baseline
from monitor.engine.scoring.habits import Habits
from monitor.formats.checks.series import iso_time
from monitor.formats.table.dialect import split
from monitor.session.events import (
    Battery,
    Beats,
    Clock,
    Event,
    FakeIntervals,
    Gap,
    Hold,
    KnownHabits,
    Label,
    Marker,
    MovementSource,
    NewBaseline,
    Outage,
    Silence,
    iso,
)

COLUMNS = ("time_s", "rr_ms", "label", "arrival", "event", "detail", "movement", "walking")
SIGNATURE = "stress-monitor recording"
VERSION = 3
READABLE_VERSIONS = ("1", "2", "3")  # Version 1 has no movement, and its score did not adapt.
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

    def opening(self, settings: Settings, baseline: Baseline, habits: Habits) -> bytes:
        """Return a recording's first bytes: the header, and the rows of its format, settings and baseline."""
        recorded = msgspec.json.encode(RecordedSettings(settings.engine, settings.alerts)).decode()
        rows = [
            COLUMNS,
            _event_row("", "", "format", f"{SIGNATURE} {VERSION}"),
            _event_row("", "", "settings", recorded),
        ]
        # Without a byte-order mark, Excel would garble markers.
        return (
            "\ufeff".encode()
            + _encode(rows)
            + self.rows_for(NewBaseline(baseline))
            + self.rows_for(KnownHabits(habits))
        )

    def rows_for(self, event: Event) -> bytes:
        """Return an event's CSV rows, if it has any, and keep the beat time and label for the rows to come."""
        arrival = iso(event.at) if event.at else ""
        if isinstance(event, Beats):
            return self._beat_rows(event, arrival)
        if isinstance(event, Label):
            self._label = _encode([(spreadsheet_text(event.text), "", "", "", "")]).decode().removesuffix(",,,,\n")
        elif spell := _SPELLINGS.get(type(event)):
            self._time_s += event.seconds if isinstance(event, Gap) else 0
            motion = _motion_cells(event) if isinstance(event, Outage) else ("", "")
            return _encode([_event_row(f"{self._time_s:.3f}", arrival, *spell(event), motion)])
        return b""

    def _beat_rows(self, event: Beats, arrival: str) -> bytes:
        """Without the csv module, which would cost more than the engine. Only the label can need quotes."""
        movement, walking = _motion_cells(event)
        rest, rows = f"{self._label},{arrival},,,{movement},{walking}\n", ""
        for rr_ms in event.rr_ms:
            self._time_s += rr_ms / 1000
            rows += f"{self._time_s:.3f},{rr_ms!r},{rest}"
        return rows.encode()


def _event_row(time_s: str, arrival: str, name: str, detail: str, motion: Sequence[str] = ("", "")) -> Sequence[str]:
    return time_s, "", "", arrival, name, detail, *motion


def _motion_cells(event: Beats | Outage) -> tuple[str, str]:
    return "" if event.movement is None else repr(event.movement), "" if event.walking is None else f"{event.walking:d}"


def _encode(rows: Iterable[Sequence[str]]) -> bytes:
    return b"".join(_encode_row(tuple(row)) for row in rows)


@lru_cache(maxsize=32)  # Wearers who join together open with the same rows.
def _encode_row(row: tuple[str, ...]) -> bytes:
    text = io.StringIO()
    # Quoted, a marker stays one cell also in a spreadsheet that splits at semicolons.
    csv.writer(text, quoting=csv.QUOTE_ALL if row[4] == "marker" else csv.QUOTE_MINIMAL, lineterminator="\n").writerow(
        row
    )
    return text.getvalue().encode()


_SPELLINGS: dict[type[Event], Callable[[Any], tuple[str, str]]] = {
    Gap: lambda event: ("gap", repr(event.seconds)),
    Clock: lambda event: ("clock", iso(event.time) if event.time else ""),
    Outage: lambda event: (event.status.word, "" if event.hr_bpm is None else repr(event.hr_bpm)),
    Hold: lambda event: ("hold", event.status.word),
    FakeIntervals: lambda event: ("fake_intervals", "yes" if event.found else "no"),
    Silence: lambda _: ("silence", ""),
    Battery: lambda event: ("battery", str(event.percent)),
    Marker: lambda event: ("marker", spreadsheet_text(event.text)),
    NewBaseline: lambda event: ("baseline", msgspec.json.encode(event.baseline).decode()),
    KnownHabits: lambda event: ("habits", msgspec.json.encode(event.habits).decode()),
    MovementSource: lambda event: ("movement_source", spreadsheet_text(event.name)),
}


def _number(text: str) -> float:
    return float(text.replace(",", "."))  # It may have been through a spreadsheet.


_PARSERS: dict[str, Callable[[str], Event]] = {
    "gap": lambda detail: Gap(_gap_s(detail)),
    "clock": lambda detail: Clock(iso_time(detail)),
    "disconnected": lambda _: Outage(Status.DISCONNECTED),
    "no_contact": lambda _: Outage(Status.NO_CONTACT),
    "poor_signal": lambda _: Outage(Status.POOR_SIGNAL),
    "activity": lambda _: Outage(Status.ACTIVITY),
    "no_rr": lambda detail: Outage(Status.NO_RR, _number(detail) if detail else None),
    "silence": lambda _: Silence(),
    "hold": lambda detail: Hold(Status[detail.upper()]),
    "fake_intervals": lambda detail: FakeIntervals(detail.lower() == "yes"),
    "battery": lambda detail: Battery(int(detail)),
    "marker": lambda detail: Marker(detail.removeprefix("'")),
    "habits": lambda detail: KnownHabits(msgspec.json.decode(detail, type=Habits)),
    "movement_source": lambda detail: MovementSource(detail.removeprefix("'")),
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
        self.motion: list[tuple[float, float]] = []  # Movement and walking.
        self.script: dict[int, list[Event]] = {}
        self.settings: dict[str, Any] = {}
        self._version = str(VERSION)
        self._label = ""

    def take(self, cells: Sequence[str]) -> None:
        _, rr_text, label, arrival, name, detail, movement, walking = cells
        if rr_text or not name:
            self._take_beat(_number(rr_text), label, _number(movement or "nan"), _number(walking or "nan"))
        elif name.lower() == "settings":
            self.settings = msgspec.to_builtins(msgspec.json.decode(detail, type=RecordedSettings))
            self.settings["engine"]["adaptive"] &= self._version != "1"
        elif name.lower() != "format":
            event = _parse(name.lower(), detail, iso_time(arrival))
            if isinstance(event, Outage) and movement:
                event = replace(event, movement=_number(movement), walking=bool(_number(walking or "0")))
            self.add(event)
        else:
            self._version = detail.rpartition(" ")[2]
            if self._version not in READABLE_VERSIONS:
                raise InputError(f"this release reads recordings of version 1 to {VERSION}, not {detail!r}")

    def _take_beat(self, rr_ms: float, label: str, movement: float, walking: float) -> None:
        if problem := interval_error(rr_ms) or movement_error(movement) or walking_error(walking):
            raise ValueError(problem)
        if label != self._label:
            self._label = label
            self.add(Label(label.removeprefix("'")))
        self.rr_ms.append(rr_ms)
        self.motion.append((movement, walking))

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
        if number == len(lines) and not (cells.keys() >= set(header) and cells.get("rr_ms")):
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
    movement, walking = (None if np.isnan(each).all() else each for each in np.reshape(reader.motion, (-1, 2)).T)
    return SessionRecording(
        rr_ms=np.array(reader.rr_ms),
        gap_s=gap_s[:-1],
        movement=movement,
        walking=walking,
        start=start,
        labels=tuple(Note(beat, event.text) for beat, event in events if isinstance(event, Label)),
        markers=tuple(Note(beat, event.text) for beat, event in events if isinstance(event, Marker)),
        description=f"{SIGNATURE}, column 'rr_ms', in ms",
        warnings=tuple(warnings[:MOST_WARNINGS]),
        settings=reader.settings,
        script=reader.script,
    )
