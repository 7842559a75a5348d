"""How each event is spelled as a row, and read back."""

import base64
import csv
import io
import re
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from typing import Annotated, Any

import msgspec

from monitor.core.intervals import (
    gap_error,
)
from monitor.core.reading import Status
from monitor.core.settings import AlertSettings, EngineSettings, Settings, SettingsTable
from monitor.core.signals import SIGNALS, UNKNOWN, Signals, SignalValues
from monitor.core.text import quoted, spreadsheet_text
from monitor.engine.scoring.baseline import Baseline
from monitor.engine.scoring.habits import Habits
from monitor.formats.checks.series import iso_time
from monitor.session.clock import iso
from monitor.session.events import (
    Battery,
    Beats,
    Clock,
    ClockMoved,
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
    Pacing,
    Resume,
    Silence,
)
from monitor.session.snapshot import Snapshot

COLUMNS = ("time_s", "rr_ms", "label", "arrival", "event", "detail", *SIGNALS)
SIGNATURE = "stress-monitor recording"
VERSION = 4
READABLE_VERSIONS = ("1", "2", "3", "4")  # Version 1 has no movement, and its score did not adapt.
LARGEST_STATE_BYTES = 1_000_000
LONGEST_MOVE_S = 1e10


class RecordedSettings(SettingsTable, frozen=True):
    """The settings that shape a recording's readings."""

    engine: EngineSettings
    alerts: AlertSettings


class _Move(msgspec.Struct):
    seconds: Annotated[float, msgspec.Meta(ge=-LONGEST_MOVE_S, le=LONGEST_MOVE_S)]
    beats: Annotated[int, msgspec.Meta(ge=0)]


class RowWriter:
    """Spells one recording's events as CSV."""

    def __init__(self) -> None:
        self._time_s = 0.0
        self._label = ""

    def opening(self, settings: Settings, snapshot: Snapshot) -> bytes:
        """Return a recording's first bytes: the header, and the rows of its format, its settings and a snapshot."""
        recorded = msgspec.json.encode(RecordedSettings(settings.engine, settings.alerts)).decode()
        rows = COLUMNS, _event_row("", "", "format", f"{SIGNATURE} {VERSION}"), _event_row("", "", "settings", recorded)
        # Without a byte-order mark, Excel would garble markers.
        return b"".join(["\ufeff".encode(), _encode(rows), *map(self.rows_for, snapshot.events())])

    def rows_for(self, event: Event) -> bytes:
        """Return an event's CSV rows, if it has any, and keep the beat time and label for the rows to come."""
        arrival = iso(event.at) if event.at else ""
        if isinstance(event, Beats):
            return self._beat_rows(event, arrival)
        if isinstance(event, Label):
            self._label = _encode([(spreadsheet_text(event.text), "", "", "", "")]).decode().removesuffix(",,,,\n")
        elif spell := _SPELLINGS.get(type(event)):
            self._time_s += event.seconds if isinstance(event, Gap) else 0
            signals = event.signals if isinstance(event, Outage) else UNKNOWN
            return _encode([_event_row(f"{self._time_s:.3f}", arrival, *spell(event), signals)])
        return b""

    def _beat_rows(self, event: Beats, arrival: str) -> bytes:
        """Spell beats without the csv module, which would cost more than the engine. Only a label needs quotes."""
        rest, rows = f"{self._label},{arrival},,,{','.join(_signal_cells(event.signals))}\n", ""
        for rr_ms in event.rr_ms:
            self._time_s += rr_ms / 1000
            rows += f"{self._time_s:.3f},{rr_ms!r},{rest}"
        return rows.encode()


def _event_row(time_s: str, arrival: str, name: str, detail: str, signals: Signals = UNKNOWN) -> Sequence[str]:
    return time_s, "", "", arrival, name, detail, *_signal_cells(signals)


@lru_cache(maxsize=256)
def _signal_cells(signals: Signals) -> tuple[str, ...]:
    return tuple(_cell(kind, each) for kind, each in zip(SIGNALS.values(), signals, strict=True))


def _cell(kind: SignalValues, value: float | None) -> str:
    return "" if value is None else f"{value:.0f}" if kind.is_flag else repr(float(value))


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
    ClockMoved: lambda event: ("clock_moved", msgspec.json.encode(_Move(event.seconds, event.beats)).decode()),
    Outage: lambda event: (event.status.word, "" if event.hr_bpm is None else repr(event.hr_bpm)),
    Hold: lambda event: ("hold", event.status.word),
    FakeIntervals: lambda event: ("fake_intervals", "yes" if event.found else "no"),
    Pacing: lambda event: ("pacer", "on" if event.is_on else "off"),
    Silence: lambda _: ("silence", ""),
    Battery: lambda event: ("battery", str(event.percent)),
    Marker: lambda event: ("marker", spreadsheet_text(event.text)),
    NewBaseline: lambda event: ("baseline", msgspec.json.encode(event.baseline).decode()),
    KnownHabits: lambda event: ("habits", msgspec.json.encode(event.habits).decode()),
    Resume: lambda event: ("resume", _packed(event)),
    MovementSource: lambda event: ("movement_source", spreadsheet_text(event.name)),
}


def number(text: str) -> float:
    """Read a number that may have been through a spreadsheet."""
    return float(text.replace(",", "."))


_PARSERS: dict[str, Callable[[str], Event]] = {
    "gap": lambda detail: Gap(_gap_s(detail)),
    "clock": lambda detail: Clock(_clock_time(detail)),
    "clock_moved": lambda detail: ClockMoved(*msgspec.structs.astuple(msgspec.json.decode(detail, type=_Move))),
    "disconnected": lambda _: Outage(Status.DISCONNECTED),
    "no_contact": lambda _: Outage(Status.NO_CONTACT),
    "poor_signal": lambda _: Outage(Status.POOR_SIGNAL),
    "activity": lambda _: Outage(Status.ACTIVITY),
    "no_rr": lambda detail: Outage(Status.NO_RR, number(detail) if detail else None),
    "pacer": lambda detail: Pacing(detail.lower() == "on"),
    "silence": lambda _: Silence(),
    "hold": lambda detail: Hold(Status[detail.upper()]),
    "fake_intervals": lambda detail: FakeIntervals(detail.lower() == "yes"),
    "battery": lambda detail: Battery(int(detail)),
    "marker": lambda detail: Marker(detail.removeprefix("'")),
    "habits": lambda detail: KnownHabits(msgspec.json.decode(detail, type=Habits)),
    "resume": lambda detail: _unpacked(detail),
    "movement_source": lambda detail: MovementSource(detail.removeprefix("'")),
    "baseline": lambda detail: NewBaseline(msgspec.json.decode(detail, type=Baseline)),
}


def _clock_time(detail: str) -> datetime | None:
    """A machine that has not set its clock says 1970, which a later row corrects."""
    return datetime.fromisoformat(detail) if re.match(r"19(69|70)-.*[+-]\d\d:\d\d$", detail) else iso_time(detail)


def _gap_s(detail: str) -> float:
    if problem := gap_error(number(detail)):
        raise ValueError(problem)
    return number(detail)


def parse_event(name: str, detail: str, at: datetime | None) -> Event:
    """Return the event of a row, or raise ValueError or msgspec's error."""
    try:
        return replace(_PARSERS[name](detail), at=at)
    except KeyError:
        raise ValueError(f"unknown event {quoted(f'{name} {detail}')}") from None


def _packed(event: Resume) -> str:
    return base64.b64encode(zlib.compress(msgspec.msgpack.encode(event), 1)).decode()


def _unpacked(detail: str) -> Resume:
    try:
        packed = zlib.decompressobj().decompress(base64.b64decode(detail), LARGEST_STATE_BYTES)
    except zlib.error:
        raise ValueError("the state that was carried over is damaged") from None
    return msgspec.msgpack.decode(packed, type=Resume)
