"""Which column is what: by its name where that tells, and else by its values."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from monitor.errors import InputError
from monitor.formats.request import HEART_RATE_BPM, Request, no_intervals, unit_by_size
from monitor.formats.table.names import Name, find_column
from monitor.formats.table.numbers import parse_column, parse_list, repair_thousands
from monitor.formats.table.sheet import Sheet, cells_at
from monitor.formats.table.stamps import DATE, is_stamp
from monitor.intervals import Floats
from monitor.text import quoted

Meaning = Literal["intervals", "beat times", "an ECG"]


class Column:
    """As far as the first rows show it."""

    def __init__(self, place: int, name: Name, cells: list[str]) -> None:
        self.place, self.name = place, name
        self.cells = [cell.strip() for cell in cells if cell.strip()]
        values = parse_column(self.cells)
        if not self._rises(values):
            repair_thousands(values, self.cells, name.unit)
        self.values = values[np.isfinite(values)]
        self.is_numeric = len(self.values) > len(self.cells) / 2
        self.is_stamps = sum(map(is_stamp, self.cells[:20])) > len(self.cells[:20]) / 2
        self.rises = self.is_numeric and self._rises(self.values)
        steps = np.diff(self.values)
        self.step = float(np.median(steps)) if len(steps) else 0.0
        self.is_even = self.rises and bool(np.mean(np.abs(steps - self.step) <= 1e-3 * self.step) > 0.9)
        self.typical = float(np.median(self.values)) if len(self.values) else 0.0

    def __str__(self) -> str:
        return f"column {quoted(self.name.text) if self.name.text else self.place + 1}"

    @staticmethod
    def _rises(values: Floats) -> bool:
        """As a clock does, though it may stand still or step back now and then."""
        if len(values) < 3:
            return False
        steps = np.diff(values)
        return bool(np.mean(steps >= 0) >= 0.9 and values[-1] - values[0] > 0.7 * np.nansum(np.abs(steps)))

    @property
    def could_be_beat_times(self) -> bool:
        return self.rises and unit_by_size(self.step) is not None

    @property
    def could_be_intervals(self) -> bool:
        """A handful of intervals may happen to rise, but not as beat times do."""
        if not self.is_numeric or unit_by_size(self.typical) is None:
            return False
        like_a_clock = self.rises and (
            self.values[0] < 0.34 * self.values[-1]
            or (self.could_be_beat_times and not self.is_even and len(self.values) > 9)
        )
        return not like_a_clock

    @property
    def holds_numbers(self) -> bool:
        return self.is_numeric or any(map(parse_list, self.cells[:20]))


@dataclass
class Roles:
    main: Column
    meaning: Meaning
    more: tuple[int, ...] = ()  # Columns with further intervals of the same row.
    events: int | None = None  # In a table of mixed events, the column that names them.
    time: Column | None = None
    date: Column | None = None
    offline: Column | None = None
    label: Column | None = None
    marker: Column | None = None


def assign_roles(sheet: Sheet, request: Request) -> Roles:
    events = _event_column(sheet, request)
    rows = [row for row in sheet.sample if events is None or is_beat_event(cells_at([row], events)[0])]
    columns = [Column(place, name, cells_at(rows, place)) for place, name in enumerate(sheet.names)]
    roles = Roles(*_main(columns, sheet, request, in_events=events is not None), events=events)
    others = [each for each in columns if each is not roles.main and each.place != events]
    roles.time = _time(others, roles.meaning)
    roles.date = next((each for each in others if each.cells and DATE.fullmatch(each.cells[0])), None)
    roles.offline = next((each for each in others if "offline" in each.name.words), None)
    roles.label = next((each for each in others if each.name.is_label), None)
    roles.marker = next((each for each in others if each.name.is_marker and each is not roles.time), None)
    if roles.meaning == "intervals" and roles.main.name.interval_rank > 1:
        roles.more = tuple(each.place for each in _continuations(roles.main, columns))
    return roles


def app_of(sheet: Sheet) -> str:
    text = " ".join([*sheet.titles, sheet.lines[sheet.start]]).lower()
    signs = {
        "phone timestamp": "Polar Sensor Logger",
        "sample rate,time": "Polar Flow",
        "lnrmssd": "Elite HRV",
        "since_start": "HRV Logger",
    }
    by_empatica = not sheet.titles and bool(re.fullmatch(r"1\d{9}\.0+\s*", text))
    return next((app for sign, app in signs.items() if sign in text), "Empatica" if by_empatica else "")


def _event_column(sheet: Sheet, request: Request) -> int | None:
    """In a table of mixed events, the column that says which rows are beats."""
    if len(sheet.names) < 2 or any(name.interval_rank > 1 for name in sheet.names):
        return None
    for place, name in enumerate(sheet.names):
        kinds = {cell.strip() for cell in cells_at(sheet.sample[:200], place) if cell.strip()}
        if any(map(is_beat_event, kinds)):
            return place
        mixed = len(kinds) > 1 and name.words & {"event", "type", "metric"} and "value" in map(str.lower, sheet.header)
        if mixed and not request.column:
            raise no_intervals("", f"no {quoted(name.text)} is named as an interval, unless --column says that all are")
    return None


@lru_cache(maxsize=64)
def is_beat_event(cell: str) -> bool:
    return not cell.strip()[:1].isdigit() and Name(cell).interval_rank == 3


def _continuations(main: Column, columns: list[Column]) -> list[Column]:
    """rr2 and rr3 after rr1, or cells beyond the header: filled only when a packet held more beats."""
    found = []
    for column in columns[main.place + 1 :]:
        numbered = column.name.words == main.name.words or not column.name.text
        if not (numbered and column.could_be_intervals and len(column.cells) < 0.9 * len(main.cells)):
            break
        found.append(column)
    return found


def _main(columns: list[Column], sheet: Sheet, request: Request, *, in_events: bool) -> tuple[Column, Meaning]:
    if request.column:
        chosen = columns[find_column([each.name.text for each in columns], request.column)]
        return chosen, _meaning_of(chosen, request)
    ecg = [each for each in columns if each.name.is_ecg and each.is_numeric]
    named = _named(columns)
    if named and not (ecg and request.sample_rate_hz):
        return named, _meaning_of(named, request)
    if ecg:
        return ecg[0], "an ECG"
    numeric = [each for each in columns if each.is_numeric]
    free = [each for each in numeric if not each.name.is_something_else]
    if len(free) > 1:  # Beside other numbers, a counter or an even clock is not the data.
        free = [each for each in free if not each.is_even] or free[-1:]
    if request.sample_rate_hz and free:
        return free[-1], "an ECG"
    has_rate = any(each.name.is_something_else for each in columns) and not in_events
    if found := _unnamed(free, numeric, has_rate=has_rate):
        return found, _meaning_of(found, request)
    if has_rate:
        raise no_intervals(app_of(sheet))
    plain = [each for each in free if not each.rises]
    if (len(plain) == 1 and (request.unit or HEART_RATE_BPM[0] <= plain[0].typical < HEART_RATE_BPM[1])) or len(
        free
    ) == 1:
        only = (plain or free)[0]
        return only, _meaning_of(only, request)  # Its unit is judged later.
    if stamps := [each for each in columns if each.is_stamps and not numeric]:
        return stamps[0], "beat times"
    raise InputError("no column looks like RR intervals; name one with --column, or give an ECG's --sample-rate")


def _named(columns: list[Column]) -> Column | None:
    # A vague name, such as duration, needs values that fit too, and no summaries beside it.
    vague_allowed = not any(each.name.is_summary for each in columns)
    usable = [
        each
        for each in columns
        if (each.name.interval_rank > 1 and each.holds_numbers)
        or (each.name.interval_rank == 1 and each.could_be_intervals and vague_allowed)
    ]
    if not usable:
        return None
    best, *rivals = (
        each for each in usable if each.name.interval_rank == max(other.name.interval_rank for other in usable)
    )
    rivals = [each for each in rivals if each not in _continuations(best, columns) and not _same(best, each)]
    if rivals:
        raise _ambiguous([best, *rivals])
    return best


def _same(first: Column, second: Column) -> bool:
    """The same intervals, perhaps in another unit."""
    if first.values.shape != second.values.shape or not second.typical:
        return False
    return any(np.allclose(first.values, second.values * scale, rtol=2e-3) for scale in (1, 1000, 0.001))


def _unnamed(free: list[Column], numeric: list[Column], *, has_rate: bool) -> Column | None:
    likely = [each for each in free if each.could_be_intervals and not (each.name.is_time and len(numeric) > 1)]
    if len(likely) > 1:  # Not flags.
        likely = [each for each in likely if len(set(each.values.tolist())) > 2] or likely
    if has_rate or len(likely) > 1:
        rates = [each.typical for each in numeric if each.name.is_heart_rate]
        confirmed = [
            each
            for each in likely
            if any(abs(each.typical * rate / whole - 1) < 0.1 for rate in rates for whole in (60, 60_000))
        ]
        if len(confirmed) != 1 and not has_rate:
            raise _ambiguous(likely)
        likely = confirmed[:1] if not any(each.name.is_summary for each in numeric) else []
    beat_times = [each for each in free if each.rises and each.name.is_beat_time]
    return next(iter(likely or beat_times), None)


def _meaning_of(column: Column, request: Request) -> Meaning:
    if column.name.is_ecg or request.sample_rate_hz:
        return "an ECG"
    few_and_named = column.name.interval_rank > 1 and len(column.values) < 10
    whole_seconds = (
        column.step <= 3 and not (column.values % 1).any() and column.values.all()
    )  # Heart rates that happen to rise.
    is_clock = column.rises and not (column.could_be_intervals or few_and_named or whole_seconds)
    return "beat times" if column.is_stamps or is_clock else "intervals"


def _time(others: list[Column], meaning: Meaning) -> Column | None:
    """Stamps, else a named clock, else any column that rises and is no plain counter."""
    clocks = [
        each for each in others if each.is_stamps or (each.is_numeric and each.name.is_time and len(each.values) > 1)
    ]
    clocks += [
        each
        for each in others
        if each.rises and not (each.is_even and each.step == 1) and not each.name.is_something_else
    ]
    if meaning == "an ECG":  # A sample's own time, and not its packet's.
        clocks.sort(key=lambda each: (-len(set(each.cells)), each.is_stamps))
    return next(iter(clocks), None) if meaning != "beat times" else None


def _ambiguous(columns: list[Column]) -> InputError:
    return InputError(f"{' and '.join(map(str, columns[:4]))} could each be the intervals; choose with --column")
