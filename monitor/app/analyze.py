"""`analyze`."""

import csv
import logging
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import msgspec

from monitor.app.files import baseline_from, read_aloud, resolve_latest, settings_for
from monitor.app.waiting import waiting, warm_kernels
from monitor.app.wearers import remembered_wearer
from monitor.core.errors import InputError
from monitor.core.text import printable, spreadsheet_text
from monitor.engine.scoring.baseline import Baseline
from monitor.formats.request import Request
from monitor.session.wearer import Wearer
from monitor.storage.config import load_settings
from monitor.study.analysis import Method
from monitor.study.playback import readings_of
from monitor.study.results import Result, result_of
from monitor.study.tables import print_tables

log = logging.getLogger(__name__)


class Job(NamedTuple):
    request: Request
    config: Path | None
    options: dict[str, Any]
    rest_file: Path | None
    range_s: tuple[float, float]
    bin_ms: float
    detrend: bool
    output: Literal["tables", "json", "csv"]
    each_segment: bool  # In JSON, which otherwise has one object a file.
    report: Path | None


def analyse_files(files: Sequence[Path], job: Job) -> bool:
    """Return whether every file could be used. One that cannot does not stop the rest."""
    settings = load_settings(job.config, **job.options)
    rest = read_aloud(job.rest_file, job.request) if job.rest_file else None
    warm_kernels()
    baseline = baseline_from(rest, job.rest_file, settings) if rest else None
    kept: list[Result] = []
    done = 0
    for path in files:
        try:
            result = _analyse(resolve_latest(path, settings), job, baseline)
        except InputError as error:
            log.error("%s", error)
            continue
        _print(result, job, with_header=done == 0)
        kept += [result] if job.report else []
        done += 1
    if job.report and kept:
        with waiting("Drawing the report."):
            from monitor.study.report.recording import write_report

            write_report(job.report, kept)
        log.info("wrote %s", job.report)
    return done == len(files)


def _analyse(path: Path, job: Job, given: Baseline | None) -> Result:
    intervals = read_aloud(path, job.request)
    settings = settings_for(intervals, job.config, job.options)
    remembered = settings.wearer if given is None else None
    wearer = remembered_wearer(remembered, settings) if remembered else Wearer("analysis", settings, given)
    with waiting(f"Analysing {path.name}."):
        readings = readings_of(intervals, wearer, own_baselines=given is None)
        method = Method(settings.engine, job.bin_ms, job.detrend)
        return result_of(
            printable(str(path)),
            intervals,
            readings,
            method,
            settings.alerts,
            job.range_s,
            segmented=job.output != "json" or job.each_segment or bool(job.report),
        )


def _print(result: Result, job: Job, *, with_header: bool) -> None:
    records = [result.record(stretch) for stretch in result.stretches]
    if job.output == "json":
        for record in records if job.each_segment else records[:1]:
            print(msgspec.json.encode(record).decode())
    elif job.output == "csv":
        writer = csv.DictWriter(sys.stdout, list(records[0]), lineterminator="\n")
        if with_header:
            writer.writeheader()
        writer.writerows(
            each | {name: spreadsheet_text(printable(each[name])) for name in ("file", "segment")} for each in records
        )
    elif not job.report:
        print_tables(result.tables())
