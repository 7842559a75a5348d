"""One pass over a whole table, which keeps the columns that have a role."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.core.signals import SIGNALS
from monitor.core.text import from_spreadsheet
from monitor.formats.limits import TITLE_LINES, refuse_count
from monitor.formats.table.column import Column, is_empty_slot
from monitor.formats.table.flags import FALSE_WORDS, TRUE_WORDS
from monitor.formats.table.numbers import parse_column, parse_list, parse_number, repair_thousands, with_lists_marked
from monitor.formats.table.roles import Roles
from monitor.formats.table.rows import Rows
from monitor.formats.table.sheet import Sheet
from monitor.formats.table.stamps import Counts, Stamps

MOST_UNREADABLE = 1_000_000
_NO_VALUE = frozenset(("", "nan", "na", "n/a", "null", "none", "-"))
_NO_MARKER = ("", "0", "0.0", "na", "nan", "none", "null", "false", "-")
_AS_NUMBERS = dict.fromkeys(TRUE_WORDS, "1") | dict.fromkeys(FALSE_WORDS, "0")


@dataclass
class Cells:
    """An entry for each value of the main column, and for each cell of it that holds none."""

    clock: Stamps | Counts
    values: Floats = field(default_factory=lambda: np.zeros(0))  # NaN if there is none.
    lines: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    times: Floats | None = None
    flagged_lines: list[int] = field(default_factory=list)
    unreadable: dict[int, str] = field(default_factory=dict)  # By line. An empty cell, NaN or NA is not in it.
    labels: list[tuple[int, str]] = field(default_factory=list)  # With their lines, as are the markers.
    markers: list[tuple[int, str]] = field(default_factory=list)
    has_lists: bool = False
    signals: dict[str, Floats] = field(default_factory=dict)  # By name, those that the table has.
    odd_signal_lines: list[int] = field(default_factory=list)


def gather_cells(sheet: Sheet, roles: Roles, progress: Callable[[float], None]) -> Cells:
    """Collect the values, times, labels and markers of all rows, and tell `progress` the share that is done."""
    timed = roles.main if roles.main.is_stamps else roles.time
    result = Cells(Stamps(_stamp_cells(sheet.sample, timed, roles)) if timed and timed.is_stamps else Counts())
    pieces = []
    for lines, rows in sheet.chunks():
        if roles.events is not None:
            wanted = roles.events.are_beats(rows)
            lines, rows = lines[np.array(wanted, bool)], rows.only(wanted)
        if rows.height:
            times = result.clock.seconds(_stamp_cells(rows, timed, roles)) if timed else np.zeros(rows.height)
            values, row_of = (
                (times, np.arange(rows.height)) if timed is roles.main else _values(rows, lines, roles, result)
            )
            pieces.append(
                (values, lines[row_of], times[row_of], *(each[row_of] for each in _signals(rows, lines, roles, result)))
            )
            _note_texts(rows, lines.tolist(), roles, result)
            refuse_count(sum(len(piece[0]) for piece in pieces) - TITLE_LINES, "values")
            refuse_count(len(result.unreadable), "cells that hold no number", MOST_UNREADABLE, "see --column")
            progress(lines[-1] / len(sheet.lines))
    result.values, result.lines, times, *signals = (np.concatenate(each) for each in zip(*pieces, strict=True))
    result.times = times if roles.time else None
    result.signals = dict(zip(roles.motion, signals, strict=True))
    return result


def _signals(rows: Rows, lines: NDArray[np.int64], roles: Roles, result: Cells) -> Iterator[Floats]:
    """Yield each column's values. A cell that cannot be used is unknown, and costs no beat."""
    for name, place in roles.motion.items():
        words = [cell.strip().lower() for cell in rows.at(place)]
        values = parse_column([_AS_NUMBERS.get(word, word) for word in words])
        usable = SIGNALS[name].allows(values) & ~np.isnan(values)
        odd = (row for row in np.flatnonzero(~usable) if words[row] not in _NO_VALUE and words[row] != "unknown")
        result.odd_signal_lines += [int(lines[row]) for row in odd]
        yield np.where(usable, values, np.nan)


def _stamp_cells(rows: Rows, column: Column, roles: Roles) -> list[str]:
    cells = rows.at(column.place)
    if roles.date and column.is_stamps and len(column.cells[0]) < len("2024-01-01 00:00"):
        return [f"{date.strip()} {cell.strip()}" for date, cell in zip(rows.at(roles.date.place), cells, strict=True)]
    return cells


def _values(rows: Rows, lines: NDArray[np.int64], roles: Roles, result: Cells) -> tuple[Floats, NDArray[np.intp]]:
    """The values, and the row that each came from."""
    cells = rows.at(roles.main.place)
    for place in (place for place in roles.more if place < len(rows.columns)):
        filled = (["" if is_empty_slot(cell) else cell for cell in each] for each in (cells, rows.at(place)))
        cells = ["; ".join(filter(None, pair)) for pair in zip(*filled, strict=True)]
    if roles.meaning == "intervals":
        cells = with_lists_marked(cells)
    values = parse_column(cells)
    if roles.meaning == "intervals":
        repair_thousands(values, cells, roles.main.name.unit)
    lists = {}
    for row in np.flatnonzero(np.isnan(values)).tolist():
        found = [] if cells[row].strip().lower() in _NO_VALUE else parse_list(cells[row])
        if found and roles.meaning == "intervals" and parse_number(cells[row]) is None:
            lists[row] = found
        elif found != []:
            result.unreadable[int(lines[row])] = cells[row].strip()
    counts = np.ones(rows.height, np.intp)
    counts[list(lists)] = [len(each) for each in lists.values()]
    values, firsts = np.repeat(values, counts), np.cumsum(counts) - counts
    for row, found in lists.items():
        values[firsts[row] : firsts[row] + len(found)] = found
    result.has_lists |= bool(lists)
    return values, np.repeat(np.arange(rows.height), counts)


def _note_texts(rows: Rows, lines: list[int], roles: Roles, result: Cells) -> None:
    if roles.label:
        last = result.labels[-1][1] if result.labels else ""
        for line, cell in zip(lines, rows.at(roles.label.place), strict=True):
            if cell != last and from_spreadsheet(cell.strip()) != last:
                last = from_spreadsheet(cell.strip())
                result.labels.append((line, last))
    if roles.marker:
        texts = zip(lines, map(str.strip, rows.at(roles.marker.place)), strict=True)
        result.markers += [(line, from_spreadsheet(text)) for line, text in texts if text.lower() not in _NO_MARKER]
    result.flagged_lines += [lines[row] for flag in roles.flags for row in flag.bad_rows(rows)]
