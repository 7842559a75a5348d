"""The time and the day of each beat. Nothing else works them out.

Beat time, the sum of the intervals and gaps, is the truth. Clocks are evidence of where it lies on the calendar.
A beat's day is the date that the clock showed, where it was recorded, at the middle of its interval.
"""

import math
import time
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats, Intervals
from monitor.session.clock import Jump, to_millisecond
from monitor.session.events import Arrival, Clock, ClockMoved, Event, Gap

DAY_S = 86_400
FIRST_DAY = date(1970, 1, 1)
CLOCKS_CHANGE_ON_S = 900  # No zone changes its clocks between two quarters of an hour.
MOST_ERROR_S = 3.0  # Beats wait for their packet, so arrival says no more than this.
MOST_DELAY_S = 10.0  # A gateway's way here may be this slow for a long time.
SETTLED_AFTER_S = 20.0


def day_of(number: int) -> date:
    """Return the date that lies this many days after the first of 1970."""
    return FIRST_DAY + timedelta(days=number)


def time_of(timestamp_s: float, offset_s: int) -> datetime:
    """Return a timestamp as the clocks showed it in a zone that was this far ahead of UTC."""
    return datetime.fromtimestamp(timestamp_s, _zone(offset_s))


@lru_cache(maxsize=16)
def _zone(offset_s: int) -> timezone:
    return timezone(timedelta(seconds=offset_s))


@dataclass
class Timeline:
    """The time of day at each beat time. It is false for as long as no clock has been set."""

    set_s: list[float] = field(default_factory=list)  # The beat times at which the clock was set, in order,
    origins_s: list[float] = field(default_factory=list)  # the timestamp of beat time 0 by each setting,
    offsets_s: list[int] = field(default_factory=list)  # and how far its zone is ahead of UTC.

    @classmethod
    def of(cls, intervals: Intervals) -> "Timeline":
        """Return the timeline of one of our recordings, or make one from the start time of another file."""
        if isinstance(own := getattr(intervals, "timeline", None), Timeline):
            return own
        timeline = cls()
        if start := intervals.start:  # Watches and servers write UTC wherever their wearer is.
            timeline.set(0.0, start if start.utcoffset() else start.astimezone())
        return timeline.with_local_changes(intervals.time_s)

    def __bool__(self) -> bool:
        return bool(self.set_s)

    def set(self, elapsed_s: float, moment: datetime | None) -> None:
        """Set the clock from a beat time on. The first setting also counts back to the start, and None clears all."""
        kept = bisect_left(self.set_s, elapsed_s) if moment else 0
        del self.set_s[kept:], self.origins_s[kept:], self.offsets_s[kept:]
        if moment:
            self.set_s.append(elapsed_s)
            self.origins_s.append(moment.timestamp() - elapsed_s)
            self.offsets_s.append(round((moment.utcoffset() or timedelta()).total_seconds()))

    def move(self, from_s: float, seconds: float) -> None:
        """Move all that lies after a beat time."""
        first = bisect_left(self.set_s, from_s)
        if first > 0 and self.set_s[first : first + 1] != [from_s]:
            self.set_s.insert(first, from_s)
            self.origins_s.insert(first, self.origins_s[first - 1])
            self.offsets_s.insert(first, self.offsets_s[first - 1])
        self.origins_s[first:] = [each + seconds for each in self.origins_s[first:]]

    def timestamp_at(self, elapsed_s: float) -> float:
        """Return the timestamp of a beat time. Without a clock, that is the beat time."""
        return float(elapsed_s + self.setting_at(elapsed_s)[0])

    def setting_at(self, elapsed_s: float) -> tuple[float, int]:
        """Return the origin and the zone's offset that hold at a beat time. Without a clock, both are 0."""
        if not self.set_s:
            return 0.0, 0
        place = -1 if elapsed_s >= self.set_s[-1] else max(bisect_right(self.set_s, elapsed_s) - 1, 0)
        return self.origins_s[place], self.offsets_s[place]

    def settings_at(self, elapsed_s: Floats) -> tuple[Floats, NDArray[np.int64]]:
        """As `setting_at`, for many beat times."""
        places = (np.searchsorted(self.set_s, elapsed_s, "right") - 1).clip(min=0)
        return np.array(self.origins_s or [0.0])[places], np.array(self.offsets_s or [0])[places]

    def at(self, elapsed_s: float) -> datetime:
        """Return the time of day at a beat time, as the wearer's clock showed it."""
        origin_s, offset_s = self.setting_at(elapsed_s)
        return time_of(origin_s + elapsed_s, offset_s)

    def beats_on(self, day: date, intervals: Intervals) -> NDArray[np.bool]:
        """Return which of a recording's beats belong to a day."""
        middles_s = intervals.time_s - intervals.rr_ms / 2000
        origins_s, offsets_s = self.settings_at(middles_s)
        return np.asarray((middles_s + origins_s + offsets_s) // DAY_S == (day - FIRST_DAY).days)

    def elapsed_s(self, moment: datetime) -> float:
        """Return the beat time at a time of day. One without a zone is read as the wearer's clock showed it."""
        shown_s = (moment - datetime(1970, 1, 1)).total_seconds() if moment.tzinfo is None else math.nan
        found_s = [
            (shown_s - offset_s if moment.tzinfo is None else moment.timestamp()) - origin_s
            for origin_s, offset_s in zip(self.origins_s, self.offsets_s, strict=True)
        ]
        return next(
            (each for each, set_s in zip(found_s[::-1], self.set_s[::-1], strict=True) if each >= set_s), found_s[0]
        )

    def with_local_changes(self, elapsed_s: Floats) -> Self:
        """Add this machine's changes of the clocks, for a file that begins in its zone and cannot tell of them."""
        if not self or _local_offset_s(self.origins_s[0] + self.set_s[0]) != self.offsets_s[0]:
            return self
        timestamps_s = elapsed_s + self.settings_at(elapsed_s)[0]
        firsts = np.flatnonzero(np.diff(timestamps_s // CLOCKS_CHANGE_ON_S, prepend=-1))
        local = type(self)()
        for at_s in sorted({*self.set_s, *elapsed_s[firsts].tolist()}):
            timestamp_s = at_s + self.setting_at(at_s)[0]
            if at_s in self.set_s or not local or _local_offset_s(timestamp_s) != local.offsets_s[-1]:
                local.set(at_s, time_of(timestamp_s, _local_offset_s(timestamp_s)))
        return local


def _local_offset_s(timestamp_s: float) -> int:
    return time.localtime(min(max(timestamp_s, 0), 2**33)).tm_gmtoff


class Timekeeper:
    """Keeps a live wearer's timeline true, by telling a late message from a clock that is wrong.

    A beat cannot arrive before it happens, so one that seems to shows that the timeline runs ahead. One that arrives
    late shows nothing until the messages after it come at a steady pace, and are still as late.
    """

    def __init__(self) -> None:
        self.has_begun = False  # A replay's beats never come here.
        self._untrusted_beats = 0  # The latest beats, whose time comes from a wall clock that may yet be corrected.
        self._unsettled_beats: int | None = 0  # The latest beats, whose time no steady pace has confirmed.
        self._error_s = self._steady_since_s = 0.0

    def events_for(self, arrival: Arrival, timeline: Timeline, elapsed_s: float) -> list[Event]:
        """Return the clock events that must come before the beats, which begin at this beat time."""
        self.has_begun, (origin_s, offset_s) = True, timeline.setting_at(elapsed_s)
        error_s = arrival.ended.timestamp() - arrival.length_s - elapsed_s - origin_s
        events: list[Event] = []
        began = (
            arrival.ended - timedelta(seconds=arrival.length_s) if abs(error_s) > MOST_ERROR_S or not timeline else None
        )
        if not timeline or arrival.is_stated or (arrival.follows_gap and error_s >= -MOST_ERROR_S):
            self._unsettled_beats, self._error_s, self._steady_since_s = 0, 0.0, arrival.steady_s
            events += [Clock(to_millisecond(began), at=arrival.at)] if began else []
        elif (moved_beats := self._beats_to_move(error_s, arrival)) is not None:
            events.append(ClockMoved(round(error_s, 3), moved_beats, at=arrival.at))
            if began and arrival.is_next and error_s > 0:  # The count hid a loss, which the score must know of too.
                events += Gap(round(error_s, 3), at=arrival.at), Clock(to_millisecond(began), at=arrival.at)
        if not events and arrival.ended.tzinfo != _zone(offset_s):
            events.append(Clock(to_millisecond(timeline.at(elapsed_s).astimezone(arrival.ended.tzinfo)), at=arrival.at))
        self._untrusted_beats = 0 if arrival.is_stated else self._untrusted_beats + arrival.beats
        if self._unsettled_beats is not None:
            self._unsettled_beats = 0 if arrival.is_stated else self._unsettled_beats + arrival.beats
        return events

    def follow_jump(self, jump: Jump) -> ClockMoved:
        """Return the event for a jump of the wall clock."""
        if jump.was_trusted:
            self._untrusted_beats = 0
        return ClockMoved(jump.seconds, self._untrusted_beats)

    def _beats_to_move(self, error_s: float, arrival: Arrival) -> int | None:
        """Return how many earlier beats share this error, if it is time to correct it."""
        steady_s, most_late_s = arrival.steady_s, MOST_DELAY_S if arrival.is_next else MOST_ERROR_S
        if abs(error_s - self._error_s) > MOST_ERROR_S:  # The pace has changed.
            if error_s > self._error_s:  # That says nothing against the beats before.
                self._unsettled_beats = 0
            self._error_s, self._steady_since_s = error_s, steady_s
        is_steady, beats = steady_s - self._steady_since_s >= SETTLED_AFTER_S, self._unsettled_beats or 0
        if is_steady:
            self._unsettled_beats = None
        if error_s < -MOST_ERROR_S or (is_steady and error_s > most_late_s):
            self._error_s = 0.0
            return beats
        return None
