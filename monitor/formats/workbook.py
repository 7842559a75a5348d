"""Excel workbooks: the sheet that holds the most beats, or the one that --column names."""

import io
import itertools
import zipfile
from dataclasses import replace

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.text import quoted
from monitor.formats.content import LARGEST_FILE_BYTES, TOO_LARGE
from monitor.formats.request import Request, parsing
from monitor.formats.table.reader import read_cells

MOST_ROWS, MOST_COLUMNS = 1_048_576, 256
FEWEST_IN_A_SERIES = 10


def read_workbook(raw: bytes, request: Request) -> Intervals:
    """Read the sheet that `--column` names, or else the one with the most beats, warning of others that have some."""
    found: dict[str, Intervals] = {}
    refusals = []
    with parsing("xlsx"):
        import openpyxl

        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError("this is a zip archive but no xlsx workbook; unpack it, or save it as CSV")
            if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE_BYTES:
                raise InputError(TOO_LARGE)
        # With defusedxml installed, openpyxl refuses entities.
        sheets = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets
        if named := [sheet for sheet in sheets if sheet.title == request.column]:
            sheets, request = named, replace(request, column=None)
        for sheet in sheets:
            sheet.reset_dimensions()  # type: ignore[union-attr,attr-defined,unused-ignore]
            rows = (row[:MOST_COLUMNS] for row in itertools.islice(sheet.iter_rows(values_only=True), MOST_ROWS))
            try:
                found[sheet.title] = read_cells(rows, f"xlsx sheet {quoted(sheet.title)}", request)
            except InputError as error:
                refusals.append(f"sheet {quoted(sheet.title)}: {error}")
    if not found:
        raise InputError("; ".join(refusals[:3]) or "the workbook has no sheets")
    longest = max(found.values(), key=len)
    others = (title for title, each in found.items() if each is not longest and len(each) >= FEWEST_IN_A_SERIES)
    notes = (f"sheet {quoted(title)} has beats too; read it with --column {quoted(title)}" for title in others)
    return replace(longest, warnings=(*longest.warnings, *notes))
