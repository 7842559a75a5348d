import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from monitor.cli import options


def validate(
    folders: Annotated[
        list[Path], Argument(metavar="DIR...", help="Files named as PERSON_rest.csv, PERSON_stress.csv.")
    ],
    refit: Annotated[bool, Option("--refit", help="Score everyone by weights fitted on the others here.")] = False,
    json: Annotated[bool, Option("--json", help="Print one JSON object in place of the tables.")] = False,
    report: options.Report = None,
    clean: options.Clean = None,
    config: options.Config = None,
    column: options.Column = None,
    unit: options.Unit = None,
    sample_rate: options.SampleRate = None,
) -> None:
    """Test the score and every index on labelled recordings."""
    import msgspec

    from monitor.app.waiting import waiting, warm_kernels
    from monitor.formats.request import Request
    from monitor.storage.config import load_settings
    from monitor.study import validation
    from monitor.study.cohort import read_cohort
    from monitor.study.tables import print_tables
    from monitor.study.validation_tables import tables_of

    options.checked_report(report)
    settings = load_settings(config, clean=clean)
    warm_kernels()
    people = read_cohort(folders, settings.engine.clean, Request(column, unit, sample_rate))
    with waiting("Working out the statistics."):
        result = validation.validate(people, refit=refit)
    if report:
        from monitor.study.report.cohort import write_report

        write_report(report, result)
        print(f"wrote {report}", file=sys.stderr)
    if json:
        print(msgspec.json.encode(result).decode())
    elif not report:
        print_tables(tables_of(result))
