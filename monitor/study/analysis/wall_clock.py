"""The time of day at each beat time. A recording sets its clock again whenever it has drifted or jumped."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self

import numpy as np

from monitor.core.intervals import Floats, Intervals
from monitor.formats.recording.reader import SessionRecording
from monitor.session.events import Clock, Gap, Marker
from monitor.study.zones import zone_elsewhere


@dataclass(frozen=True)
class WallClock:
    set_s: list[float]  # The beat times at which it was set, in order,
    times: list[datetime]  # and what it was set to. The first also counts back to the start.

    @classmethod
    def of(cls, intervals: Intervals) -> Self | None:
        """None if the file does not say when it was recorded."""
        clock = cls([], [])
        for beat, events in intervals.script.items() if isinstance(intervals, SessionRecording) else ():
            elapsed_s = float(intervals.time_s[beat - 1]) if beat else 0.0
            for event in events:
                if isinstance(event, Gap):
                    elapsed_s += event.seconds
                elif isinstance(event, Clock) and event.time:
                    clock.set_s.append(elapsed_s)
                    clock.times.append(event.time)
        if clock.times:
            return clock
        return cls([0.0], [intervals.start]) if intervals.start else None

    def at(self, elapsed_s: float) -> datetime:
        """The time of day, in the zone that the file gives."""
        setting = max(bisect_right(self.set_s, elapsed_s) - 1, 0)
        return self.times[setting] + timedelta(seconds=elapsed_s - self.set_s[setting])

    def local(self, elapsed_s: float) -> datetime:
        """The time of day as the wearer's clock showed it, also after a change of the clocks."""
        return self.at(elapsed_s).astimezone(zone_elsewhere(self.times[0]))

    def timestamps(self, elapsed_s: Floats) -> Floats:
        """As `at`, for many beat times, in seconds since 1970."""
        origins_s = np.array([each.timestamp() for each in self.times]) - self.set_s
        return np.asarray(elapsed_s + origins_s[(np.searchsorted(self.set_s, elapsed_s, "right") - 1).clip(min=0)])

    def elapsed_s(self, moment: datetime) -> float:
        """The beat time at a time of day. One without a zone is read as `local` gives it."""
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=zone_elsewhere(self.times[0])).astimezone()
        setting = max((place for place, each in enumerate(self.times) if each <= moment), default=0)
        return self.set_s[setting] + (moment - self.times[setting]).total_seconds()


def timed_markers(intervals: Intervals) -> list[tuple[float, str]]:
    """Each marker's beat time and text. One that was set while no beats came lies where its own time stamp says."""
    clock, ends_s = WallClock.of(intervals), np.concatenate([[0.0], intervals.time_s, [math.inf]])

    def beat_time_s(beat: int, stamp: datetime | None) -> float:
        if clock and stamp:
            return float(np.clip(clock.elapsed_s(stamp), ends_s[beat], ends_s[beat + 1]))
        return float(ends_s[min(beat + 1, len(intervals))])

    if not isinstance(intervals, SessionRecording):
        return [(beat_time_s(beat, None), text) for beat, text in intervals.markers]
    events = ((beat, each) for beat, before in intervals.script.items() for each in before)
    return [(beat_time_s(beat, each.at), each.text) for beat, each in events if isinstance(each, Marker)]
