"""Tables that hold several series: the rows of several people, or a column for each segment of one recording."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, Intervals, Note
from monitor.core.text import quoted
from monitor.formats.checks.names import find_column
from monitor.formats.checks.series import from_beat_times
from monitor.formats.request import NAMES_LISTED, Request, SeveralPeopleError, unit_by_size
from monitor.formats.table.dialect import split
from monitor.formats.table.numbers import parse_column
from monitor.formats.table.sheet import Sheet

FEWEST_ROWS_A_PERSON = 5  # With fewer, the column counts the rows or the packets.
FITS_WITHIN = 0.3  # Of the usual interval.
_SEGMENT = re.compile(r"(?i)(?:segment[ _]?)?(\d{1,3})")


def lines_by_person(sheet: Sheet) -> dict[str, list[int]]:
    """Return the line numbers of each person's rows, if a column names people. An empty cell repeats the one above."""
    named = sorted((name.words <= {"id", "name"}, place) for place, name in enumerate(sheet.names) if name.is_person)
    if not named or len(sheet.names) < 2:
        return {}
    people, name = defaultdict[str, list[int]](list), "nobody"
    for numbers, rows in sheet.chunks():
        for number, cell in zip(numbers.tolist(), rows.at(named[0][1]), strict=True):
            people[name := cell.strip() or name].append(number)
    is_counter = sum(map(len, people.values())) < FEWEST_ROWS_A_PERSON * len(people) and len(people) > 1
    return {} if is_counter else people


def chosen_person(names: Sequence[str], wanted: str | None, read_person: Callable[[str], Intervals]) -> str:
    """Return the person who is wanted, or raise InputError that lists them all."""
    alike = [each for each in names if each == wanted] or [
        each for each in names if each.casefold() == (wanted or each).casefold()
    ]
    if len(alike) == 1:
        return alike[0]
    listed = ", ".join(map(quoted, names[:NAMES_LISTED])) + " and more" * (len(names) > NAMES_LISTED)
    if wanted:
        raise InputError(f"--participant {quoted(wanted)} is none of its people: {listed}")
    raise SeveralPeopleError(f"it holds {len(names)} people: {listed}; choose with --participant", names, read_person)


def read_segments(sheet: Sheet, kind: str, request: Request) -> Intervals | None:
    """Read MindWare's numbered columns, or return None. Each begins and ends with a part of an interval."""
    header = sheet.header or [cell.strip() for cell in split(sheet.lines[sheet.start], sheet.separator)]
    numbers = [int(found[1]) if (found := _SEGMENT.fullmatch(cell)) else 0 for cell in header if cell]
    if not (numbers and all(numbers) and (np.diff(numbers) > 0).all() and (sheet.header or numbers[0] == 1)):
        return None
    cells = ([cell for _, rows in sheet.chunks() for cell in rows.at(place)] for place in range(len(numbers)))
    columns = [values[values > 0] for values in (parse_column(each[not sheet.header :]) for each in cells)]
    usable = [(number, each) for number, each in zip(numbers, columns, strict=True) if len(each) > 3]
    if not usable or request.unit or any(unit_by_size(float(np.median(each))) != "ms" for _, each in usable):
        return None
    joins = [b == a + 1 and _goes_on(before, after) for (a, before), (b, after) in pairwise(usable)]
    if 2 * sum(joins) < sum(b == a + 1 for (a, _), (b, _) in pairwise(usable)):  # They may as well be numbered people.
        return None
    if request.column:
        wanted = numbers[find_column(header, request.column)]
        usable, joins = [each for each in usable if each[0] == wanted], []
    return _joined(usable, joins, f"{kind}, a column for each segment, in ms")


def _goes_on(before_ms: Floats, after_ms: Floats) -> bool:
    """Whether the end of one segment and the start of the next make one interval."""
    usual_ms = np.median([*before_ms[-4:-1], *after_ms[1:4]])
    return bool(abs(before_ms[-1] + after_ms[0] - usual_ms) < FITS_WITHIN * usual_ms)


def _joined(segments: Sequence[tuple[int, Floats]], joins: Sequence[bool], description: str) -> Intervals:
    runs_s, starts_s, now_s = list[Floats](), list[float](), 0.0
    last_number, length_s = segments[0][0] - 1, segments[0][1].sum() / 1000
    for (number, values_ms), goes_on in zip(segments, [False, *joins], strict=False):
        now_s, last_number = now_s + (number - last_number - 1) * length_s, number  # A missing one takes its time.
        times_s = now_s + np.cumsum(values_ms) / 1000
        runs_s.append(np.append(runs_s.pop() if goes_on else [], times_s[:-1]))
        starts_s.append(now_s)
        now_s = times_s[-1]
    intervals = from_beat_times(runs_s, description, None)
    beats = np.searchsorted(intervals.time_s + runs_s[0][0], starts_s).tolist()
    markers = tuple(Note(beat, f"segment {number}") for beat, (number, _) in zip(beats, segments, strict=True))
    return replace(intervals, markers=markers if len(markers) > 1 else (), lead_s=float(runs_s[0][0]))
