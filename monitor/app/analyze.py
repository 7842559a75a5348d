"""`analyze`."""

import logging
import math
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import msgspec

from monitor.app.calendar_day import CalendarDay, Scored, day_meant_by
from monitor.app.compiling import warm_kernels
from monitor.app.files import baseline_from, read_and_log, resolve_latest, settings_for
from monitor.app.protocol import ranges_for, warn_of_unused
from monitor.app.recordings import Scoring, notes_of
from monitor.app.waiting import waiting
from monitor.app.wearers import remembered_wearer
from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.text import clock_face, printable, quoted
from monitor.engine.scoring.baseline import Baseline
from monitor.formats.recording.reader import SessionRecording
from monitor.formats.request import Request
from monitor.session.timeline import Timeline
from monitor.session.wearer import Wearer
from monitor.storage.config import data_dir, load_settings
from monitor.storage.recordings import Recordings, named_wearer
from monitor.study.analysis.indices import Method
from monitor.study.analysis.moments import Moment, range_in
from monitor.study.analysis.playback import readings_of
from monitor.study.analysis.results import Result, beats_in, result_of
from monitor.study.analysis.segment_file import TimeRange, read_ranges
from monitor.study.analysis.segments import BeatRange, epochs, in_ranges, noted, part, range_warnings
from monitor.study.history.diary import Diary
from monitor.study.history.joining import with_notes
from monitor.study.tables import print_csv, print_tables

WholeDay: TypeAlias = (
    tuple[Diary, date] | None
)  # If that is what was analysed, for the report to show as the page does.
log = logging.getLogger(__name__)


class Job(NamedTuple):
    """What the options of `analyze` ask for."""

    request: Request
    config: Path | None
    options: dict[str, Any]
    rest_file: Path | None
    rest_label: str | None
    ends: tuple[Moment, Moment]
    tells_clock_times: bool  # An end was written like a time of day, and counts from the start.
    every_s: float | None
    segment_file: Path | None
    bin_ms: float
    detrend: bool
    output: Literal["tables", "json", "csv"]
    each_segment: bool  # In JSON, which otherwise has one object a file.
    report: Path | None


def analyse_files(files: Sequence[Path], job: Job) -> bool:
    """Return whether every file could be used. One that cannot does not stop the rest."""
    settings = load_settings(job.config, **job.options)
    ranges = read_ranges(job.segment_file) if job.segment_file else []
    warn_of_unused(job.segment_file, ranges, files)
    rest = read_and_log(job.rest_file, job.request) if job.rest_file else None
    warm_kernels()
    baseline = baseline_from(rest, job.rest_file, settings) if rest else None
    kept: list[tuple[Result, WholeDay]] = []
    done = 0
    for path in files:
        try:
            result, day = _analyse(resolve_latest(path, settings), job, baseline, ranges)
        except InputError as error:
            log.error("%s", error)
            continue
        except MemoryError:
            log.error(
                "%s: there is not enough memory to analyse it; take a part with --from and --to, or split it", path
            )
            continue
        _print(result, job, with_header=done == 0)
        kept += [(result, day)] if job.report else []
        done += 1
    if job.report and kept:
        with waiting("Drawing the report."):
            from monitor.study.report.recording import write_report

            write_report(job.report, kept)
        log.info("wrote %s", job.report)
    return done == len(files)


def _analyse(path: Path, job: Job, given: Baseline | None, ranges: Sequence[TimeRange]) -> tuple[Result, WholeDay]:
    own_ranges, day = ranges_for(path, ranges), day_meant_by(path)
    is_as_lived = not (given or job.rest_label) and job.ends == (0, math.inf)
    shows_day = bool(job.report) and is_as_lived
    source = CalendarDay(day, Scoring(job.config, job.options), with_history=shows_day) if day else _BeatFile(path, job)
    intervals, settings = source.intervals, source.settings
    range_s = _range_of(path, intervals, job)
    segments = _segments(path, intervals, job, own_ranges, range_s)
    if job.rest_label:
        given = baseline_from(_rest_in(path, intervals, job.rest_label, own_ranges), path, settings)
    with waiting(f"Analysing {path.name}."):
        (_, readings, episodes), method = source.scored(given), Method(settings.engine, job.bin_ms, job.detrend)
        result = result_of(
            printable(str(path)), intervals, readings, method, settings.alerts, range_s, segments, episodes
        )
    return result, (source.diary, source.day) if shows_day and isinstance(source, CalendarDay) else None


class _BeatFile:
    """A file of beats, with the settings to score it by."""

    def __init__(self, path: Path, job: Job) -> None:
        self.intervals = read_and_log(path, job.request)
        self.settings = settings_for(self.intervals, job.config, job.options)
        is_stored = path.resolve().parent == Recordings(data_dir(self.settings)).folder.resolve()
        if is_stored and (wearer := named_wearer(path)) and isinstance(self.intervals, SessionRecording):
            self.intervals = with_notes(self.intervals, notes_of(wearer, self.settings))

    def scored(self, baseline: Baseline | None) -> Scored:
        """Return the beats scored against a baseline, or else as they were or would be live."""
        name = self.settings.wearer if baseline is None else None
        wearer = remembered_wearer(name, self.settings) if name else Wearer("analysis", self.settings, baseline)
        return Scored(self.intervals, readings_of(self.intervals, wearer, own_baselines=baseline is None))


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


def _rest_in(path: Path, intervals: Intervals, label: str, ranges: Sequence[TimeRange]) -> Intervals:
    """The first segment of that label, in the sheet or else in the file."""
    known = [each for each in (*in_ranges(intervals, ranges), *noted(intervals)) if each.first < each.end]
    if (rest := next((each for each in known if each.name.casefold() == label.casefold()), None)) is None:
        names = ", ".join(map(quoted, list(dict.fromkeys(each.name for each in known))[:10])) or "none"
        raise InputError(f"{path}: --baseline-from {quoted(label)} is none of its segments; it has {names}")
    return part(intervals, rest.first, rest.end)


def _segments(
    path: Path, intervals: Intervals, job: Job, ranges: Sequence[TimeRange], range_s: tuple[float, float]
) -> list[BeatRange]:
    first, end = beats_in(printable(str(path)), intervals, range_s)
    if job.every_s:
        return epochs(intervals, job.every_s, range_s[0])
    if ranges:
        return _checked_ranges(path, intervals, ranges, first, end)
    if job.output == "json" and not job.each_segment and not job.report:
        return []
    return [each for each in noted(intervals) if each.first > first or each.end < end]


def _checked_ranges(
    path: Path, intervals: Intervals, ranges: Sequence[TimeRange], first: int, end: int
) -> list[BeatRange]:
    try:
        segments = in_ranges(intervals, ranges)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    empty = [each for each in segments if max(each.first, first) >= min(each.end, end)]
    for doubt in range_warnings(intervals, ranges):
        log.warning("%s: %s", path, doubt)
    if len(empty) == len(segments):
        length = clock_face(intervals.time_s[-1])
        raise InputError(f"{path}: no segment holds a beat; times count from the start, and it is {length} long")
    for each in empty:
        log.warning("%s: the segment %s holds no beat, so it is left out", path, quoted(each.name))
    return segments


def _print(result: Result, job: Job, *, with_header: bool) -> None:
    records = [result.record(stretch) for stretch in result.stretches]
    if job.output == "json":
        for record in records if job.each_segment else records[:1]:
            print(msgspec.json.encode(record).decode())
    elif job.output == "csv":
        print_csv(records, with_header=with_header)
    elif not job.report:
        print_tables(result.tables())
