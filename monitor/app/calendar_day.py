"""`today`, `yesterday` or a date in place of a file: that day of a wearer's recordings."""

import logging
import re
from collections.abc import Callable
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from monitor.app.summaries import Scoring, Summarised, summaries
from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.settings import Settings
from monitor.core.text import clock_face, counted
from monitor.engine.scoring.baseline import Baseline
from monitor.session.wearer import Wearer
from monitor.storage.recordings import last_beat_time_s, named_time
from monitor.study.analysis.playback import Readings, readings_of
from monitor.study.analysis.wall_clock import WallClock
from monitor.study.history.days import days_of
from monitor.study.history.diary import Diary
from monitor.study.history.joining import Scored, joined
from monitor.study.history.summary import Summary

LEEWAY = timedelta(days=2)  # For other zones, and clocks that were set.
log = logging.getLogger(__name__)


def day_meant_by(path: Path) -> date | None:
    """None if it names a file."""
    if path.exists() or not re.fullmatch(r"today|yesterday|\d{4}-\d\d-\d\d", text := str(path)):
        return None
    try:
        return date.fromisoformat(text) if text[0].isdigit() else date.today() - timedelta(days=text == "yesterday")
    except ValueError:
        raise InputError(f"{text} is neither a file nor a date") from None


class Opened(NamedTuple):
    intervals: Intervals
    settings: Settings
    readings_against: Callable[[Baseline | None], Readings]  # Without a baseline, as they were or would be live.


def read_day(day: date, scoring: Scoring) -> Opened:
    """Put the day together from the recordings that hold it."""
    parts = [(each, part) for each in summaries(scoring, lambda path: _may_hold(path, day)) for part in each.days]
    parts = [(each, part) for each, part in parts if day in dict(Diary.of(each.wearer, [part]).days())]
    if len(wearers := sorted({each.wearer for each, _ in parts})) > 1:
        raise InputError(f"{day}: {' and '.join(wearers)} have recordings of that day; choose with --wearer")
    scored = [_scored(each, part, scoring) for each, part in parts]
    if not (found := joined(day, [each for each, _ in scored])):
        whose = f" of {name}" if (name := scoring.settings_for({}).wearer) else ""
        raise InputError(f"{day}: no recording{whose} has beats of that day; `history --by day` lists the days")
    files = counted(len({each.path for each, _ in parts}), "recording")
    log.info(
        "%s: %s in %s of %s, %s", day, counted(len(found[0]), "beat"), files, *wearers, clock_face(found[0].time_s[-1])
    )

    def readings_against(baseline: Baseline | None) -> Readings:
        again = joined(day, [_rescored(*each, baseline) for each in scored]) if baseline else None
        return (again or found)[1]

    return Opened(found[0], scored[-1][1], readings_against)


def _may_hold(path: Path, day: date) -> bool:
    """So that a year of other days need not be summarised first."""
    if (began := named_time(path)) is None:
        return True
    since_s = (datetime.combine(day, datetime.min.time()) - began.replace(tzinfo=None)).total_seconds()
    return -LEEWAY.total_seconds() < since_s < last_beat_time_s(path) + LEEWAY.total_seconds()


def _scored(recording: Summarised, part: Summary, scoring: Scoring) -> tuple[Scored, Settings]:
    intervals, readings, settings, _ = next(days_of(recording.path, scoring.settings_for, part.bookmark))
    return Scored(intervals, readings, WallClock.of(intervals) or WallClock([0.0], [part.start_time])), settings


def _rescored(scored: Scored, settings: Settings, baseline: Baseline) -> Scored:
    wearer = Wearer("analysis", settings, baseline)
    return scored._replace(readings=readings_of(scored.intervals, wearer, own_baselines=False))
