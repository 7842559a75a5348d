"""How a table's lines split into cells."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Floats
from monitor.formats.checks.names import Name
from monitor.formats.table.stamps import is_stamp

SPACES = " "
ONE_COLUMN = "\n"
_QUOTED = re.compile(r'"[^"]*"|\[[\d.,; ]*\]')
_SPACED_NUMBERS = r"^[-\d,]+(?: +[-\d,]*\d)+$"
_SPACED_THOUSANDS = r"^\d{1,2} \d{3}(,\d+)?$"
_ONE_NUMBER = re.compile(r"-?\d+(?:[ .,'\u00a0\u202f]\d{3})*(?:[.,]\d+)?(?:e[-+]?\d+)?(?: ?m?s)?", re.IGNORECASE)
# A quoted cell over several lines, and the rest of its row. It takes in no line that begins as a row of numbers does.
_BROKEN_ROW = re.compile(r'"(?<![^\n,;\t|]")[^"\n]++(?:\n(?![-+\d.:TZ ]++[,;\t|\n])[^"\n]*+){1,10}"(?![^\n,;\t|]).*')


def with_whole_rows(text: str) -> str:
    """Turn the line breaks inside quoted cells into spaces. Empty lines after the row keep the lines' numbers."""
    return _BROKEN_ROW.sub(lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text)


def split(line: str, separator: str) -> list[str]:
    """Split a line into cells. A line is always one row, so that a stray quote cannot swallow the lines below it."""
    if '"' not in line:
        return line.split() if separator == SPACES else line.split(separator)
    delimiter = "\x1f" if separator == ONE_COLUMN else separator
    try:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def find_separator(opening: Sequence[str]) -> str:
    """Guess the separator from a table's first lines that are not blank."""
    if declared := re.fullmatch(r'(?i)"?sep=(.)"?', opening[0].strip(" ")):
        return declared[1]
    data = _data_lines(opening)
    titles = [line for line in opening if not line.strip()[:1].isdigit()]
    for separator in "\t;|":
        if _most(data, re.escape(separator)) and not _is_inside_a_cell(separator, data, titles):
            return separator
    if any("\t" in line for line in titles) and _most(opening, "\t"):  # Beside an empty column.
        return "\t"
    if _most(data, _SPACED_NUMBERS) and not _most(data, ", ") and not _most(data, _SPACED_THOUSANDS):
        return SPACES
    with_commas = (line for line in data[:-1] if line[:1].isdigit() and "," in line)
    if all(map(_ONE_NUMBER.fullmatch, with_commas)) and _most(data, f"^{_ONE_NUMBER.pattern}$"):
        return "," if _most(data, ",") and _commas_separate(data, titles) else ONE_COLUMN
    if _most(data, ","):
        return ","
    return SPACES if _most(data, r"\s") and not all(map(is_stamp, data)) else ONE_COLUMN


def _most(lines: Sequence[str], pattern: str) -> bool:
    return sum(bool(re.search(pattern, line)) for line in lines) > len(lines) / 2


def _data_lines(lines: Sequence[str]) -> list[str]:
    """Return the lines that look like data, with each quoted cell replaced by 0."""
    with_digits = [_QUOTED.sub("0", line).strip() for line in lines if re.match(r"(?!\s*#).*\d", line)]
    unworded = [line for line in with_digits if not line[:1].isalpha()]
    return unworded if len(unworded) > len(with_digits) / 4 else with_digits


def _is_inside_a_cell(separator: str, data: Sequence[str], titles: Sequence[str]) -> bool:
    """Whether the separator only divides a packet's intervals, in a table whose columns are separated by commas."""
    header = titles[0] if titles else ""
    header_has_commas = "," in header and separator not in header and bool(Name(header).interval_rank)
    return header_has_commas or _most(data, r",.*\..*,|\d\.\d*,")


def _commas_separate(data: Sequence[str], titles: Sequence[str]) -> bool:
    """Whether lines such as 0,812 or 812,74 are two numbers, and not one with a decimal comma."""
    header = next((line for line in titles if Name(line).interval_rank), titles[-1] if titles else "")
    if header and not header.startswith("#") and not Name(header).is_prose:
        named = [cell for cell in header.split(",") if cell.strip()]
        if named and header.startswith(","):  # pandas leaves its index unnamed.
            return True
        if len(named) > 1 or Name(header).interval_rank:
            return len(named) > 1
    pairs = [line.split(",") for line in data if re.fullmatch(r"\d{1,18},\d{1,18}", line)]
    if not pairs or _most(
        data, r"\."
    ):  # With a point too: 1,023.5 is one number, and 12,812.5 two if no line lacks the comma.
        starts = {line.partition(",")[0] for line in data}
        return len(starts) > 3 and all("," in line for line in data[:-1])
    if len(pairs) < 0.9 * len(data) or any(re.match(r"0\d", digits) for _, digits in pairs):
        return False
    return _are_two_columns(*np.array(pairs, dtype=float).T)


def _are_two_columns(left: Floats, right: Floats) -> bool:
    """Whether the numbers on each side of the commas make sense apart. Decimals would scatter."""
    right_is_steady = np.std(right) < 0.25 * np.mean(right)
    right_is_interval = np.median(right) > 200
    left_rises = len(left) > 2 and np.mean(np.diff(left) >= 0) > 0.9 and np.ptp(left) > 1
    if left_rises and np.median(np.diff(left)) <= 2 and right_is_interval and right_is_steady:
        return True  # A counter.
    if left_rises and np.ptp(left) > 3000:
        return bool(right_is_interval)  # A time in ms.
    left_is_seconds = np.median(left) <= 3
    if not left_is_seconds and np.median(np.abs(left - right)) < 5:
        raise InputError("lines such as 812,812 could be one number or two; add a header line")
    is_rate_and_interval = right_is_steady and abs(np.median(left * right) / 60_000 - 1) < 0.1
    is_interval_and_flag = not left_is_seconds and right.max() <= 1
    return bool(is_rate_and_interval or is_interval_and_flag)
