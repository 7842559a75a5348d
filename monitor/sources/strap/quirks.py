"""What some devices get wrong, and how to tell."""

import bisect
import math
import statistics
from collections import deque
from collections.abc import Sequence

from monitor.sources.strap.packet import Packet


class Repeats:
    """Drops the copies from a strap that sends each beat two or three times.

    Equal neighbours are normal, so the clock must confirm it: the beats add up to twice the time
    that has passed, and half of them repeat one of the last few.
    """

    JUDGED_OVER_S = 12.0
    LEAST_EVIDENCE_S = 6.0
    LOOK_BACK = 5

    def __init__(self) -> None:
        self.copies = 1
        self._recent: deque[tuple[float, float]] = deque(maxlen=200)  # Arrival, and interval.
        self._owed: deque[list[float]] = deque(maxlen=self.LOOK_BACK)  # Interval, and copies to come.

    def without_copies(self, rr_ms: Sequence[float], now_s: float) -> list[float]:
        """Return a packet's intervals less the copies, and judge again how often each beat is sent."""
        while self._recent and self._recent[0][0] < now_s - self.JUDGED_OVER_S:
            self._recent.popleft()
        if (copies := self._estimate_copies()) != self.copies:
            self.copies = copies
            self._owed.clear()
            for _, earlier_ms in self._recent:  # Work out which copies are still to come.
                self._is_new(earlier_ms)
        self._recent.extend((now_s, each) for each in rr_ms)
        return [each for each in rr_ms if self._is_new(each)]

    def _is_new(self, rr_ms: float) -> bool:
        for owed in self._owed:
            if owed[0] == rr_ms and owed[1] > 0:
                owed[1] -= 1
                return False
        self._owed.append([rr_ms, self.copies - 1])
        return True

    def _estimate_copies(self) -> int:
        if not self._recent or self._recent[-1][0] - self._recent[0][0] < self.LEAST_EVIDENCE_S:
            return self.copies
        first_s = self._recent[0][0]
        values_ms = [rr_ms for _, rr_ms in self._recent]
        ratio = sum(rr_ms for at_s, rr_ms in self._recent if at_s > first_s) / 1000 / (self._recent[-1][0] - first_s)
        repeated = sum(
            rr_ms in values_ms[max(place - self.LOOK_BACK, 0) : place] for place, rr_ms in enumerate(values_ms)
        )
        if not 1.5 < ratio < 3.6 or repeated < 0.85 * (1 - 1 / ratio) * len(values_ms):
            return 1
        return min(math.ceil(ratio - 0.4), 3)


class Echoes:
    """Drops BlueZ's copies: it signals each value once for every program that subscribes, to all of them.

    Equal packets that were held up also come in a burst, but only after a longer pause than the sender's usual one.
    """

    WITHIN_S = 0.25

    def __init__(self, longest_usual_pause_s: float, *, expected: bool = False) -> None:
        self._longest_pause_s, self._has_echoed = longest_usual_pause_s, expected
        self._data, self._heard_s, self._may_echo = b"", -math.inf, False

    def is_echo(self, data: bytes, now_s: float) -> bool:
        """Take a value, and return whether it is only a copy of the one before."""
        pause_s = now_s - self._heard_s
        if self._may_echo and data == self._data and pause_s < self.WITHIN_S:
            self._has_echoed = True
            return True
        self._may_echo = self._has_echoed or 2 * self.WITHIN_S < pause_s < self._longest_pause_s
        self._data, self._heard_s, self._has_echoed = data, now_s, False
        return False


class WrongUnit:
    """Notices milliseconds sent in place of 1/1024 s, or the reverse: beat time drifts by 2.3 %."""

    JUDGED_OVER_S = 90.0
    DRIFT = (0.018, 0.03)

    def __init__(self) -> None:
        self._arrivals_s: list[float] = []
        self._beat_times_s: list[float] = []

    def restart(self) -> None:
        """Forget the evidence so far, since a gap would look like drift."""
        self._arrivals_s, self._beat_times_s = [], []

    def likely_unit(self, rr_ms: Sequence[float], now_s: float) -> str | None:
        """The setting of `strap.rr_unit` that would cure a drift, once there is one to see."""
        self._beat_times_s.append((self._beat_times_s or [0.0])[-1] + sum(rr_ms) / 1000)
        self._arrivals_s.append(now_s)
        if now_s - self._arrivals_s[0] < self.JUDGED_OVER_S:
            return None
        drift = statistics.linear_regression(self._arrivals_s, self._beat_times_s).slope - 1
        self.restart()
        if not self.DRIFT[0] < abs(drift) < self.DRIFT[1]:
            return None
        return "ms" if drift < 0 else "1/1024s"


class DerivedIntervals:
    """Notices an optical band whose "intervals" are only 60000 / heart rate."""

    JUDGED_OVER_PACKETS = 25
    FASTEST_TELLING_BPM = 130  # Above it, every interval is within rounding of some whole rate.

    def __init__(self) -> None:
        self.found = False
        self._matches: deque[bool] = deque(maxlen=self.JUDGED_OVER_PACKETS)

    def observe(self, packet: Packet) -> None:
        """Update `found` with a packet, unless its heart rate is 0 or too fast to tell."""
        if not 0 < packet.hr_bpm <= self.FASTEST_TELLING_BPM:
            return
        derived_ms = 60_000 / packet.hr_bpm
        # Some bands also forget to convert to 1/1024 s.
        self._matches.append(all(min(abs(ms - derived_ms), abs(ms * 1.024 - derived_ms)) <= 1.0 for ms in packet.rr_ms))
        needed = self.JUDGED_OVER_PACKETS * (0.6 if self.found else 0.95)
        self.found = sum(self._matches) >= needed


class TooManyBeats:
    """Notices more beats than there is time for, as from a strap that resends or makes up intervals."""

    SPANS_S = (12.0, 40.0)  # The short one finds a large excess before there is a score, and the long one a small.
    WOBBLE_S, DRIFT = 1.3, 0.04
    FASTEST = 3.6  # Beyond this many seconds of beats a second, it is a backlog that is being delivered.
    DISTRUST_S = 60.0  # Until the last of those beats has left the minute that is scored.

    def __init__(self) -> None:
        self.pace = 1.0  # The seconds of beats a second, when it was last too high.
        self._found_s = -math.inf
        self._totals_s: deque[tuple[float, float]] = deque(maxlen=500)  # Arrival, and beat time by then.

    def restart(self) -> None:
        """Forget the arrivals so far, since later ones cannot be compared with them."""
        self._totals_s.clear()

    def found(self, rr_ms: Sequence[float], now_s: float) -> bool:
        """Take a packet's intervals, and return whether the recent ones cannot all be true."""
        total_s = (self._totals_s[-1][1] if self._totals_s else 0.0) + sum(rr_ms) / 1000
        self._totals_s.append((now_s, total_s))
        for span_s in self.SPANS_S:
            # Both halves must show it, since packets that were held up give one half an excess too.
            first, middle = (self._last_before(now_s - ago_s) for ago_s in (span_s, span_s / 2))
            if first and middle and self._outruns(first, middle) and self._outruns(middle, (now_s, total_s)):
                self.pace, self._found_s = (total_s - first[1]) / (now_s - first[0]), now_s
        return now_s - self._found_s < self.DISTRUST_S

    def _last_before(self, moment_s: float) -> tuple[float, float] | None:
        place = bisect.bisect_right(self._totals_s, (moment_s, math.inf))
        return self._totals_s[place - 1] if place else None

    def _outruns(self, earlier: tuple[float, float], later: tuple[float, float]) -> bool:
        passed_s, beats_s = later[0] - earlier[0], later[1] - earlier[1]
        return self.WOBBLE_S + (1 + self.DRIFT) * passed_s < beats_s < self.FASTEST * passed_s
