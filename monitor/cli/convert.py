from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from monitor.cli import options
from monitor.core.errors import InputError


def convert(
    file: Annotated[Path, Argument(metavar="FILE", help="Any known format, or - for standard input.")],
    clean: Annotated[
        str | None, Option(metavar="auto|paper|none", help="Correct the artefacts, and say what was done to each.")
    ] = None,
    column: options.Column = None,
    unit: options.Unit = None,
    sample_rate: options.SampleRate = None,
) -> None:
    """Print a file's intervals as CSV, unrounded, and uncleaned unless you ask."""
    from monitor.app.convert import print_cleaned, print_intervals
    from monitor.formats.request import Request

    if clean is None:
        print_intervals(file, Request(column, unit, sample_rate))
    elif clean in ("auto", "paper", "none"):
        print_cleaned(file, Request(column, unit, sample_rate), clean)
    else:
        raise InputError(f"--clean must be auto, paper or none, not {clean!r}")
