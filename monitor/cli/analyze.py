import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from monitor.cli import options
from monitor.core.errors import InputError


def analyze(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Recordings, or latest.")],
    json: Annotated[bool, Option("--json", help="Print one flat JSON object a file.")] = False,
    segments: Annotated[bool, Option("--segments", help="With --json, one more for each segment.")] = False,
    csv: Annotated[bool, Option("--csv", help="Print a row for each file and segment.")] = False,
    report: options.Report = None,
    from_: Annotated[str | None, Option("--from", metavar="TIME", help="Start here: seconds, M:SS or H:MM:SS.")] = None,
    to: Annotated[str | None, Option(metavar="TIME", help="End here.")] = None,
    bin_ms: Annotated[float, Option(metavar="MS", help="The bin width of the Gini indices.")] = 7.8125,
    detrend: Annotated[bool, Option("--detrend", help="Remove the slow trend by smoothness priors.")] = False,
    baseline: options.BaselineFile = None,
    wearer: Annotated[str | None, Option(metavar="NAME", help="Whose baseline, and whose latest.")] = None,
    window: options.Window = None,
    clean: options.Clean = None,
    config: options.Config = None,
    data_dir: options.DataDir = None,
    column: options.Column = None,
    unit: options.Unit = None,
    sample_rate: options.SampleRate = None,
) -> None:
    """Every index of a recording, and of each labelled or marked segment."""
    from monitor.app.analyze import Job, analyse_files
    from monitor.formats.request import Request

    if json and csv:
        raise InputError("--json and --csv both use standard output; choose one")
    if not 0.001 <= bin_ms <= 1000:
        raise InputError(f"--bin-ms must be from 0.001 to 1000, not {bin_ms:g}")
    job = Job(
        Request(column, unit, sample_rate),
        config,
        {"wearer": wearer, "window": window, "clean": clean, "data_dir": data_dir},
        baseline,
        (options.parse_time("--from", from_) if from_ else 0, options.parse_time("--to", to) if to else math.inf),
        bin_ms,
        detrend,
        "json" if json else "csv" if csv else "tables",
        segments,
        options.checked_report(report),
    )
    raise Exit(0 if analyse_files(files, job) else 2)
