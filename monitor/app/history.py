"""`history`."""

import logging
from collections.abc import Callable, Sequence
from datetime import date
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal

import msgspec

from monitor.app.other_users import program_as_typed
from monitor.app.recordings import Recording, Scoring, diaries_of, load_recordings, notes_of
from monitor.app.waiting import waiting
from monitor.core.errors import InputError
from monitor.core.reading import LEVELS, QUANTITIES
from monitor.core.settings import Settings
from monitor.core.text import clock_face, printable, shell_command
from monitor.storage.config import config_file, data_dir, default_config_file
from monitor.study.history import periods
from monitor.study.history.answers import Tally
from monitor.study.history.diary import Diary
from monitor.study.history.summary import listed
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
    scoring = Scoring(config, options)
    found, notes_for = (
        load_recordings(scoring, given=files),
        cache(partial(notes_of, settings=scoring.settings_for({}))),
    )
    diaries = diaries_of(
        found if by or report else [each for each in found if notes_for(each.wearer).answers], notes_for
    )
    if by:
        each_wearers = [periods.periods_of(diary, by) for diary in diaries]
        records = [period.record() for each in each_wearers for period in each]
        layouts = (lay_out(each, by) for each in each_wearers for lay_out in (periods.table_of, periods.night_table_of))
        tables = [each for each in (*layouts, *map(periods.answer_table_of, each_wearers)) if each]
    else:
        records = _listing(found, diaries)
        tables = [_table_of(records)] if records and not report else []
    if output == "json":
        for record in records:
            print(msgspec.json.encode(record).decode())
    elif output == "csv":
        print_csv(records)
    else:
        print_tables(tables)
    if report:
        _write_report(report, diaries, None if files else partial(_command_for_a_day, scoring))


def _command_for_a_day(scoring: Scoring, wearer: str, day: date) -> str:
    """Return a command that finds the same recordings from any folder, and as the same user."""
    program, folder = program_as_typed(), data_dir(scoring.settings_for({}))
    words = [*program, "analyze", str(day), "--wearer", wearer]
    if (config := config_file(scoring.config)) and config != default_config_file():
        words += "--config", str(config.absolute())
    if folder != data_dir(Settings()) or program[0] == "sudo":
        words += "--data-dir", str(folder.absolute())
    return f"{shell_command(words)} --report {'- > ' * (program[0] == 'sudo')}{day}.html"


def _listing(found: Sequence[Recording], diaries: Sequence[Diary]) -> list[dict[str, Any]]:
    """An answer counts in the first recording that holds its episode's first alert."""
    uncounted, records = {each.wearer: dict(each.answer_to) for each in diaries}, []
    for name, path, parts in found:
        answers = uncounted.get(printable(name), {})
        own = [
            each for each in answers if any(part.extent_s[0] < each.announced_s <= part.extent_s[1] for part in parts)
        ]
        tally = Tally.of(map(answers.pop, own))
        records.append({"wearer": printable(name), "file": printable(str(path)), **listed(parts), **tally.record()})
    return records


def _write_report(path: Path, diaries: Sequence[Diary], command_for: Callable[[str, date], str] | None) -> None:
    if not diaries:
        raise InputError("there is no recording to report on; `stress-monitor run` makes them")
    with waiting("Drawing the report."):
        from monitor.study.report.history import write_report

        write_report(path, diaries, command_for)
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
