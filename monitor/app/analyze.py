"""`analyze`."""

import logging
import math
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import msgspec

from monitor.app.calendar_day import CalendarDay, Scored, day_meant_by
from monitor.app.compiling import warm_kernels
from monitor.app.files import (
    baseline_from,
    read_and_log,
    read_each_and_log,
    resolve_latest,
    settings_for,
    with_fixed_reference,
)
from monitor.app.recordings import Scoring, notes_of
from monitor.app.waiting import waiting
from monitor.app.wearers import remembered_wearer
from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.settings import Settings
from monitor.core.text import printable, quoted
from monitor.engine.scoring.baseline import Baseline
from monitor.formats.recording.reader import SessionRecording
from monitor.formats.request import Request
from monitor.session.timeline import Timeline
from monitor.session.wearer import Wearer
from monitor.storage.config import data_dir, load_settings
from monitor.storage.recordings import CORRECTIONS_SUFFIX, Recordings, named_wearer
from monitor.study.analysis.indices import Method
from monitor.study.analysis.moments import Moment, range_in
from monitor.study.analysis.own_rest import OwnRest
from monitor.study.analysis.playback import readings_of
from monitor.study.analysis.protocol import Protocol
from monitor.study.analysis.results import Result, Subject, beats_in, result_of
from monitor.study.analysis.segments import BeatRange, epochs, in_ranges, noted
from monitor.study.history.diary import Diary
from monitor.study.history.joining import with_notes
from monitor.study.tables import print_csv, print_tables

WholeDay: TypeAlias = (
    tuple[Diary, date] | None
)  # If that is what was analysed, for the report to show as the page does.
log = logging.getLogger(__name__)


class Job(NamedTuple):
    """What the options of `analyze` ask for. `view` has some of them."""

    request: Request
    config: Path | None
    options: dict[str, Any]
    rest_file: Path | None = None
    rest_label: str | None = None
    ends: tuple[Moment, Moment] = (0, math.inf)
    tells_clock_times: bool = False  # An end was written like a time of day, and counts from the start.
    every_s: float | None = None
    segment_file: Path | None = None
    bin_ms: float = Method().bin_ms
    detrend: bool = False
    output: Literal["tables", "json", "csv"] = "tables"
    each_segment: bool = True  # In JSON, which otherwise has one object a file.
    report: Path | None = None


def analyse_files(files: Sequence[Path], job: Job) -> bool:
    """Return whether every file could be used. One that cannot does not stop the rest."""
    settings, protocol = load_settings(job.config, **job.options), Protocol(job.segment_file)
    rest = read_and_log(job.rest_file, job.request) if job.rest_file else None
    warm_kernels()
    baseline = baseline_from(rest, job.rest_file, settings) if rest else None
    kept: list[tuple[Result, WholeDay]] = []
    is_first, has_failed = True, False
    for path in without_corrections(files):
        for outcome in _outcomes(path, job, baseline, protocol):
            if isinstance(outcome, InputError):
                log.error("%s", outcome)
                has_failed = True
                continue
            _print(outcome[0], job, with_header=is_first)
            kept += [outcome] if job.report else []
            is_first = False
    protocol.warn_of_unused(files)
    if job.report and kept:
        with waiting("Drawing the report."):
            from monitor.study.report.recording import write_report

            write_report(job.report, kept)
        log.info("wrote %s", job.report)
    return not has_failed


def without_corrections(files: Sequence[Path]) -> Sequence[Path]:
    """Leave out the files of corrections that a shell's * has brought along, unless there is nothing else."""
    return [each for each in files if not each.name.endswith(CORRECTIONS_SUFFIX)] or files


def _outcomes(
    path: Path, job: Job, given: Baseline | None, protocol: Protocol
) -> Iterator[tuple[Result, WholeDay] | InputError]:
    """Yield the analysis of a day, a file or each person of a table, or else why there is none."""
    shows_day = bool(job.report) and not (given or job.rest_label) and job.ends == (0, math.inf)
    sources: Sequence[CalendarDay | Intervals | InputError]
    try:
        path = resolve_latest(path, load_settings(job.config, **job.options))
        if day := day_meant_by(path):
            sources = [CalendarDay(day, Scoring(job.config, job.options), with_history=shows_day)]
        else:
            sources = read_each_and_log(path, job.request)
    except InputError as error:
        sources = [error]
    for each in sources:
        try:
            if isinstance(each, InputError):
                raise each
            source = each if isinstance(each, CalendarDay) else BeatFile(path, each, job)
            whole_day = (each.diary, each.day) if shows_day and isinstance(each, CalendarDay) else None
            yield analysed(path, source, job, protocol, given), whole_day
        except InputError as error:
            yield error
        except MemoryError:
            cure = "take a part with --from and --to, or split it"
            yield InputError(f"{path}: there is not enough memory to analyse it; {cure}")


class BeatFile:
    """A file of beats, with the settings to score it by."""

    def __init__(self, path: Path, intervals: Intervals, job: Job) -> None:
        self.intervals, self.settings = intervals, settings_for(intervals, job.config, job.options)
        is_stored = path.resolve().parent == Recordings(data_dir(self.settings)).folder.resolve()
        if is_stored and (wearer := named_wearer(path)) and isinstance(intervals, SessionRecording):
            self.intervals = with_notes(intervals, notes_of(wearer, self.settings))

    def scored(self, baseline: Baseline | None) -> Scored:
        """Return the beats scored against a baseline, or else as they were or would be live."""
        name = self.settings.wearer if baseline is None else None
        wearer = remembered_wearer(name, self.settings) if name else Wearer("analysis", self.settings, baseline)
        return Scored(self.intervals, readings_of(self.intervals, wearer, own_baselines=baseline is None))


def analysed(
    path: Path, source: BeatFile | CalendarDay, job: Job, protocol: Protocol, given: Baseline | None = None
) -> Result:
    """Score the beats and work out their indices, for the whole and for each segment."""
    intervals, settings = source.intervals, source.settings
    range_s = _range_of(path, intervals, job)
    segments = _segments(path, intervals, job, protocol, range_s)
    participant, condition = protocol.person_and_condition(path, intervals)
    subject = Subject(
        printable(source.diary.wearer if isinstance(source, CalendarDay) else participant), condition, given
    )
    with waiting(f"Analysing {path.name}."):
        if job.rest_label:
            rest = _rest_in(path, intervals, job.rest_label, protocol, with_fixed_reference(settings, job.config))
            settings, episodes = rest.settings, None
            if isinstance(source, CalendarDay):  # It is played in the parts in which it was recorded.
                readings = rest.held_out_in(source.scored(rest.baseline, settings).readings)
            else:
                readings = rest.readings_of(intervals)
            subject = subject._replace(baseline=rest.baseline, notes={rest.segment[1:]: rest.note})
        else:
            _, readings, episodes = source.scored(given)
        method = Method(settings.engine, job.bin_ms, job.detrend)
        return result_of(
            printable(str(path)), intervals, readings, method, settings.alerts, range_s, segments, episodes, subject
        )


def _range_of(path: Path, intervals: Intervals, job: Job) -> tuple[float, float]:
    try:
        range_s = range_in(intervals, *job.ends)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if job.tells_clock_times and (timeline := Timeline.of(intervals)):
        taken = (f"{timeline.at(min(each, intervals.time_s[-1])):%H:%M:%S}" for each in range_s)
        advice = "--from and --to count from its start; for a time of day, write @13:30"
        log.info("%s: taking %s to %s by the clock, since %s", path, *taken, advice)
    return range_s


def _rest_in(path: Path, intervals: Intervals, label: str, protocol: Protocol, settings: Settings) -> OwnRest:
    """The first segment of that label, in the sheet or else in the file."""
    in_sheet = in_ranges(intervals, protocol.ranges_for(path, intervals))
    known = [each for each in (*in_sheet, *noted(intervals)) if each.first < each.end]
    if (rest := next((each for each in known if each.name.casefold() == label.casefold()), None)) is None:
        names = ", ".join(map(quoted, list(dict.fromkeys(each.name for each in known))[:10])) or "none"
        raise InputError(f"{path}: --baseline-from {quoted(label)} is none of its segments; it has {names}")
    try:
        return OwnRest(intervals, rest, settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _segments(
    path: Path, intervals: Intervals, job: Job, protocol: Protocol, range_s: tuple[float, float]
) -> list[BeatRange]:
    first, end = beats_in(printable(str(path)), intervals, range_s)
    if job.every_s:
        return epochs(intervals, job.every_s, range_s[0])
    if protocol.sheet:
        return protocol.segments_of(path, intervals, first, end)
    if job.output == "json" and not job.each_segment and not job.report:
        return []
    return [each for each in noted(intervals) if each.first > first or each.end < end]


def _print(result: Result, job: Job, *, with_header: bool) -> None:
    records = [result.record(stretch) for stretch in result.stretches]
    if job.output == "json":
        for record in records if job.each_segment else records[:1]:
            print(msgspec.json.encode(record).decode())
    elif job.output == "csv":
        print_csv(records, with_header=with_header)
    elif not job.report:
        print_tables(result.tables())
