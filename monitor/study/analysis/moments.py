"""The ends of a stretch, as `--from` and `--to` give them: a time from the start, a time of day, or a date and time."""

from datetime import datetime, time, timedelta
from typing import TypeAlias

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.text import seconds_in, time_of_day
from monitor.formats.checks.series import iso_time
from monitor.session.timeline import Timeline

Moment: TypeAlias = float | time | datetime


def parse_moment(option: str, text: str) -> Moment:
    """Raise InputError, naming the option, if the text is none."""
    if (seconds := seconds_in(text)) is not None:
        return seconds
    if iso_time(text):
        return datetime.fromisoformat(text.strip())
    if (clock := time_of_day(text)) is not None:
        return clock
    raise InputError(
        f"{option} must be seconds, M:SS or H:MM:SS from the start, a time of day such as @13:30 or 1:30pm, "
        f"or a date and time such as 2026-03-14T13:30, not {text!r}"
    )


def range_in(intervals: Intervals, start: Moment, end: Moment) -> tuple[float, float]:
    """The beat times of both ends."""
    from_s = _beat_time_s(start, intervals, 0.0)
    return from_s, _beat_time_s(end, intervals, from_s)


def _beat_time_s(moment: Moment, intervals: Intervals, after_s: float) -> float:
    if not isinstance(moment, time | datetime):
        return moment
    if not (timeline := Timeline.of(intervals)):
        raise InputError("it does not say when it began, so give --from and --to from its start")
    if isinstance(moment, datetime):
        return max(timeline.elapsed_s(moment), 0.0)
    # A time of day that has passed means the next day, but only if the recording lasts until then.
    same_day = datetime.combine(timeline.at(after_s).date(), moment)
    today_s, tomorrow_s = (timeline.elapsed_s(same_day + timedelta(days=days)) for days in (0, 1))
    has_passed = today_s < after_s - 60 and (after_s > 0 or tomorrow_s < intervals.time_s[-1] + 3600)
    return max(tomorrow_s if has_passed else today_s, 0.0)
