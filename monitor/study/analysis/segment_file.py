"""A file that names stretches of a recording: a start, an end, a label and perhaps a person on each line."""

import logging
import re
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

from monitor.core.errors import InputError
from monitor.core.text import quoted, seconds_in
from monitor.formats import archive, content
from monitor.formats.checks.series import iso_time
from monitor.formats.table import workbook
from monitor.formats.table.dialect import SPACES, split, with_whole_rows
from monitor.formats.table.sheet import SPREADSHEET_ERROR

_START, _END = {"start", "begin", "from", "onset"}, {"end", "stop", "to", "offset"}
_LABEL = {"label", "name", "segment", "condition", "phase", "text", "event", "task", "activity", "description"}
_LABEL |= {"trial", "type"}  # As in BIDS.
_LENGTH = {"duration", "length"}
_PERSON = {"participant", "subject", "person", "wearer", "file", "filename", "recording", "id", "pid", "sub"}
_UNIT = re.compile(r"(?i)[\[(]?(|-|s|secs?|seconds?|[hm:]*m:ss)[\])]?")
MOST_TITLES = 20
_OF_A_TIME = {"time", "timestamp", "date", "datetime", "at", "in", "t", "s", "sec", "secs", "second", "seconds"}
# Audacity follows a label with a line of frequencies that begins with a backslash.
_NO_ROW = re.compile(r'[\s,;"]*$|\s*\\|"?sep=', re.IGNORECASE)
_COMMENT = re.compile(rf"\s*(?!{SPREADSHEET_ERROR.pattern})#")
log = logging.getLogger(__name__)


class TimeRange(NamedTuple):
    """This is one labelled stretch of a recording, as a row of the file gives it.

    Its times are seconds from the recording's start, or datetimes, with or without a zone.
    """

    start: float | datetime
    end: float | datetime
    label: str
    as_time_of_day: time | None = None  # The start as a time of day, if its text could also be one.
    person: str = ""  # Or the name of a file. Without one, the range is everyone's.
    is_in_run: bool = False  # It is an event of BIDS, whose seconds count from the start of the run.


class _Columns(NamedTuple):
    start: int
    end: int
    label: int | None
    person: int | None = None
    ends_by_length: bool = False
    is_bids: bool = False


def read_ranges(path: Path) -> list[TimeRange]:
    """Read the file, with or without a header, or raise InputError that names the line."""
    try:
        with content.opened(path) as (stream, size_bytes):
            raw = content.read_all(stream, size_bytes)
        decoded = content.decode(_as_text(raw) if archive.is_zip(raw) else raw)
        if decoded is None:
            raise InputError(
                "this is no text file; save it as CSV or xlsx, with a start, an end and a label on each line"
            )
        ranges = _ranges_in(with_whole_rows(decoded.text))
        if decoded.guessed_code_page and not all(each.label.isascii() for each in ranges):
            log.warning("%s: it is not UTF-8, so its labels were read as Windows-1252", path)
        return ranges
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def _as_text(raw: bytes) -> bytes:
    with archive.open_zip(raw) as files:
        return workbook.first_sheet_as_text(raw, files).encode() if workbook.is_workbook(files) else raw


def _ranges_in(text: str) -> list[TimeRange]:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not _NO_ROW.match(line)]
    lines = lines[next((place for place, (_, line) in enumerate(lines[:MOST_TITLES]) if _is_header(line)), 0) :]
    first_number, first = next((each for each in lines if not _COMMENT.match(each[1])), (0, ""))
    ranges: list[TimeRange] = []
    separator, columns = _separator_of(first), None
    for number, line in lines:
        cells = [cell.strip() for cell in split(line, separator)]
        try:
            if number == first_number and not re.match(r"[-+.]?\d", cells[0]):
                columns = _columns_in(cells)
            elif ranges or not all(map(_UNIT.fullmatch, cells)):
                ranges += _ranges_of(cells, columns, separator, len(ranges) + 1)
        except ValueError as error:
            if not _COMMENT.match(line):  # With its times in place, it is a row whose label begins with #.
                raise InputError(f"line {number}: {error}") from None
    if not ranges:
        raise InputError("it holds no segment; give a start, an end and a label on each line")
    return ranges


def _separator_of(line: str) -> str:
    """Return the first separator that gives two times, or else the first in the line; a label may hold the others."""
    present = [each for each in ("\t", ";", ",", "|", SPACES) if len(split(line, each)) > 1] or [","]
    return next((each for each in present if None not in map(_time_in, split(line, each)[:2])), present[0])


def _is_header(line: str) -> bool:
    """Whether the line names the columns. A title above it may mention a start and an end too, but in prose."""
    cells = split(line, _separator_of(line))
    try:
        return not _COMMENT.match(line) and bool(_columns_in(cells)) and not any(map(_time_in, cells))
    except ValueError:
        return False


def _columns_in(header: list[str]) -> _Columns:
    if {"onset", "duration"} <= set(header):  # BIDS allows any further columns, whose names must not be guessed at.
        onset, duration = header.index("onset"), header.index("duration")
        guessed = _columns_in(["start", "end", *("" if each in ("onset", "duration") else each for each in header)])
        label, person = (None if at is None else at - 2 for at in (guessed.label, guessed.person))
        is_bids = "trial_type" in header  # Then an id or a file is a stimulus's.
        person = None if is_bids and person is not None and header[person] in ("id", "file") else person
        return _Columns(onset, duration, header.index("trial_type") if is_bids else label, person, True, True)
    spaced = (re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).casefold() for cell in header)
    words = [set(re.findall(r"[a-z]+", re.sub(r"[hm:]*m:ss|(?=time)", " ", each))) for each in spaced]
    start, end, length = (
        next((at for at, each in enumerate(words) if each & kind), None) for kind in (_START, _END, _LENGTH)
    )
    end, ends_by_length = (length, True) if end is None else (end, False)
    if start is None or end is None or start == end:
        raise ValueError(f"the header must name a start and an end or a duration, unlike {quoted(', '.join(header))}")
    if unknown := (words[start] | words[end]) - _START - _END - _LENGTH - _OF_A_TIME - _LABEL:
        raise ValueError(f"{quoted(min(unknown))} may be another unit; give seconds, M:SS, H:MM:SS or a date and time")
    others = [at for at, each in enumerate(words) if each and at not in (start, end, length)]
    people = [at for at in others if words[at] & _PERSON and words[at] <= _PERSON | {"name", "number", "no", "code"}]
    person = min(people, key=lambda at: words[at] == {"id"}, default=None)
    others = [at for at in others if at not in people]
    named = [at for at in others if words[at] & _LABEL]
    return _Columns(start, end, next(iter(named or others[-1:]), None), person, ends_by_length)


def _ranges_of(cells: list[str], columns: _Columns | None, separator: str, number: int) -> list[TimeRange]:
    """A row's range, unless it is an event that lasts no time. A label in the last column may hold the separator."""
    if columns is None and len(cells) > 3 and _time_in(cells[2]) is not None:
        raise ValueError("it begins with three numbers; add a header that names the start and the end")
    *places, ends_by_length, is_bids = columns or _Columns(0, 1, 2)
    start, end, label, person = (cells[at] if at is not None and at < len(cells) else "" for at in places)
    if columns is None or (places[:3] == [0, 1, 2] and separator == SPACES):
        label = separator.join(cells[2:]).rstrip(separator)
    if ends_by_length and ("n/a" in (start.lower(), end.lower()) or _time_in(end) == 0):
        return []
    if is_bids and start.startswith("-") and isinstance(early_s := _time_in(start[1:]), float):
        early = _range_of("0", end, label, number, True)
        return [TimeRange(-early_s, _as_number(early.end) - early_s, early.label, None, person, True)]
    return [_range_of(start, end, label, number, bool(ends_by_length))._replace(person=person, is_in_run=bool(is_bids))]


def _range_of(start_text: str, end_text: str, label: str, number: int, ends_by_length: bool) -> TimeRange:
    start, end = _time_in(start_text), _time_in(end_text)
    if start is None or end is None:
        wrong = start_text if start is None else end_text
        raise ValueError(f"{quoted(wrong)} is no time; give seconds, M:SS, H:MM:SS or 2026-03-14 09:30:00")
    if ends_by_length and not isinstance(end, datetime):
        end = start + timedelta(seconds=end) if isinstance(start, datetime) else start + end
    if type(start) is not type(end):
        raise ValueError("give both times from the start, or both with their date")
    if not _as_number(start) < _as_number(end):
        raise ValueError(f"the end, {quoted(end_text)}, is not after the start, {quoted(start_text)}")
    on_a_clock = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:\d\d)?", start_text)
    as_time_of_day = time(int(on_a_clock[1]), int(on_a_clock[2])) if on_a_clock else None
    return TimeRange(start, end, label or f"segment {number}", as_time_of_day)


def _time_in(cell: str) -> float | datetime | None:
    text = cell.strip().replace(",", ".")
    seconds = float(text) if re.fullmatch(r"\d(\.\d+)?[eE][-+]?\d\d?", text) else seconds_in(text)
    return datetime.fromisoformat(cell.strip()) if seconds is None and iso_time(cell) else seconds


def _as_number(moment: float | datetime) -> float:
    return moment.timestamp() if isinstance(moment, datetime) else moment
