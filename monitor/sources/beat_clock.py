"""Finds the gaps in a live stream, by holding beat time against arrival time.

Beat time is the sum of the intervals. Its lag behind the clock wobbles by about a second, since
beats wait for the next packet. A lag that jumps and stays up means that beats were lost.
"""

import math
import statistics
import sys
import time
from collections import deque
from collections.abc import Sequence
from datetime import timedelta

from monitor.core.intervals import UNKNOWN_GAP_S
from monitor.core.settings import UNSCORED_GRACE_S
from monitor.session.events import Beats, Clock, Event, Gap, Silence, now

USUAL_WOBBLE_S = 1.5
BATCH_WOBBLE_S = 3.0  # For a sensor that sends every 5 s.
CATCH_UP_S = 0.3  # Packets that were only delayed arrive in a burst within this time.
RECENT_PACKETS = 10
LONGEST_BATCH_S = 60.0
MOST_CLOCK_ERROR_S = 3.0  # Beyond it, the time of day is set again.


def steady_s() -> float:
    """A monotonic clock that runs on while the machine sleeps."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()


def _lengths_s(parts: Sequence[Beats | Gap]) -> list[float]:
    return [
        each
        for part in parts
        for each in ([ms / 1000 for ms in part.rr_ms] if isinstance(part, Beats) else [part.seconds])
    ]


class BeatClock:
    def __init__(self) -> None:
        self._beat_s = 0.0
        self._lags_s: deque[float] = deque(maxlen=RECENT_PACKETS)
        self._origin_s = -math.inf  # The time of day at beat time 0, as a timestamp.
        self._late: list[Beats | Gap] = []  # Held until it is clear whether a gap comes before them.
        self._late_s = self._late_since_s = self._arrival_s = 0.0
        self._silent_from_s = math.inf
        self._broken = False

    def arrive(
        self, parts: Sequence[Beats | Gap], now_s: float, *, in_sequence: bool = False, wobble_s: float = USUAL_WOBBLE_S
    ) -> list[Event]:
        """Take what one packet held, and return the events that are ready, with any gap before them.

        With `in_sequence` the sender vouches that nothing was lost, however late these are.
        """
        events = self.tick(now_s) if self._late else []
        if not self._late:
            self._late_since_s = now_s
        lengths_s = _lengths_s(parts)
        self._late += parts
        self._late_s += sum(lengths_s)
        self._arrival_s = now_s
        # A sender of long batches is quiet for as long as each lasts.
        self._silent_from_s = now_s + UNSCORED_GRACE_S + min(sum(lengths_s[1:]), LONGEST_BATCH_S)
        if in_sequence and not self._broken:
            return events + self._release(after_gap=False, tolerance_s=LONGEST_BATCH_S)
        on_time = not self._lags_s or self._lag_s() <= min(self._lags_s) + wobble_s
        return events + (self._release(after_gap=self._broken) if on_time or self._broken else [])

    def tick(self, now_s: float) -> list[Event]:
        """Call a few times a second."""
        if self._late and now_s - self._late_since_s >= CATCH_UP_S:
            return self._release(after_gap=True)
        if now_s > self._silent_from_s:
            self._silent_from_s = math.inf
            return [Silence(at=now())]
        return []

    def interrupt(self) -> list[Event]:
        """Beats are known to be missing from here on, however soon the next one comes."""
        events = self._release(after_gap=True) if self._late else []
        self._broken = bool(self._lags_s)
        return events

    def _lag_s(self) -> float:
        return self._arrival_s - self._beat_s - self._late_s

    def _release(self, *, after_gap: bool, tolerance_s: float = MOST_CLOCK_ERROR_S) -> list[Event]:
        events: list[Event] = []
        at = self._late[-1].at or now()
        if after_gap:
            gap_s = max(round(self._lag_s() - statistics.median(self._lags_s), 3), UNKNOWN_GAP_S)
            self._beat_s += gap_s
            events.append(Gap(gap_s, at=at))
        origin_s = at.timestamp() - self._late_s - self._beat_s
        if abs(origin_s - self._origin_s) > tolerance_s:
            self._origin_s = origin_s
            events.append(Clock(at - timedelta(milliseconds=round(1000 * self._late_s)), at=at))
        self._lags_s.append(self._lag_s())
        self._beat_s += self._late_s
        events += self._late
        self._late, self._late_s, self._broken = [], 0.0, False
        return events
