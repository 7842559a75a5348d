"""How each event is spelled as a row, and read back."""

import base64
import csv
import io
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from typing import Any

import msgspec

from monitor.core.intervals import (
    gap_error,
    interval_error,
)
from monitor.core.reading import Status
from monitor.core.settings import AlertSettings, EngineSettings, Settings, SettingsTable
from monitor.core.signals import SIGNALS, UNKNOWN, Signals
from monitor.core.text import quoted, spreadsheet_text
from monitor.engine.scoring.baseline import Baseline
from monitor.engine.scoring.habits import Habits
from monitor.formats.checks.series import iso_time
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
    Resume,
    Silence,
    iso,
)

COLUMNS = ("time_s", "rr_ms", "label", "arrival", "event", "detail", *SIGNALS)
SIGNATURE = "stress-monitor recording"
VERSION = 3
READABLE_VERSIONS = ("1", "2", "3")  # Version 1 has no movement, and its score did not adapt.
LARGEST_STATE_BYTES = 1_000_000


class RecordedSettings(SettingsTable, frozen=True):
    engine: EngineSettings
    alerts: AlertSettings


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
            signals = event.signals if isinstance(event, Outage) else UNKNOWN
            return _encode([_event_row(f"{self._time_s:.3f}", arrival, *spell(event), signals)])
        return b""

    def _beat_rows(self, event: Beats, arrival: str) -> bytes:
        """Without the csv module, which would cost more than the engine. Only the label can need quotes."""
        rest, rows = f"{self._label},{arrival},,,{','.join(_signal_cells(event.signals))}\n", ""
        for rr_ms in event.rr_ms:
            self._time_s += rr_ms / 1000
            rows += f"{self._time_s:.3f},{rr_ms!r},{rest}"
        return rows.encode()


def _event_row(time_s: str, arrival: str, name: str, detail: str, signals: Signals = UNKNOWN) -> Sequence[str]:
    return time_s, "", "", arrival, name, detail, *_signal_cells(signals)


def _signal_cells(signals: Signals) -> list[str]:
    return ["" if each is None else f"{each:d}" if isinstance(each, bool) else repr(each) for each in signals]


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
    Resume: lambda event: ("resume", _packed(event)),
    MovementSource: lambda event: ("movement_source", spreadsheet_text(event.name)),
}


def number(text: str) -> float:
    """Read a number that may have been through a spreadsheet."""
    return float(text.replace(",", "."))


_PARSERS: dict[str, Callable[[str], Event]] = {
    "gap": lambda detail: Gap(_gap_s(detail)),
    "clock": lambda detail: Clock(iso_time(detail)),
    "disconnected": lambda _: Outage(Status.DISCONNECTED),
    "no_contact": lambda _: Outage(Status.NO_CONTACT),
    "poor_signal": lambda _: Outage(Status.POOR_SIGNAL),
    "activity": lambda _: Outage(Status.ACTIVITY),
    "no_rr": lambda detail: Outage(Status.NO_RR, number(detail) if detail else None),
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
    event = msgspec.msgpack.decode(packed, type=Resume)
    problems = (interval_error(each) if each > 0 else gap_error(-each / 1000) for each in event.lead_in_ms)
    if problem := gap_error(event.elapsed_s) or next(filter(None, problems), None):
        raise ValueError(problem)
    return event
