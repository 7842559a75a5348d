"""`convert`."""

import sys
from pathlib import Path

from monitor.app.files import read_aloud
from monitor.formats.request import Request

ROWS_AT_ONCE = 10_000


def print_intervals(file: Path, request: Request) -> None:
    """Print the file's intervals as CSV."""
    intervals = read_aloud(file, request)
    print("time_s,rr_ms")
    for first in range(0, len(intervals), ROWS_AT_ONCE):
        chunk = slice(first, first + ROWS_AT_ONCE)
        rows = zip(intervals.time_s[chunk].tolist(), intervals.rr_ms[chunk].tolist(), strict=True)
        sys.stdout.write("".join(f"{time_s:.15g},{rr_ms!r}\n" for time_s, rr_ms in rows))
