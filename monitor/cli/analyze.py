import math
import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from monitor.cli import options
from monitor.core.errors import InputError

SHORTEST_EPOCH_S = 10


def analyze(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Recordings, or latest, today, yesterday or a date such as 2026-03-14."),
    ],
    json: Annotated[bool, Option("--json", help="Print one flat JSON object a file.")] = False,
    segments: Annotated[bool, Option("--segments", help="With --json, one more for each segment.")] = False,
    csv: Annotated[bool, Option("--csv", help="Print a row for each file and segment.")] = False,
    report: options.Report = None,
    from_: Annotated[
        str | None, Option("--from", metavar="TIME", help="Start here: seconds, M:SS or H:MM:SS in, or @13:30.")
    ] = None,
    to: Annotated[str | None, Option(metavar="TIME", help="End here.")] = None,
    every: Annotated[str | None, Option(metavar="SECONDS", help="Take epochs of this length as the segments.")] = None,
    segments_from: options.SegmentsFrom = None,
    bin_ms: Annotated[float, Option(metavar="MS", help="The bin width of the Gini indices.")] = 7.8125,
    detrend: Annotated[bool, Option("--detrend", help="Remove the slow trend by smoothness priors.")] = False,
    baseline: options.BaselineFile = None,
    baseline_from: options.BaselineFrom = None,
    wearer: Annotated[str | None, Option(metavar="NAME", help="Whose baseline, and whose latest or day.")] = None,
    window: options.Window = None,
    clean: options.Clean = None,
    config: options.Config = None,
    data_dir: options.DataDir = None,
    column: options.Column = None,
    unit: options.Unit = None,
    sample_rate: options.SampleRate = None,
    participant: options.Participant = None,
    no_corrections: options.NoCorrections = False,
) -> None:
    """Work out every index of a recording and of its segments."""
    from monitor.app.analyze import Job, analyse_files
    from monitor.formats.request import Request
    from monitor.study.analysis.moments import parse_moment

    if json and csv:
        raise InputError("--json and --csv both use standard output; choose one")
    if not 0.001 <= bin_ms <= 1000:
        raise InputError(f"--bin-ms must be from 0.001 to 1000, not {bin_ms:g}")
    every_s = None if every is None else options.parse_time("--every", every)
    if every_s is not None and not SHORTEST_EPOCH_S <= every_s < math.inf:
        raise InputError(f"--every must be at least {SHORTEST_EPOCH_S} seconds, not {every}")
    if every_s and segments_from:
        raise InputError("--every and --segments-from both give the segments; choose one")
    if baseline and baseline_from:
        raise InputError("--baseline and --baseline-from both give the rest; choose one")
    job = Job(
        Request(column, unit, sample_rate, participant, "ignore" if no_corrections else "apply"),
        config,
        {"wearer": wearer, "window": window, "clean": clean, "data_dir": data_dir},
        baseline,
        baseline_from,
        (parse_moment("--from", from_) if from_ else 0, parse_moment("--to", to) if to else math.inf),
        any(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", each or "") for each in (from_, to)),
        every_s,
        segments_from,
        bin_ms,
        detrend,
        "json" if json else "csv" if csv else "tables",
        segments or bool(every_s or segments_from),
        options.checked_report(report, prints_too=json or csv),
    )
    raise Exit(0 if analyse_files(files, job) else 2)
