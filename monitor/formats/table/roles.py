"""The part that each column of a table plays."""

import itertools
from dataclasses import dataclass, field
from functools import lru_cache

from monitor.core.text import quoted
from monitor.formats.checks.names import Name
from monitor.formats.request import Request, no_intervals
from monitor.formats.table.choice import Meaning, choose_main, meaning_of
from monitor.formats.table.column import Column
from monitor.formats.table.sheet import Sheet

MOST_IN_A_PACKET = 9


@dataclass
class Roles:
    """This class records which column of a table holds the beats, and which hold times, labels and the like."""

    main: Column
    meaning: Meaning
    more: tuple[int, ...] = ()  # Columns with further intervals of the same row.
    events: int | None = None  # In a table of mixed events, the column that names them.
    time: Column | None = None
    start: Column | None = None  # Stamps that give only the start, since `time` is more exact.
    date: Column | None = None
    offline: Column | None = None
    label: Column | None = None
    marker: Column | None = None
    heart_rate: Column | None = None
    motion: dict[str, int] = field(default_factory=dict)  # The places of `movement` and `walking`.


def assign_roles(sheet: Sheet, request: Request) -> Roles:
    """Decide from the first rows which column holds the beats, and which the times, labels and markers."""
    events = _event_column(sheet, request)
    rows = sheet.sample if events is None else sheet.sample.only(list(map(is_beat_event, sheet.sample.at(events))))
    columns = [Column(place, name, rows.at(place)) for place, name in enumerate(sheet.names)]
    main = choose_main(columns, sheet, request, in_events=events is not None)
    motion = {each.name.motion: each.place for each in columns if each.name.motion and each is not main}
    roles = Roles(main, meaning_of(main, request), events=events, motion=motion)
    others = [each for each in columns if each is not main and each.place not in (events, *motion.values())]
    roles.time = _time(others, roles.meaning)
    if roles.time and roles.time.name.text == "time_s":  # As `convert --all-columns` writes it.
        roles.start = next((each for each in others if each.is_stamps), None)
    roles.date = next((each for each in others if each.is_dates), None)
    roles.offline = next((each for each in others if each.name.flags_as_bad), None)
    roles.heart_rate = next((each for each in others if each.name.is_heart_rate and each.is_numeric), None)
    roles.label = next((each for each in others if each.name.is_label), None)
    roles.marker = next((each for each in others if each.name.is_marker and each is not roles.time), None)
    if roles.meaning == "intervals" and roles.main.name.interval_rank > 1:
        roles.more = _continuations(main, columns)
    return roles


def _event_column(sheet: Sheet, request: Request) -> int | None:
    """In a table of mixed events, the column that says which rows are beats."""
    if len(sheet.names) < 2 or any(name.interval_rank > 1 for name in sheet.names):
        return None
    for place, name in enumerate(sheet.names):
        kinds = {cell.strip() for cell in sheet.sample.at(place)[:200] if cell.strip()}
        if any(map(is_beat_event, kinds)):
            return place
        mixed = len(kinds) > 1 and name.words & {"event", "type", "metric"} and "value" in map(str.lower, sheet.header)
        if mixed and not request.column:
            raise no_intervals("", f"no {quoted(name.text)} is named as an interval, unless --column says that all are")
    return None


@lru_cache(maxsize=64)
def is_beat_event(cell: str) -> bool:
    """Whether a cell names a raw interval, as the beats' rows do in a table of mixed events."""
    return not cell.strip()[:1].isdigit() and Name(cell).interval_rank == 3


def _continuations(main: Column, columns: list[Column]) -> tuple[int, ...]:
    following = columns[main.place + 1 :]
    places = [each.place for each in itertools.takewhile(lambda each: each.continues(main), following)]
    # Later rows may be longer than any of the first.
    return tuple(places if len(places) < len(following) else range(main.place + 1, main.place + MOST_IN_A_PACKET))


def _time(others: list[Column], meaning: Meaning) -> Column | None:
    """Choose the time column: stamps, else a named clock, else any column that rises and is no plain counter."""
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
