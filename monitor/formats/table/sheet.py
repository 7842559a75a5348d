"""A table's anatomy: its title lines, its header, and where its data begins."""

import copy
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.core.errors import InputError
from monitor.formats.checks.names import Name
from monitor.formats.limits import LONGEST_LINE, TITLE_LINES, refuse_count
from monitor.formats.table.dialect import ONE_COLUMN, SPACES, find_separator, split, with_whole_rows
from monitor.formats.table.numbers import parse_number
from monitor.formats.table.rows import MOST_COLUMNS, Rows
from monitor.formats.table.stamps import DATE, epoch_scale, is_stamp

OPENING_LINES = 300
SAMPLE_ROWS = 3000
ROWS_AT_ONCE = 20_000
CHARACTERS_AT_ONCE = 8_000_000
FOOTER_LINES = 12
_NOTHING = ' \t,;|"\u00a0'

_UNQUOTED_LIST = re.compile(r"(?<=,)\[\d[\d., ]{0,200}\]")
SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_STATED_RATE = re.compile(r"(?i)(?:sampl\w*[ _]?(?:rate|freq)\w*|\bfs)\D{0,10}(\d+(?:,000)?(?:\.\d+)?) ?(khz)?")
_STATED_UNIT = re.compile(r"(?i)(?:\bunits? *[:=] *|\bin |[(\[])(m?s|msec|sec|(?:milli)?seconds?)\b")
_SUMMARY_ROW = re.compile(r"(?i)(grand )?(total|sum|summe|mean|average|avg|min|max|sd|count)s?:?")


def is_value(cell: str) -> bool:
    """Whether the cell is a number, a time stamp or a date."""
    return parse_number(cell) is not None or is_stamp(cell) or bool(DATE.fullmatch(cell.strip()))


class Sheet:
    """This class splits a table's text into titles, header and data, and hands out the rows in chunks."""

    def __init__(self, text: str, separator: str | None = None) -> None:
        refuse_count(text.count("\n") - TITLE_LINES, "rows")
        if "[" in text:  # The commas of an unquoted list separate no cells.
            text = _UNQUOTED_LIST.sub(lambda found: found[0].replace(",", " "), text)
        # A tuple of strings is left alone by the garbage collector, which would walk a list again and again.
        self.lines = tuple(with_whole_rows(text).split("\n"))
        self.ends_cleanly = not self.lines[-1].strip()
        if max(map(len, self.lines)) > LONGEST_LINE:
            raise InputError(f"a line is over the limit of {LONGEST_LINE // 1_000_000} million characters")
        self._unfold_single_row()
        opening = list(itertools.islice(self._nonblank_lines(0), OPENING_LINES))
        if not opening:
            raise InputError("the file is empty")
        heads = [self.lines[place][:10_000] for place in opening]
        self.separator = separator or find_separator(heads)
        rows = [[cell.strip() for cell in split(line, self.separator)][:MOST_COLUMNS] for line in heads]
        first = 1 if _is_numbered_header(rows) else _first_data_row(rows)
        self.start = opening[first]
        self.titles = heads[:first]
        self.header = self._header(rows[:first], rows[first])
        self.footer_lines = self._cut_footer()
        self.line_count = len(self.lines)
        self._numbers: NDArray[np.int64] | None = None  # Of the lines, if some were taken out.

    def release_rows(self) -> None:
        """Keep only the lines of the sample. The rest take more memory than all that is worked out from them."""
        self.lines = self.lines[: self.start + SAMPLE_ROWS]

    def _cut_footer(self) -> list[int]:
        """Drop the rows of totals and means below the data, and return their line numbers."""
        found = []
        for place in reversed(range(max(self.start + 1, len(self.lines) - FOOTER_LINES), len(self.lines))):
            cells = [cell.strip() for cell in split(self.lines[place][:10_000], self.separator) if cell.strip()]
            if cells and not _SUMMARY_ROW.fullmatch(cells[0]):
                break
            found += [place + 1] * bool(cells)
        if found:
            self.lines = self.lines[: found[-1] - 1]
            self.ends_cleanly = True
        return found[::-1]

    def _nonblank_lines(self, start: int) -> Iterator[int]:
        return (place for place in range(start, len(self.lines)) if self.lines[place].strip(_NOTHING))

    def _unfold_single_row(self) -> None:
        """Put each value on a line of its own if the whole series is written along one line."""
        filled = list(itertools.islice(self._nonblank_lines(0), 3))
        if 0 < len(filled) < 3 and re.fullmatch(r"[\d.,;\s]+", last := self.lines[filled[-1]]):
            refuse_count(max(map(last.count, ",; \t")), "values")
            cells = re.split(r"[;\s]+" if re.search(r"\d[;\s]", last.strip()) else r",\s*", last.strip(_NOTHING))
            if len(cells) > 4 and (len(filled) == 1 or not re.search(r"[\d,;\t]", self.lines[filled[0]])):
                self.lines = (*self.lines[: filled[-1]], *cells)

    def _header(self, above: list[list[str]], data: list[str]) -> list[str]:
        """Return the names of the columns, or an empty list if there is no header."""
        candidates = [[row[0].lstrip("#% "), *row[1:]] for row in above if row]
        if self.separator == SPACES:
            candidates = [_rejoined(row) for row in candidates]
        if len(candidates) > 1 and all(_is_unit(cell) for cell in candidates[-1]):
            units = candidates.pop()
            candidates[-1] = [
                f"{name} {unit}".strip() for name, unit in itertools.zip_longest(candidates[-1], units, fillvalue="")
            ]
        width = max((place for place, cell in enumerate(data, 1) if cell), default=1)
        if candidates and len(candidates[-1]) == width - 1 and data[0] == "1" and self.titles[-1].startswith('"'):
            return ["", *candidates[-1]]  # R does not name its row numbers.
        for row in reversed(candidates):
            names = [Name(cell) for cell in row]
            fits = len(row) >= width or (len(row) > 1 and names[-1].interval_rank == 3)
            if (
                fits
                and any(name.interval_rank or name.is_ecg or name.is_heart_rate for name in names)
                and ":" not in row[0]
            ):
                return row
        last = candidates[-1] if candidates else []
        is_title = not last or len(last) < width or any(map(is_value, last)) or self.titles[-1].lstrip().startswith("#")
        return [] if is_title else last

    @cached_property
    def sample(self) -> Rows:
        """The first rows of data."""
        return next(self.chunks(SAMPLE_ROWS))[1]

    @cached_property
    def names(self) -> list[Name]:
        """A name for each column, which is empty where the header gives none."""
        width = min(max(len(self.header), len(self.sample.columns)), MOST_COLUMNS)
        return [Name(text) for text in [*self.header, *[""] * width][:width]]

    @cached_property
    def stated_rate_hz(self) -> float | None:
        """The sample rate that the titles give."""
        if stated := _STATED_RATE.search(" ".join(self.titles)):
            return float(stated[1].replace(",", "")) * (1000 if stated[2] else 1)
        # Empatica gives the start as a Unix time, and then the rate.
        start, rate, *_ = [*(parse_number(line[:50].partition(",")[0]) or 0 for line in self.lines[:2]), 0]
        return rate if start > 1e9 and epoch_scale(start) == 1 and rate in (1, 4, 8, 32, 64) else None

    @cached_property
    def stated_unit(self) -> str | None:
        """The unit of time that the titles give."""
        return Name(stated[1]).unit if (stated := _STATED_UNIT.search(" ".join(self.titles))) else None

    def only(self, numbers: Sequence[int]) -> "Sheet":
        """Return the table with only the rows that have these line numbers, which they keep."""
        part = copy.copy(self)
        part.__dict__.pop("sample", None)
        part.lines = (*self.lines[: self.start], *(self.lines[each - 1] for each in numbers))
        part._numbers, part.footer_lines = np.array([*range(1, self.start + 1), *numbers]), []
        return part

    def chunks(self, size: int = ROWS_AT_ONCE) -> Iterator[tuple[NDArray[np.int64], Rows]]:
        """Rows of data with their line numbers, without blank lines, comments and repeated headers."""
        skipped = {"", *(line.strip(_NOTHING) for line in self.titles)}
        for first, lines in self._slices(size):
            places = np.arange(first, first + len(lines))
            numbers = places + 1 if self._numbers is None else self._numbers[places]
            bare = list(map(str.strip, lines, itertools.repeat(_NOTHING)))
            joined = "".join(bare)
            if not skipped.isdisjoint(bare) or "#" in joined or "%" in joined:
                wanted = [text not in skipped and not _is_comment(text) for text in bare]
                lines, numbers = tuple(itertools.compress(lines, wanted)), numbers[wanted]
            yield numbers, Rows.of(lines, self.separator)

    def _slices(self, size: int) -> Iterator[tuple[int, tuple[str, ...]]]:
        """Yield the lines in slices, which are shorter where lines are long, since cells take many times the memory."""
        first = self.start
        while lines := self.lines[first : first + size]:
            while len(lines) > 1 and sum(map(len, lines)) > CHARACTERS_AT_ONCE:
                lines = lines[: len(lines) // 2]
            yield first, lines
            first += len(lines)

    @property
    def kind(self) -> str:
        """The word for it in a description: "list" if it has one column, and else "table"."""
        return "list" if self.separator == ONE_COLUMN or len(self.names) == 1 else "table"


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"(?i)[\[('\s]*(|m?s(ec)?|seconds|bpm|[muµ]v|1/min|%|hh:mm:ss\S*)[\])'\s]*", cell))


def _rejoined(words: list[str]) -> list[str]:
    """Join each unit to the name before it, in a header that was split at spaces."""
    return re.split(r" (?![\[(])", " ".join(words).strip())


def _is_numbered_header(rows: list[list[str]]) -> bool:
    """Whether the first row is pandas's default header 0, 1, 2. A lone 0 above rising numbers is a beat time."""
    names = [cell for cell in rows[0] if cell]
    if len(rows) < 4 or names != [str(place) for place in range(len(names))]:
        return False
    below = [parse_number(row[-1]) or 0 for row in rows[1:] if row]
    return bool(len(names) > 1 or not rows[0][0] or (np.mean(np.diff(below) >= 0) < 0.9 and min(below) > 0))


def _first_data_row(rows: list[list[str]]) -> int:
    """The first row of the usual shape, or an earlier one that is damaged and not a title."""
    shapes = [
        frozenset() if _is_no_data(row) else frozenset(at for at, cell in enumerate(row) if is_value(cell))
        for row in rows
    ]
    counted = Counter(shape for shape in shapes if shape)
    if not counted:
        raise InputError("it holds no numbers, so no intervals")
    usual = counted.most_common(1)[0][0]
    first = next(place for place, shape in enumerate(shapes) if shape >= usual)
    for place in reversed(range(first)):
        if not shapes[place] and _names_columns(rows[place], max(usual) + 1):
            below = (
                later
                for later in range(place + 1, first)
                if not (_is_no_data(rows[later]) or all(map(_is_unit, rows[later])))
            )
            return next(below, first)
    while first > 0 and not _is_no_data(rows[first - 1]) and _resembles(rows[first - 1], rows[first]):
        first -= 1
    return first


def _is_comment(text: str) -> bool:
    return text.startswith(("#", "%")) and not SPREADSHEET_ERROR.match(text)


def _is_no_data(row: list[str]) -> bool:
    if not row or _is_comment(row[0]):
        return True
    return "IBI" in map(str.upper, row[1:]) and bool(
        epoch_scale(parse_number(row[0] or row[1]) or 0)
    )  # Empatica's header


def _names_columns(row: list[str], width: int) -> bool:
    telling = any(name.interval_rank or name.is_time or name.is_heart_rate for name in map(Name, row))
    return telling and len(row) >= width and not _is_no_data(row) and not any(":" in cell for cell in row)


def _resembles(row: list[str], data: list[str]) -> bool:
    """Whether the row has as many cells as the data row, and starts like it or has a similar number in some column."""
    if len(row) != len(data):
        return False
    for value, model in zip(map(parse_number, row), map(parse_number, data), strict=True):
        if value and model and 0.5 < value / model < 2:
            return True
    return row[0][:1].isdigit() and data[0][:1].isdigit() and len(row[0]) <= len(data[0]) + 2
