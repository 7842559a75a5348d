"""The part that each column of a table plays."""

import itertools
import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from monitor.core.text import quoted
from monitor.formats.checks.names import Name
from monitor.formats.request import Request, no_intervals
from monitor.formats.table.choice import Meaning, choose_main, meaning_of
from monitor.formats.table.column import Column, slots_after
from monitor.formats.table.flags import Flag, flags_among
from monitor.formats.table.rows import Rows
from monitor.formats.table.sheet import Sheet

MOST_IN_A_PACKET, MOST_KINDS = 9, 50
_VARIABILITY = ({"hrv"}, {"heart", "rate", "variability"})  # What some loggers call their intervals.
_CLOCK_TIME = re.compile(r"\d[:.h]\d\d[:.m]\d\d")


class Events(NamedTuple):
    """In a table with a kind and a value on each row: the column of the kinds, and that of the beats."""

    place: int
    kind: str

    def are_beats(self, rows: Rows) -> list[bool]:
        """Tell which of the rows are beats."""
        return [cell.strip().casefold() == self.kind.casefold() for cell in rows.at(self.place)]


@dataclass
class Roles:
    """This class records which column of a table holds the beats, and which hold times, labels and the like."""

    main: Column
    meaning: Meaning
    more: tuple[int, ...] = ()  # Columns with further intervals of the same row.
    events: Events | None = None
    time: Column | None = None
    start: Column | None = None  # Stamps that give only the start, since `time` is more exact.
    date: Column | None = None
    flags: list[Flag] = field(default_factory=list)
    unread_time: Column | None = None  # It holds times of day that are written in no known way.
    label: Column | None = None
    marker: Column | None = None
    heart_rate: Column | None = None
    motion: dict[str, int] = field(default_factory=dict)  # The places of `movement` and `walking`.


def assign_roles(sheet: Sheet, request: Request) -> Roles:
    """Decide from the first rows which column holds the beats, and which the times, labels and markers."""
    events = _events_in(sheet, request)
    if events and request.column and request.column.casefold() == events.kind.casefold():
        request = replace(request, column=None)
    rows = sheet.sample if events is None else sheet.sample.only(events.are_beats(sheet.sample))
    columns = [Column(place, name, rows.at(place)) for place, name in enumerate(sheet.names)]
    candidates = columns if request.column else [each for each in columns if not each.name.is_person] or columns
    main = choose_main(candidates, sheet, request, in_events=events is not None)
    motion = {each.name.motion: each.place for each in columns if each.name.motion and each is not main}
    roles = Roles(main, meaning_of(main, request), events=events, motion=motion)
    others = [
        each
        for each in columns
        if each is not main
        and each.place not in (events and events.place, *motion.values())
        and not each.name.is_person
    ]
    roles.time = _time(others, roles.meaning)
    if roles.time and roles.time.name.text == "time_s":  # As `convert --all-columns` writes it.
        roles.start = next((each for each in others if each.is_stamps), None)
    roles.date = next((each for each in others if each.is_dates), None)
    if not roles.time:
        roles.unread_time = next((each for each in others if _is_unread_time(each)), None)
    roles.heart_rate = next((each for each in others if each.name.is_heart_rate and each.is_numeric), None)
    roles.label = next((each for each in others if each.name.is_label), None)
    roles.marker = next((each for each in others if each.name.is_marker and each is not roles.time), None)
    if roles.meaning == "intervals" and roles.main.name.interval_rank > 1:
        roles.more = _continuations(main, columns)
    roles.flags = list(flags_among(columns, main, roles.more))
    return roles


def _events_in(sheet: Sheet, request: Request) -> Events | None:
    """Find the kind that `--column` names, or that is named as intervals. Raise InputError if there are only others."""
    if len(sheet.names) < 2 or any(name.interval_rank > 1 for name in sheet.names):
        return None
    for place, name in enumerate(sheet.names):
        cells = [cell.strip() for cell in sheet.sample.at(place)]
        kinds = {each: Name(each) for each in list(dict.fromkeys(cells))[:MOST_KINDS] if each[:1].isalpha()}
        if 2 * cells.count("") > len(cells):  # It holds notes.
            continue
        asked = [each for each in kinds if each.casefold() == (request.column or "").casefold()]
        if found := asked or [each for each, own in kinds.items() if own.interval_rank == 3]:
            return Events(place, found[0])
        take_turns = sum(a != b for a, b in itertools.pairwise(cells)) > 3 * len(kinds)  # Unlike labels.
        is_named = name.words & {"event", "type", "metric"} and "value" in map(str.lower, sheet.header)
        if len(kinds) > 1 and (is_named or (take_turns and any(each.is_something_else for each in kinds.values()))):
            if found := [each for each, own in kinds.items() if own.words in _VARIABILITY]:
                return Events(place, found[0])
            if not request.column:
                listed = ", ".join(map(quoted, list(kinds)[:8]))
                raise no_intervals(
                    "", f"its rows are of several kinds, {listed}, unless --column names that of the beats"
                )
    return None


def _continuations(main: Column, columns: list[Column]) -> tuple[int, ...]:
    if numbered := tuple(each.place for each in slots_after(main, columns)):
        return numbered
    following = columns[main.place + 1 :]
    places = [
        each.place for each in itertools.takewhile(lambda each: not each.name.text and each.could_be_slot, following)
    ]
    # Later rows may be longer than any of the first.
    return tuple(places if len(places) < len(following) else range(main.place + 1, main.place + MOST_IN_A_PACKET))


def _is_unread_time(column: Column) -> bool:
    is_text = len(set(column.cells)) > 1 and not (column.is_numeric or column.is_dates or column.is_stamps)
    return is_text and bool(column.name.is_time or _CLOCK_TIME.search(column.cells[0]))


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
