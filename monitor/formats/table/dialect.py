"""How a table's lines split into cells."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from monitor.errors import InputError
from monitor.formats.table.names import Name
from monitor.formats.table.stamps import is_stamp

SPACES = " "
ONE_COLUMN = "\n"
_QUOTED = re.compile(r'"[^"]*"|\[[\d.,; ]*\]')
_ONE_NUMBER = re.compile(r"-?\d+(?:[ .,'\u00a0\u202f]\d{3})*(?:[.,]\d+)?(?:e[-+]?\d+)?(?: ?m?s)?", re.IGNORECASE)


def split(line: str, separator: str) -> list[str]:
    """A line is always one row, so that a stray quote cannot swallow the lines below it."""
    if '"' not in line:
        return line.split() if separator == SPACES else line.split(separator)
    try:
        return next(
            csv.reader(
                [line.strip(" ")], delimiter="\x1f" if separator == ONE_COLUMN else separator, skipinitialspace=True
            )
        )
    except csv.Error:
        return [line]


def find_separator(opening: Sequence[str], sample: Sequence[str]) -> str:
    """`opening` holds the first lines, and `sample` lines from all over. Neither has blank ones."""
    if declared := re.fullmatch(r'(?i)"?sep=(.)"?', opening[0].strip(" ")):
        return declared[1]
    lines = [
        _QUOTED.sub("0", line).strip()
        for line in sample
        if re.search(r"\d", line) and not line.lstrip().startswith("#")
    ]
    data = [line for line in lines if not line[:1].isalpha()]
    data = data if len(data) > len(lines) / 4 else lines

    def usual(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in data) > len(data) / 2

    titles = [line for line in opening if line.strip()[:1] not in "0123456789"]
    for separator in "\t;|":
        # A separator inside one cell, between a packet's intervals, is not in the header.
        beside_commas = usual(r",.*\..*,|\d\.\d*,") or any(
            "," in line and Name(line).interval_rank for line in titles[:1] if separator not in line
        )
        if usual(re.escape(separator)) and not beside_commas:
            return separator
    if any("\t" in line for line in titles) and sum("\t" in line for line in sample) > len(sample) / 2:
        return "\t"
    if usual(r"^[-\d,]+(?: +[-\d,]*\d)+$") and not usual(", ") and not usual(r"^\d{1,2} \d{3}(,\d+)?$"):
        return SPACES
    if all(_ONE_NUMBER.fullmatch(line) for line in data[:-1] if line[:1].isdigit() and "," in line) and usual(
        rf"^{_ONE_NUMBER.pattern}$"
    ):
        return "," if usual(",") and _commas_separate(data, titles) else ONE_COLUMN
    if usual(","):
        return ","
    return SPACES if usual(r"\s") and not all(map(is_stamp, data)) else ONE_COLUMN


def _commas_separate(data: Sequence[str], titles: Sequence[str]) -> bool:
    """For lines such as 0,812 or 812,74: one number with a decimal comma, or two numbers?"""
    header = next((line for line in titles if Name(line).interval_rank), None) or (titles[-1] if titles else "")
    if header and not header.startswith("#") and not Name(header).is_prose:
        named = [cell for cell in header.split(",") if cell.strip()]
        if len(named) > 1 or Name(header).interval_rank:
            return len(named) > 1
    pairs = [line.split(",") for line in data if re.fullmatch(r"\d{1,18},\d{1,18}", line)]
    if not pairs:  # With a point too: 1,023.5 is one number, and 12,812.5 two if no line lacks the comma.
        starts = [line.partition(",")[0] for line in data]
        return len(set(starts)) > 3 and all("," in line for line in data[:-1])
    left, right = np.array(pairs, dtype=float).T
    if len(pairs) < 0.9 * len(data) or any(len(digits) > 1 and digits[0] == "0" for _, digits in pairs):
        return False
    rises = len(left) > 2 and np.mean(np.diff(left) >= 0) > 0.9 and np.ptp(left) > 1
    if rises and np.median(np.diff(left)) <= 2 and np.median(right) > 200 and np.std(right) < 0.25 * np.mean(right):
        return True  # A counter, and an interval.
    if rises and np.ptp(left) > 3000:
        return bool(np.median(right) > 200)
    rate_and_interval = abs(np.median(left * right) / 60_000 - 1) < 0.1 and np.std(right) < 0.3 * np.mean(right)
    if np.median(left) > 3 and np.median(np.abs(left - right)) < 5:
        raise InputError("lines such as 812,812 could be one number or two; add a header line")
    return bool(rate_and_interval or (np.median(left) > 3 and right.max() <= 1))
