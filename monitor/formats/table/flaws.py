"""Cells that hold no interval: which are normal, which are reported, and which are refused."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, interval_error
from monitor.core.text import quoted
from monitor.formats.table.harvest import Harvest
from monitor.formats.table.numbers import parse_number
from monitor.formats.table.roles import Roles
from monitor.formats.table.sheet import Sheet

SPARSE_SHARE = 0.3  # With more empty cells than this, the intervals are on some rows only by design.
MOST_UNREADABLE_SHARE = 0.2
LINES_NAMED = 5


class LeftOut:
    def __init__(self) -> None:
        self.lines: list[int] = []
        self.texts: list[str] = []

    def add(self, lines: Sequence[int], why: str) -> None:
        """Note the lines as left out, with one warning that names the first few; do nothing if there are none."""
        if len(lines):
            self.lines += lines
            named = ", ".join(map(str, lines[:LINES_NAMED])) + (
                f" and {len(lines) - LINES_NAMED} more" if len(lines) > LINES_NAMED else ""
            )
            self.texts.append(f"line{'s' * (len(lines) > 1)} {named}: {why}, so left out")


def present_values(sheet: Sheet, roles: Roles, found: Harvest) -> tuple[NDArray[np.bool], LeftOut]:
    """Which entries hold a value, and what is to be said about the others."""
    present, left_out = ~np.isnan(found.values), LeftOut()
    if np.mean(found.values <= 0) > 0.55 and (found.values > 0).any():  # 0 or −1 for "no beat on this row".
        present &= found.values > 0
    sparse = found.has_lists or (np.mean(~present) > SPARSE_SHARE and len(sheet.names) > 1 and len(present) > 9)
    fillers = ("nan", "na", "n/a", "null", "none", "-") if sparse else ()
    unreadable = {line: cell for line, cell in found.unreadable.items() if cell.lower() not in fillers}
    _report_unreadable(unreadable, int(present.sum()), roles, left_out)
    if not present.any():
        raise InputError(f"{roles.main} holds no numbers")
    if not sparse:
        left_out.add([line for line in found.lines[~present].tolist() if line not in unreadable], "no value")
    if len(present) > 9 and abs(found.values[-1] / np.nansum(found.values[:-1]) - 1) < 1e-4:
        present[-1] = False
        left_out.add([int(found.lines[-1])], "the total of the rows above")
    left_out.add(sheet.footer_lines, "a summary of the rows above")
    if (
        not sheet.ends_cleanly
        and found.lines[-1] == len(sheet.lines)
        and present[-1]
        and _looks_torn(found.values[present], roles)
    ):
        present[-1] = False
        left_out.add([len(sheet.lines)], "the last line looks cut short")
    return present, left_out


def _report_unreadable(cells: dict[int, str], readable: int, roles: Roles, left_out: LeftOut) -> None:
    for line, cell in cells.items():
        if parse_number(cell) is not None:
            raise InputError(f"line {line}: {interval_error(np.nan)}")
    if cells:
        line, cell = next(iter(cells.items()))
        if len(cells) > max(MOST_UNREADABLE_SHARE * readable, 2) or not readable:
            raise InputError(f"line {line}: {quoted(cell)} is no number, like {len(cells)} cells of {roles.main}")
        left_out.add(list(cells), f"{quoted(cell)} is no number")


def _looks_torn(values: Floats, roles: Roles) -> bool:
    """A number that has lost digits is a tenth of its size, or less."""
    if len(values) < 3:
        return False
    if roles.meaning == "beat times":
        return bool(values[-1] - values[-2] < 0.5 * np.median(np.diff(values)))
    return bool(0 <= values[-1] < 0.2 * np.median(values))


def refuse_impossible(values: Floats, lines: NDArray[np.int64], longest: float = np.inf) -> None:
    """Raise InputError, naming the line, for the first value that is not above 0 and below `longest`."""
    for bad in np.flatnonzero(~((values > 0) & (values < longest)))[:1]:
        raise InputError(f"line {lines[bad]}: {interval_error(values[bad])}")
