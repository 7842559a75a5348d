"""`history`."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import msgspec

from monitor.app.recordings import Recording, Scoring, load_recordings
from monitor.app.waiting import waiting
from monitor.core.errors import InputError
from monitor.core.reading import LEVELS, QUANTITIES
from monitor.core.text import clock_face, counted, printable
from monitor.study.history import periods
from monitor.study.history.diary import Diary
from monitor.study.history.summary import Summary, listed
from monitor.study.tables import Table, print_csv, print_tables

log = logging.getLogger(__name__)


def show_history(
    files: Sequence[Path],
    config: Path | None,
    options: dict[str, Any],
    by: str | None,
    report: Path | None,
    output: Literal["tables", "json", "csv"],
) -> None:
    """Print the recordings, days or weeks, and write the report. A report alone takes the place of the tables."""
    found = load_recordings(Scoring(config, options), given=files)
    diaries = _diaries(found) if by or report else []
    if by:
        each_wearers = [periods.periods_of(diary, by) for diary in diaries]
        records = [period.record() for each in each_wearers for period in each]
        layouts = (lay_out(each, by) for each in each_wearers for lay_out in (periods.table_of, periods.night_table_of))
        tables = [each for each in layouts if each]
    else:
        records = [
            {"wearer": printable(name), "file": printable(str(path)), **listed(parts)} for name, path, parts in found
        ]
        tables = [_table_of(records)] if records and not report else []
    if output == "json":
        for record in records:
            print(msgspec.json.encode(record).decode())
    elif output == "csv":
        print_csv(records)
    else:
        print_tables(tables)
    if report:
        _write_report(report, diaries)


def _diaries(found: Sequence[Recording]) -> list[Diary]:
    by_wearer: dict[str, list[Summary]] = defaultdict(list)
    for each in found:
        by_wearer[printable(each.wearer)].extend(each.parts)
    diaries = [Diary.of(wearer, by_wearer[wearer]) for wearer in sorted(by_wearer)]
    for diary in diaries:
        if any(each.copied_bytes for each in by_wearer[diary.wearer]):
            log.warning("%s: recordings overlap with the same beats, which count once", diary.wearer)
        if minutes := diary.overfull_minutes:
            advice = "all of them count, but a clock was wrong or two people share the name"
            log.warning("%s: different beats claim the same %s; %s", diary.wearer, counted(minutes, "minute"), advice)
    return diaries


def _write_report(path: Path, diaries: Sequence[Diary]) -> None:
    if not diaries:
        raise InputError("there is no recording to report on; `stress-monitor run` makes them")
    with waiting("Drawing the report."):
        from monitor.study.report.history import write_report

        write_report(path, diaries)
    log.info("wrote %s", path)


def _table_of(records: Sequence[dict[str, Any]]) -> Table:
    rows = [
        (
            Path(each["file"]).name,
            clock_face(each["duration_s"]),
            QUANTITIES["score"].show(each["score"]),
            *(clock_face(each[f"{level}_s"]) for level in LEVELS),
            str(each["alerts"]),
        )
        for each in records
    ]
    return Table("Recordings", ("File", "Length", "Score", *map(str.title, LEVELS), "Episodes"), rows)
