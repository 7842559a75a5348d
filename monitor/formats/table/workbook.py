"""Excel workbooks: the sheet that holds the most beats, or the one that --column names."""

import io
import itertools
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.text import quoted
from monitor.formats.archive import open_member
from monitor.formats.limits import refuse_count
from monitor.formats.request import Request, SeveralPeopleError, parsing
from monitor.formats.table.reader import read_cells, tab_separated

MOST_ROWS, MOST_COLUMNS = 1_048_576, 256
# openpyxl is slow. These limits allow one column that is full to the last row, or five days of beats with times.
LARGEST_UNPACKED_BYTES, MOST_CELLS = 100_000_000, 1_100_000
FEWEST_IN_A_SERIES = 10
_ADVICE = "save the sheet as CSV"


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip archive is an xlsx file."""
    return "xl/workbook.xml" in archive.namelist()


def _count_cells(archive: zipfile.ZipFile) -> int:
    """Count the cells without parsing them, and refuse a workbook that would take minutes to parse."""
    if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED_BYTES:
        raise InputError(f"over the limit of {LARGEST_UNPACKED_BYTES // 1_000_000} MB for an unpacked xlsx; {_ADVICE}")
    cells = 0
    for member in archive.infolist():
        with open_member(archive, member) as stream:
            while piece := stream.read(4_000_000):
                cells += sum(map(piece.count, (b"<c ", b"<c>", b"<x:c "))) if "sheets/" in member.filename else 0
                refuse_count(cells, "cells in an xlsx", MOST_CELLS, _ADVICE)
    return cells


def _rows_with_progress(rows: Iterable[Sequence[object]], cells: int, request: Request) -> Iterator[Sequence[object]]:
    """Yield the rows and report progress. Empty cells before a far column count too, since they also cost time."""
    seen = 0
    for number, row in enumerate(itertools.islice(rows, MOST_ROWS)):
        seen += len(row)
        if number % 1000 == 0:
            refuse_count(seen, "cells in an xlsx, empty ones included", 10 * MOST_CELLS, _ADVICE)
            request.progress(min(seen / max(cells, 1), 1))
        yield row[:MOST_COLUMNS]


def first_sheet_as_text(raw: bytes, archive: zipfile.ZipFile) -> str:
    """The first sheet that has cells, with tabs between them."""
    with parsing("xlsx"):
        import openpyxl

        cells = _count_cells(archive)
        for sheet in openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # type: ignore[union-attr,attr-defined,unused-ignore]
            if (
                text := tab_separated(_rows_with_progress(sheet.iter_rows(values_only=True), cells, Request()))
            ).strip():
                return text
    raise InputError("the workbook is empty")


def read_workbook(raw: bytes, archive: zipfile.ZipFile, request: Request) -> Intervals:
    """Read the sheet that `--column` names, or else the one with the most beats, warning of others that have some."""
    found: dict[str, Intervals] = {}
    refusals = []
    with parsing("xlsx"):
        import openpyxl

        cells = _count_cells(archive)
        # With defusedxml installed, openpyxl refuses entities.
        sheets = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets
        if named := [sheet for sheet in sheets if sheet.title == request.column]:
            sheets, request = named, replace(request, column=None)
        for sheet in sheets:
            sheet.reset_dimensions()  # type: ignore[union-attr,attr-defined,unused-ignore]
            rows = _rows_with_progress(sheet.iter_rows(values_only=True), cells, request)
            try:
                found[sheet.title] = read_cells(rows, f"xlsx sheet {quoted(sheet.title)}", request)
            except SeveralPeopleError:
                raise
            except InputError as error:
                refusals.append(f"sheet {quoted(sheet.title)}: {error}")
    if not found:
        raise InputError("; ".join(refusals[:3]) or "the workbook has no sheets")
    longest = max(found.values(), key=len)
    others = (title for title, each in found.items() if each is not longest and len(each) >= FEWEST_IN_A_SERIES)
    notes = (f"sheet {quoted(title)} has beats too; read it with --column {quoted(title)}" for title in others)
    return replace(longest, warnings=(*longest.warnings, *notes))
