from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from monitor.cli import options
from monitor.core.errors import InputError


def validate(
    folders: Annotated[
        list[Path],
        Argument(
            metavar="DIR...", help="Folders or files, named as PERSON_rest.csv unless a sheet or labels say more."
        ),
    ],
    refit: Annotated[bool, Option("--refit", help="Score everyone by weights fitted on the others here.")] = False,
    json: Annotated[bool, Option("--json", help="Print one JSON object in place of the tables.")] = False,
    csv: Annotated[bool, Option("--csv", help="Print a row for each person and condition instead.")] = False,
    report: options.Report = None,
    segments_from: options.SegmentsFrom = None,
    clean: options.Clean = None,
    config: options.Config = None,
    column: options.Column = None,
    unit: options.Unit = None,
    sample_rate: options.SampleRate = None,
    participant: options.Participant = None,
    no_corrections: options.NoCorrections = False,
) -> None:
    """Test the score and every index on labelled recordings."""
    from monitor.app.files import with_fixed_reference
    from monitor.app.validate import validate_folders
    from monitor.formats.request import Request
    from monitor.storage.config import load_settings

    if json and csv:
        raise InputError("--json and --csv both use standard output; choose one")
    options.checked_report(report, prints_too=json)
    request, settings = (
        Request(column, unit, sample_rate, participant, "ignore" if no_corrections else "apply"),
        with_fixed_reference(load_settings(config, clean=clean), config),
    )
    validate_folders(
        folders,
        request,
        settings,
        segments_from,
        report,
        refit=refit,
        output="json" if json else "csv" if csv else "tables",
    )
