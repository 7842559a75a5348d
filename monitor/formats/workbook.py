"""Excel workbooks: the first sheet that holds beats."""

import io
import itertools
import zipfile

from monitor.errors import InputError
from monitor.formats.content import LARGEST_FILE_BYTES, TOO_LARGE
from monitor.formats.request import Request, parsing
from monitor.formats.table.reader import read_cells
from monitor.intervals import Intervals
from monitor.text import quoted

MOST_ROWS, MOST_COLUMNS = 1_048_576, 256


def read_workbook(raw: bytes, request: Request) -> Intervals:
    refusals = []
    with parsing("xlsx"):
        import openpyxl

        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError("this is a zip archive but no xlsx workbook; unpack it, or save it as CSV")
            if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE_BYTES:
                raise InputError(TOO_LARGE)
        # With defusedxml installed, openpyxl refuses entities.
        for sheet in openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # type: ignore[union-attr,attr-defined,unused-ignore]
            rows = (row[:MOST_COLUMNS] for row in itertools.islice(sheet.iter_rows(values_only=True), MOST_ROWS))
            try:
                return read_cells(rows, f"xlsx sheet {quoted(sheet.title)}", request)
            except InputError as error:
                refusals.append(f"sheet {quoted(sheet.title)}: {error}")
    raise InputError("; ".join(refusals[:3]) or "the workbook has no sheets")
