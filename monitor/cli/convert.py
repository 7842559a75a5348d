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
    from monitor.app.convert import print_intervals
    from monitor.formats.request import Request

    print_intervals(file, Request(column, unit, sample_rate))
