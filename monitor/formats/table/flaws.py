"""Cells that hold no interval: which are normal, which are reported, and which are refused."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, interval_error
from monitor.core.text import quoted
from monitor.formats.checks.series import are_intervals, is_mostly_bad
from monitor.formats.table.cells import Cells
from monitor.formats.table.roles import Roles
from monitor.formats.table.sheet import Sheet

SPARSE_SHARE = 0.3  # With more empty cells than this, the intervals are on some rows only by design.
MOST_UNREADABLE_SHARE = 0.2
LINES_NAMED = 5


class LeftOut:
    """This class collects the numbers of the lines that were left out, and the warnings that say why."""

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


def present_values(sheet: Sheet, roles: Roles, found: Cells) -> tuple[NDArray[np.bool], LeftOut]:
    """Return which entries hold a value, and the warnings about the others."""
    present, left_out = ~np.isnan(found.values), LeftOut()
    if roles.meaning == "intervals" and _zero_means_no_beat(found.values, sheet):
        present &= found.values > 0
    sparse = found.has_lists or (np.mean(~present) > SPARSE_SHARE and len(sheet.names) > 1 and len(present) > 9)
    _report_unreadable(found.unreadable, int(present.sum()), roles, left_out)
    if not present.any():
        raise InputError(f"{roles.main} holds no numbers")
    if not sparse:
        empty = found.lines[np.isnan(found.values)]
        left_out.add(empty[~np.isin(empty, list(found.unreadable))].tolist(), "no value")
    if len(present) > 9 and abs(found.values[-1] / np.nansum(found.values[:-1]) - 1) < 1e-4:
        present[-1] = False
        left_out.add([int(found.lines[-1])], "the total of the rows above")
    left_out.add(sheet.footer_lines, "a summary of the rows above")
    if (
        not sheet.ends_cleanly
        and found.lines[-1] == sheet.line_count
        and present[-1]
        and _last_value_is_truncated(found.values[present], roles)
    ):
        present[-1] = False
        left_out.add([sheet.line_count], "the last line looks cut short")
    return present, left_out


def _zero_means_no_beat(values: Floats, sheet: Sheet) -> bool:
    """Whether 0 and −1 mean "no beat", as where rows come at a fixed rate and most hold no interval.

    In a bare list, the number of such rows between two beats must also match the interval.
    """
    beats = np.flatnonzero(values > 0)
    if np.mean(values <= 0) <= 0.55 or len(beats) == 0:
        return False
    if len(sheet.names) > 1:
        return True
    rows_a_unit = np.diff(beats) / values[beats[1:]]
    return len(beats) > 9 and bool(np.mean(np.abs(rows_a_unit / np.median(rows_a_unit) - 1) < 0.25) > 0.9)


def _report_unreadable(cells: dict[int, str], readable: int, roles: Roles, left_out: LeftOut) -> None:
    if cells:
        line, cell = next(iter(cells.items()))
        if len(cells) > max(MOST_UNREADABLE_SHARE * readable, 2) or not readable:
            raise InputError(f"line {line}: {quoted(cell)} is no number, like {len(cells)} cells of {roles.main}")
        left_out.add(list(cells), f"{quoted(cell)} is no number")


def _last_value_is_truncated(values: Floats, roles: Roles) -> bool:
    """Whether the last value has lost digits, which leaves it a tenth of its size or less."""
    if len(values) < 3:
        return False
    if roles.meaning == "beat times":
        return bool(values[-1] - values[-2] < 0.5 * np.median(np.diff(values)))
    return bool(0 <= values[-1] < 0.2 * np.median(values))


def lost_beats(span_s: float, rr_s: Floats, kept: NDArray[np.bool]) -> NDArray[np.bool]:
    """Which rows without an interval stand for a lost beat. None do if the intervals fill the time without them."""
    rows = np.flatnonzero(kept)
    row_a_beat = abs((rows[-1] - rows[0]) * np.median(rr_s) - span_s) < 0.25 * span_s
    return ~kept & bool(row_a_beat and rr_s[1:].sum() < (1 - SPARSE_SHARE / 2) * span_s)


def leave_out_impossible(values: Floats, lines: NDArray[np.int64], left_out: LeftOut) -> NDArray[np.bool]:
    """Return which values can be intervals, and note the others; raise InputError if most of the rows are bad."""
    good = are_intervals(values)
    bad = np.flatnonzero(~good)
    if is_mostly_bad(values, good, len(left_out.lines) if len(left_out.lines) > 1 else 0):
        count = len(bad) + len(left_out.lines)
        line = min([*lines[bad[:1]].tolist(), *left_out.lines])
        is_a_value = len(bad) and line == lines[bad[0]]
        why = (interval_error(values[bad[0]]) or f"{values[bad[0]]:g} is no interval") if is_a_value else "no value"
        raise InputError(f"line {line}: {why}; {count} of its {count + good.sum()} rows hold no interval")
    if len(bad):
        left_out.add(lines[bad].tolist(), f"{values[bad[0]]:g} is no interval")
    return good
