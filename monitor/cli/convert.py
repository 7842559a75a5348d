import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

from monitor.cli import options


def convert(
    file: Annotated[Path, Argument(metavar="FILE", help="Any known format, or - for standard input.")],
    column: options.Column = None,
    unit: options.Unit = None,
    sample_rate: options.SampleRate = None,
) -> None:
    """Print a file's intervals as CSV, uncleaned and unrounded."""
    from monitor.app.files import read_aloud
    from monitor.formats.request import Request

    intervals = read_aloud(file, Request(column, unit, sample_rate))
    print("time_s,rr_ms")
    for first in range(0, len(intervals), 10_000):
        chunk = slice(first, first + 10_000)
        rows = zip(intervals.time_s[chunk].tolist(), intervals.rr_ms[chunk].tolist(), strict=True)
        sys.stdout.write("".join(f"{time_s:.15g},{rr_ms!r}\n" for time_s, rr_ms in rows))
