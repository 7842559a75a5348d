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
    all_columns: Annotated[
        bool, Option("--all-columns", help="Keep the clock, the labels, the markers and the movement too.")
    ] = False,
    column: options.Column = None,
    unit: options.Unit = None,
    sample_rate: options.SampleRate = None,
    participant: options.Participant = None,
    no_corrections: options.NoCorrections = False,
) -> None:
    """Print a file's intervals as CSV. They are unrounded, and uncleaned unless you ask."""
    from monitor.app.convert import print_intervals
    from monitor.formats.request import Request

    if clean not in (None, "auto", "paper", "none"):
        raise InputError(f"--clean must be auto, paper or none, not {clean!r}")
    request = Request(column, unit, sample_rate, participant, "ignore" if no_corrections else "apply")
    print_intervals(file, request, clean, all_columns=all_columns)
