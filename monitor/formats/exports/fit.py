"""Garmin's FIT files: `hrv` messages, or the `hr` messages of a strap that stored its beats, through fitdecode."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import HEARTBEAT_S, Floats, Intervals
from monitor.formats.checks.gaps import find_gaps
from monitor.formats.checks.series import (
    are_intervals,
    from_beat_times,
    from_series,
    fullest,
    number_or_nan,
    numbers_of,
    with_zone,
)
from monitor.formats.limits import refuse_size
from monitor.formats.request import Request, no_intervals, parsing

LARGEST_FIT_BYTES = 32_000_000  # Several days of an activity. fitdecode is slow.
UNCOVERED_SHARE, UNCOVERED_S = 0.03, 10.0
LATE_START_S = 3.0


@dataclass
class _FitData:
    values_s: list[object] = field(default_factory=list)
    stamps: list[datetime | None] = field(default_factory=list)  # hrv messages have none, so the last record's serves.
    first: datetime | None = None
    last: datetime | None = None
    timer_s: float = 0.0
    beat_times_s: list[float] = field(default_factory=list)  # By the strap's own clock,
    straps_origin: datetime | None = None  # which began then.

    def take(self, message: Any) -> None:
        if message.name == "hrv":
            held = message.get_value("time", fallback=None)
            beats = [each for each in (held if isinstance(held, tuple) else [held]) if each is not None]
            self.values_s += beats
            self.stamps += [self.last] * len(beats)
        elif message.name == "hr":
            self._take_beat_times(message)
        elif message.name == "record" and isinstance(stamp := message.get_value("timestamp", fallback=None), datetime):
            self.first, self.last = self.first or stamp, stamp
        elif message.name == "session":
            self.timer_s += float(np.nan_to_num(number_or_nan(message.get_value("total_timer_time", fallback=0))))

    def _take_beat_times(self, message: Any) -> None:
        """Add the beat times of an `hr` message, in 1/1024 s: whole times, or the low 12 bits of up to eight."""
        own = {each.name: each for each in message.fields if each.field_def and each.raw_value is not None}
        if packed := own.get("event_timestamp_12"):
            octets = [255 if each is None else each for each in np.atleast_1d(packed.raw_value).tolist()]
            bits, ticks = (
                int.from_bytes(octets, "little"),
                round(1024 * self.beat_times_s[-1]) if self.beat_times_s else 0,
            )
            beats = own.get("filtered_bpm") and sum(
                each is not None for each in np.atleast_1d(own["filtered_bpm"].raw_value)
            )
            for place in range(min(beats or 8, 8 * len(octets) // 12)):
                ticks += ((bits >> 12 * place) - ticks) % 4096
                self.beat_times_s.append(ticks / 1024)
        elif whole := own.get("event_timestamp"):
            times_s = [each / 1024 for each in np.atleast_1d(whole.raw_value).tolist() if each is not None]
            stamp = message.get_value("timestamp", fallback=None)
            if times_s and isinstance(stamp, datetime) and not self.straps_origin:
                self.straps_origin = stamp - timedelta(seconds=times_s[0])
            self.beat_times_s += times_s

    @property
    def duration_s(self) -> float:
        """The length of the activity, without its pauses if a session message gives the timer's time."""
        return self.timer_s or ((self.last - self.first).total_seconds() if self.first and self.last else 0.0)


def read_fit(raw: bytes, request: Request) -> Intervals:
    """Read the kind of message that has more beats; a damaged file gives those before the damage, with a warning."""
    refuse_size(len(raw), LARGEST_FIT_BYTES, "FIT")
    activity = _FitData()
    damage: tuple[str, ...] = ()
    try:
        with parsing("FIT"):
            for message in _messages(raw, request):
                activity.take(message)
    except InputError as error:
        if not (activity.values_s or activity.beat_times_s):
            raise
        damage = (f"it is damaged, so beats may be wrong or missing ({error})",)
    sources = [partial(_from_hrv_messages, activity, request)] * bool(activity.values_s)
    sources += [partial(_from_hr_messages, activity)] * bool(activity.beat_times_s)
    if not sources:
        raise no_intervals("Garmin", "it has no hrv messages")
    intervals = fullest(sources)
    return replace(
        intervals, warnings=intervals.warnings + (damage or _coverage_warnings(intervals, activity.duration_s))
    )


def _from_hrv_messages(activity: _FitData, request: Request) -> Intervals:
    values_s = numbers_of(activity.values_s)
    intervals = from_series(values_s, "FIT hrv messages", request, with_zone(activity.first), "s")
    if first := activity.first:
        time_s = np.array([((each or first) - first).total_seconds() for each in activity.stamps])
        return _with_record_times(intervals, time_s[are_intervals(values_s)])
    return intervals


def _from_hr_messages(activity: _FitData) -> Intervals:
    times_s = np.array(activity.beat_times_s)
    times_s = times_s[np.diff(times_s, prepend=-1) != 0]  # A message may open with the last beat of the one before.
    steps_s = np.diff(times_s)
    runs_s = np.split(times_s, np.flatnonzero((steps_s < 0) | (steps_s > HEARTBEAT_S[1])) + 1)
    return from_beat_times(runs_s, "FIT hr messages", with_zone(activity.straps_origin))


def _with_record_times(intervals: Intervals, time_s: Floats) -> Intervals:
    """Add the gaps and the start that the records' times show, unless the device wrote all beats after the records."""
    rr_s = intervals.rr_ms / 1000
    if np.ptp(time_s) < rr_s.sum() / 2:
        return intervals
    late_s = float(time_s[0] - rr_s[0])  # The strap may have been found only after the start.
    start = intervals.start and intervals.start + timedelta(seconds=late_s * (late_s > LATE_START_S))
    return replace(intervals, gap_s=find_gaps(time_s, rr_s, arrivals=True, known_s=intervals.gap_s), start=start)


def _coverage_warnings(intervals: Intervals, duration_s: float) -> tuple[str, ...]:
    beats_s = intervals.rr_ms[intervals.rr_ms <= 1000 * HEARTBEAT_S[1]].sum() / 1000  # A watch fills holes with more.
    if duration_s - beats_s <= UNCOVERED_SHARE * duration_s + UNCOVERED_S:
        return ()
    return (f"its beats cover only {beats_s:.0f} s of its {duration_s:.0f} s, so the others were lost",)


def _messages(raw: bytes, request: Request) -> Iterator[Any]:
    import fitdecode

    stream = io.BytesIO(raw)
    with fitdecode.FitReader(stream, check_crc=fitdecode.CrcCheck.RAISE) as frames:
        for frame in frames:
            request.progress(stream.tell() / len(raw))
            if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                yield frame
