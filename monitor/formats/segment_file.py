"""A file that names stretches of a recording: a start, an end and a label on each line."""

import re
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from monitor.core.errors import InputError
from monitor.core.text import quoted, seconds_in
from monitor.formats import content
from monitor.formats.series import iso_time
from monitor.formats.table.dialect import SPACES, split

_HEADINGS = (r"(start|begin|from|onset)", r"(end|stop|to\b|to_|offset)", r"(label|name|segment|condition|phase|text)")
_OTHER_UNIT = re.compile(r"(?<![a-z])(ms|msec|millis[a-z]*|min[a-z]*|h|hours?|samples?|beats?)(?![a-z])")


class Period(NamedTuple):
    """Its times are seconds from the recording's start, or moments."""

    start: float | datetime
    end: float | datetime
    label: str


def read_periods(path: Path) -> list[Period]:
    """Read the file, with or without a header, or raise InputError that names the line."""
    try:
        with content.opened(path) as (stream, size_bytes):
            decoded = content.decode(content.whole(stream, size_bytes))
        if decoded is None:
            raise InputError("this is no text file; save it as CSV, with a start, an end and a label on each line")
        return _periods_in(decoded.text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def _periods_in(text: str) -> list[Period]:
    # Audacity follows a label with a line of frequencies that begins with a backslash.
    skipped = re.compile(r'[\s,;"]*$|\s*[#\\]|"?sep=', re.IGNORECASE)
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not skipped.match(line)]
    periods: list[Period] = []
    separator, places = _separator_of(lines[0][1]) if lines else ",", None
    for number, line in lines:
        cells = [cell.strip() for cell in split(line, separator)]
        try:
            if number == lines[0][0] and not re.match(r"[-+.]?\d", cells[0]):
                places = _places_in(cells)
            else:
                periods.append(_period(_in_order(cells, places, separator), len(periods) + 1))
        except ValueError as error:
            raise InputError(f"line {number}: {error}") from None
    if not periods:
        raise InputError("it holds no segment; give a start, an end and a label on each line")
    return periods


def _separator_of(line: str) -> str:
    """The first that gives two times, or else the first that is there: a label may hold any of the others."""
    present = [each for each in ("\t", ";", ",", "|", SPACES) if len(split(line, each)) > 1] or [","]
    return next((each for each in present if None not in map(_time_in, split(line, each)[:2])), present[0])


def _places_in(header: list[str]) -> list[int | None]:
    names = [cell.casefold() for cell in header]
    places = [next((at for at, name in enumerate(names) if re.match(each, name)), None) for each in _HEADINGS]
    if places[0] is None or places[1] is None:
        raise ValueError(f"the header must name a start and an end, unlike {quoted(', '.join(header))}")
    if any(_OTHER_UNIT.search(re.sub(r"h+:mm.*", "", names[at])) for at in (places[0], places[1])):
        raise ValueError("the header names another unit; give seconds, M:SS, H:MM:SS or a date and time")
    unnamed = (at for at in range(len(names)) if at not in places)
    return [places[0], places[1], next(unnamed, None) if places[2] is None else places[2]]


def _in_order(cells: list[str], places: list[int | None] | None, separator: str) -> list[str]:
    if places is None or (places == [0, 1, 2] and separator == SPACES):
        return [*[*cells, ""][:2], separator.join(cells[2:]).rstrip(separator)]
    return [cells[at] if at is not None and at < len(cells) else "" for at in places]


def _period(cells: list[str], number: int) -> Period:
    start, end = map(_time_in, cells[:2])
    if start is None or end is None:
        wrong = cells[0] if start is None else cells[1]
        raise ValueError(f"{quoted(wrong)} is no time; give seconds, M:SS, H:MM:SS or 2026-03-14 09:30:00")
    if type(start) is not type(end):
        raise ValueError("give both times from the start, or both with their date")
    if not _as_number(start) < _as_number(end):
        raise ValueError(f"the end, {quoted(cells[1])}, is not after the start, {quoted(cells[0])}")
    return Period(start, end, cells[2] or f"segment {number}")


def _time_in(cell: str) -> float | datetime | None:
    seconds = seconds_in(cell.strip().replace(",", "."))
    return iso_time(cell) if seconds is None else seconds


def _as_number(time: float | datetime) -> float:
    return time.timestamp() if isinstance(time, datetime) else time
