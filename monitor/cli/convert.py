import sys
from pathlib import Path
from typing import Annotated

from typer import Argument


def convert(file: Annotated[Path, Argument(metavar="FILE")]) -> None:
    """Print a file's intervals as CSV, uncleaned and unrounded."""
    from monitor.app.files import read_aloud

    intervals = read_aloud(file)
    print("time_s,rr_ms")
    for first in range(0, len(intervals), 10_000):
        chunk = slice(first, first + 10_000)
        rows = zip(intervals.time_s[chunk].tolist(), intervals.rr_ms[chunk].tolist(), strict=True)
        sys.stdout.write("".join(f"{time_s:.15g},{rr_ms!r}\n" for time_s, rr_ms in rows))
