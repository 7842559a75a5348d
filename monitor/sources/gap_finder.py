"""Finds the gaps in a live stream, by holding beat time against arrival time.

Beat time is the sum of the intervals. Its lag behind the steady clock wobbles by about a second, since
beats wait for the next packet. A lag that jumps and stays up means that beats were lost.
"""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from monitor.core.intervals import UNKNOWN_GAP_S
from monitor.core.settings import UNSCORED_GRACE_S
from monitor.session.clock import now
from monitor.session.events import Arrival, Beats, Event, Gap, Silence
from monitor.session.timeline import MOST_ERROR_S

USUAL_WOBBLE_S = 1.5
BATCH_WOBBLE_S = 3.0  # For a sensor that sends every 5 s.
CATCH_UP_S = 0.3  # Packets that were only delayed arrive in a burst, with no longer pause than this.
LONGEST_BURST_S = 2.0
RECENT_PACKETS = 10
LONGEST_BATCH_S = 60.0


class Claim(NamedTuple):
    """What a gateway says of a message. A strap says none of it."""

    is_numbered: bool = False
    is_next: bool = False  # Nothing was lost before it, however late it is.
    ended: datetime | None = None  # When its last beat ended, by the gateway's clock.


NO_CLAIM = Claim()


class GapFinder:
    """Puts a gap before the beats that follow a loss, and tells the wearer's timeline when each of them arrived."""

    def __init__(self) -> None:
        self._beat_s = 0.0
        self._lags_s: deque[float] = deque(maxlen=RECENT_PACKETS)
        self._held: list[Beats | Gap] = []  # Until it is clear whether a gap comes before them, and how long it is.
        self._held_s = self._held_since_s = self._arrival_s = 0.0
        self._stated: datetime | None = None  # The end of the last beat, if the gateway gave it.
        self._silent_from_s = math.inf
        self._broken = False

    def arrive(
        self, parts: Sequence[Beats | Gap], now_s: float, claim: Claim = NO_CLAIM, wobble_s: float = USUAL_WOBBLE_S
    ) -> list[Event]:
        """Take what one packet held, and return the events that are ready, with any gap before them."""
        events = self._release_held(now_s) if claim.ended else self.tick(now_s) if self._held else []
        was_holding, lengths_s = bool(self._held), _lengths_s(parts)
        self._held_since_s, self._arrival_s = self._held_since_s if was_holding else now_s, now_s
        self._held += parts
        self._held_s += sum(lengths_s)
        # A sender of long batches is quiet for as long as each lasts.
        self._silent_from_s = now_s + UNSCORED_GRACE_S + min(sum(lengths_s[1:]), LONGEST_BATCH_S)
        if claim.ended:
            return events + self._release(now_s, self._stated_gap_s(claim, claim.ended, wobble_s), claim)
        if self._broken or not self._lags_s:
            # These may be the first of a backlog, whose time shows only when the last has come.
            return events if claim.is_numbered else events + self._release_held(now_s)
        is_on_time = self._lag_s() <= min(self._lags_s) + wobble_s
        return events + (self._release(now_s, 0.0, claim) if is_on_time or claim.is_next else [])

    def tick(self, now_s: float) -> list[Event]:
        """Return the events that time alone brings. Call it a few times a second."""
        if self._held and (now_s - self._arrival_s >= CATCH_UP_S or now_s - self._held_since_s >= LONGEST_BURST_S):
            return self._release_held(now_s)
        if now_s > self._silent_from_s:
            self._silent_from_s = math.inf
            return [Silence(at=now())]
        return []

    def flush(self) -> list[Event]:
        """Return the beats that are held back."""
        return self._release_held(self._arrival_s)

    def break_backlog(self) -> bool:
        """Put a gap after the beats that are held back, if there are any. The time that is missing goes before them."""
        if self._held:
            self._held.append(Gap(UNKNOWN_GAP_S, at=now()))
        return bool(self._held)

    def interrupt(self) -> list[Event]:
        """Flush, since beats are known to be missing from here on, however soon the next one comes."""
        events = self.flush()
        self._broken = bool(self._lags_s)
        return events

    def _lag_s(self) -> float:
        return self._arrival_s - self._beat_s - self._held_s

    def _lost_s(self) -> float:
        return max(round(self._lag_s() - statistics.median(self._lags_s), 3), UNKNOWN_GAP_S) if self._lags_s else 0.0

    def _stated_gap_s(self, claim: Claim, ended: datetime, wobble_s: float) -> float:
        if self._stated is None:
            return self._lost_s() if self._broken else 0.0
        missing_s = round((ended - self._stated).total_seconds() - self._held_s, 3)
        is_lost = self._broken or abs(missing_s) > (MOST_ERROR_S if claim.is_next else wobble_s)
        return max(missing_s, UNKNOWN_GAP_S) if is_lost else 0.0

    def _release_held(self, now_s: float) -> list[Event]:
        return self._release(now_s, self._lost_s()) if self._held else []

    def _release(self, now_s: float, gap_s: float, claim: Claim = NO_CLAIM) -> list[Event]:
        at, stated = now(), claim.ended
        # The wall clock may have jumped while they were held, so their arrival is counted back from now.
        arrived = at - timedelta(seconds=now_s - self._arrival_s) if now_s > self._arrival_s else at
        ended = stated.astimezone() if stated else arrived
        beats = sum(len(each.rr_ms) for each in self._held if isinstance(each, Beats))
        arrival = Arrival(
            beats, self._held_s, ended, stated is not None, self._arrival_s, gap_s > 0, claim.is_next, at=at
        )
        events: list[Event] = [*([Gap(gap_s, at=at)] if gap_s else []), arrival, *self._held]
        self._beat_s += gap_s
        self._lags_s.append(self._lag_s())
        self._beat_s += self._held_s
        self._held, self._held_s, self._broken, self._stated = [], 0.0, False, stated
        return events


def _lengths_s(parts: Sequence[Beats | Gap]) -> list[float]:
    return [
        each
        for part in parts
        for each in ([ms / 1000 for ms in part.rr_ms] if isinstance(part, Beats) else [part.seconds])
    ]
