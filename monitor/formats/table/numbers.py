"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Sequence

import numpy as np

from monitor.core.intervals import Floats
from monitor.formats.limits import refuse_count

_GROUPED = re.compile(
    r"[1-9]\d{0,2}(?P<mark>[ ,.'’\u00a0\u202f])\d{3}(?:(?P=mark)\d{3})*(?P<fraction>(?!(?P=mark))[.,]\d+)?"
)
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d?[.,]\d{3}")
_UNIT_SUFFIX = re.compile(r"(?i)^PT(?=[\d.]+S$)|(?<=\d)\s*m?s$")  # Also ISO 8601's PT0.8S
_COMMA_LIST = re.compile(r"(?:[3-9]\d\d|[12]\d{3})(?:,(?:[3-9]\d\d|[12]\d{3}))+")
_LIST_SEPARATOR = re.compile(r"[\s;|:/]+|,\s*")


def parse_number(cell: str) -> float | None:
    """Return the cell's number, or None. A lone point or comma is read as decimal; `repair_thousands` may undo that."""
    text = _UNIT_SUFFIX.sub("", cell.strip().removeprefix("'")).replace("−", "-")
    if "_" in text:
        return None
    try:
        return float(text.replace(",", "."))
    except ValueError:
        grouped = _GROUPED.fullmatch(text)
        if grouped is None or (grouped["mark"] == " " and not grouped["fraction"] and text[3:4] == " "):
            return None  # "812 790" is two intervals.
        return float(text.replace(grouped["mark"], "").replace(",", "."))


def parse_list(cell: str) -> list[float] | None:
    """Return the intervals in a cell that holds a whole packet's, or None if it is no such list."""
    if len(cell) > 1000:
        refuse_count(max(map(cell.count, ",;|:/ ")), "values in a cell", 1_000_000)
    parts = [part for part in _LIST_SEPARATOR.split(cell.strip("[]() ")) if part]
    values = [parse_number(part) for part in parts]
    if any(value is None for value in values) or (len(parts) > 1 and min(map(len, parts)) < 3):
        return None
    return [value for value in values if value is not None]


def with_lists_marked(cells: list[str]) -> list[str]:
    """Rewrite 859,928 as the list 859;928 among whole numbers, unless some cell's "decimals" cannot be an interval."""
    if "," not in "".join(cells):
        return cells
    with_comma = [cell.strip() for cell in cells if "," in cell]
    if len(with_comma) == len(cells) or not all(map(_COMMA_LIST.fullmatch, with_comma)):
        return cells
    return [cell.replace(",", ";") for cell in cells]


def parse_column(cells: Sequence[str]) -> Floats:
    """Return the cells as numbers, with NaN where a cell is no number."""
    joined = "\n".join(cells)
    if "_" not in joined:
        try:
            plain = joined.replace(",", ".").split("\n") if "," in joined else cells
            return np.fromiter(map(float, plain), float, len(cells))
        except ValueError:
            pass
    values = (parse_number(cell) if cell else None for cell in cells)
    return np.fromiter((math.nan if value is None else value for value in values), float, len(cells))


def repair_thousands(values: Floats, cells: Sequence[str], stated_unit: str | None) -> None:
    """Correct 1,023 or 1.023 to 1023 in place, among intervals such as 987 or in a column of ms."""
    small, large = np.flatnonzero(values < 100).tolist(), np.count_nonzero(values >= 100)
    doubtful = (
        [place for place in small if _MAYBE_THOUSANDS.fullmatch(cells[place].strip())]
        if large or stated_unit == "ms"
        else []
    )
    if len(doubtful) > 0.9 * len(small):
        values[doubtful] = np.round(1000 * values[doubtful])
