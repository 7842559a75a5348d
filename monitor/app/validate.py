"""The `validate` command: tests the score and the indices on labelled recordings."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import msgspec

from monitor.app.compiling import warm_kernels
from monitor.app.waiting import waiting
from monitor.core.settings import Settings
from monitor.formats.request import Request
from monitor.study.tables import print_csv, print_tables
from monitor.study.validation.cohort import read_cohort
from monitor.study.validation.comparison import rows_by_person, validate
from monitor.study.validation.tables import tables_of

log = logging.getLogger(__name__)


def validate_folders(
    folders: Sequence[Path],
    request: Request,
    settings: Settings,
    sheet: Path | None,
    report: Path | None,
    *,
    refit: bool,
    output: Literal["tables", "json", "csv"],
) -> None:
    """Work out the statistics of the studies in these folders, and print them or write the report."""
    warm_kernels()
    people = read_cohort(folders, settings, request, sheet)
    with waiting("Working out the statistics."):
        result = validate(people, refit=refit)
    if report:
        from monitor.study.report.cohort import write_report

        write_report(report, result)
        log.info("wrote %s", report)
    if output == "csv":
        print_csv(rows_by_person(result))
    elif output == "json":
        print(msgspec.json.encode(result).decode())
    elif not report:
        print_tables(tables_of(result))
