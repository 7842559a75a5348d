"""Results as tables of text, which the terminal and the reports both show."""

import csv
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from monitor.core.text import printable, spreadsheet_text

UNBOUNDED_WIDTH = 10_000


class Table(NamedTuple):
    """This is a titled table of formatted cells, ready to be printed or put in a report."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    wordy_from: int | None = None  # From this column on, cells hold words, which a page lets wrap.
    links: Sequence[str] = ()  # The view to which the page links each row, as the part of its address after the #.


def number(value: float | None, decimals: int = 2) -> str:
    """Format a value to fixed decimals; None and NaN become a dash."""
    return "–" if value is None or value != value else f"{value:.{decimals}f}"


def p_value(p: float) -> str:
    """Format a p-value as ".032" or "<.001"; NaN becomes a dash."""
    return "<.001" if p < 0.001 else number(p, 3).removeprefix("0")


def print_tables(tables: Iterable[Table]) -> None:
    """Print the tables, splitting any that is too wide for the terminal, since a cut number would be a wrong one."""
    console = Console(highlight=False)
    width = console.width if console.is_terminal else UNBOUNDED_WIDTH
    for table in tables:
        lines = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
        console.print(Text(printable(table.title), "bold"), soft_wrap=True)
        for columns in _fitting_columns(lines, width):
            header, *rows = _aligned([[line[column] for column in columns] for line in lines])
            rule = ("-" if console.options.ascii_only else "─") * cell_len(header)
            # Laid out here, since rich's own tables take half a second for a year of days.
            console.print(Text(header, "bold"), Text("\n".join((rule, *rows))), sep="\n", soft_wrap=True)
        console.print(
            Text(f"{printable(table.note)}\n" if table.note else "", "dim"), soft_wrap=not console.is_terminal
        )


def _aligned(lines: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield the lines with the first column aligned left, and the others right."""
    first_width, *widths = (max(map(cell_len, column)) for column in zip(*lines, strict=True))
    for first, *others in lines:
        cells = (" " * (2 + width - cell_len(cell)) + cell for cell, width in zip(others, widths, strict=True))
        yield first + " " * (first_width - cell_len(first)) + "".join(cells)


def _fitting_columns(lines: Sequence[Sequence[str]], width: int) -> list[list[int]]:
    widths = [max(map(len, column)) + 2 for column in zip(*lines, strict=True)]
    groups = [[0]]
    for column in range(1, len(widths)):
        if len(groups[-1]) > 1 and sum(widths[each] for each in groups[-1]) + widths[column] > width:
            groups.append([0])
        groups[-1].append(column)
    return groups


def print_csv(records: Sequence[Mapping[str, Any]], *, with_header: bool = True) -> None:
    """Print a header and a row for each record. Text stays text in a spreadsheet, and NaN is an empty cell."""

    def cell(value: Any) -> Any:
        return spreadsheet_text(printable(value)) if isinstance(value, str) else value if value == value else None

    writer = csv.writer(sys.stdout, lineterminator="\n")
    if records and with_header:
        writer.writerow(records[0])
    writer.writerows(map(cell, each.values()) for each in records)
