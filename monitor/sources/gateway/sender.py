"""What one wearer's gateways send, as events. It is told the time, so that it can be tested without waiting."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from monitor.core.reading import Status
from monitor.core.settings import StrapSettings
from monitor.core.signals import Signals
from monitor.formats.checks.series import iso_time
from monitor.session.clock import MOST_LATE_S, now
from monitor.session.events import Battery, Beats, Event, MovementSource, Outage
from monitor.session.timeline import MOST_ERROR_S
from monitor.sources.gap_finder import LONGEST_BATCH_S, Claim
from monitor.sources.gateway.merging import Fit, Merger
from monitor.sources.gateway.message import GatewayMessage
from monitor.sources.strap.packet_stream import PacketStream
from monitor.sources.strap.quirks import Repeats

BURST_BEATS = 2000  # What a sender may catch up on at once.
SIGNALS_HOLD_S = 10.0


@dataclass(slots=True)
class _Held:
    """A signal's value, which becomes unknown unless it is repeated within some seconds of the clock and of beats."""

    value: Any
    set_s: float
    beats_s: float = 0.0

    def value_for(self, batch_s: float, now_s: float) -> Any:
        holds = max(now_s - self.set_s, self.beats_s) < SIGNALS_HOLD_S
        self.beats_s += batch_s
        return self.value if holds else None


class Allowance:
    """How many beats a wearer may still send."""

    def __init__(self, now_s: float) -> None:
        self._beats, self._counted_s = float(BURST_BEATS), now_s

    def grant(self, beats: float) -> None:
        """Add to it, up to a burst."""
        self._beats = min(self._beats + beats, BURST_BEATS)

    def covers(self, beats: int, now_s: float, beats_per_s: float) -> bool:
        """Take the beats from it, or return False if it has too few."""
        self.grant((now_s - self._counted_s) * beats_per_s)
        self._counted_s = now_s
        if self._beats < beats:
            return False
        self._beats -= beats
        return True


class Sender:
    """Turns the messages of our own format for one wearer into events."""

    def __init__(self, wearer: str, settings: StrapSettings, now_s: float) -> None:
        self.stream, self.merger = PacketStream(wearer, settings), Merger()
        self.heard_s = now_s
        self.batch_s = 0.0
        self.allowance = Allowance(now_s)
        self._repeats = Repeats()
        self._battery_pct: int | None = None
        self._movement_source: str | None = None
        self._signals: dict[str, _Held] = {}
        self._silent = False
        self._tells_of_losses = False  # The next message's number or time will show what was lost.

    def tick(self, now_s: float) -> list[Event]:
        """Return the events that time alone brings."""
        return self.stream.tick(now_s)

    def interrupt(self) -> list[Event]:
        """Break the run of beats, since a message that may have held some was refused."""
        return self.stream.interrupt()

    def note(self, message: GatewayMessage, now_s: float) -> list[Event]:
        """Take what a message says beside its beats."""
        events: list[Event] = []
        if message.battery_pct is not None and message.battery_pct != self._battery_pct:
            self._battery_pct = message.battery_pct
            events.append(Battery(message.battery_pct, at=now()))
        for name, value in message.signals.items():
            self._signals[name] = _Held(value, now_s)
        source = message.movement_source or "a gateway"
        if isinstance(message.movement, float) and source != self._movement_source:
            self._movement_source = source
            events.append(MovementSource(source, at=now()))
        return events

    def take(self, message: GatewayMessage, fit: Fit, stated: datetime | None, now_s: float) -> list[Event]:
        """Return the events for a message's beats. A packet passes the checks of a local strap's."""
        events = self.stream.note_loss(now_s) if fit == Fit.AFTER_LOSS else []
        rr_ms = message.intervals_ms
        self.heard_s, self.batch_s, self._silent = now_s, min(sum(rr_ms) / 1000, LONGEST_BATCH_S), False
        # A gateway's count covers its own messages, but not the strap's link to it.
        counts_beats = message.seq is not None and message.packet is None
        claim = Claim(message.seq is not None, counts_beats and fit == Fit.NEXT, stated)
        self._tells_of_losses = counts_beats or claim.ended is not None
        signals = Signals(**{name: each.value_for(self.batch_s, now_s) for name, each in self._signals.items()})
        if message.packet is not None:
            return events + self.stream.receive(message.packet_bytes, now_s, signals, claim)
        if not self._tells_of_losses:  # Two gateways that neither count nor name themselves look like one that repeats.
            rr_ms = self._repeats.without_copies(rr_ms, now_s)
        return events + (self.stream.gaps.arrive([Beats(rr_ms, signals, at=now())], now_s, claim) if rr_ms else [])

    def fall_silent(self) -> list[Event]:
        """Return the events that say that the wearer is disconnected, once."""
        if self._silent:
            return []
        self._silent = True
        self.stream.forget_outage()
        events = self.stream.gaps.flush() if self._tells_of_losses else self.stream.interrupt()
        return [*events, Outage(Status.DISCONNECTED, at=now())]

    def stated_time(self, message: GatewayMessage) -> datetime | None:
        """Return when the message says that its beats ended, if that can be right."""
        if message.time is None:
            return None
        stated = iso_time(message.time) if isinstance(message.time, str) and len(message.time) > 10 else None
        # A beat cannot end after it arrives. One of the two clocks is then wrong, and only ours is seen to change.
        if stated and -MOST_ERROR_S <= (now() - stated).total_seconds() <= MOST_LATE_S:
            return stated
        why = "not ISO 8601" if stated is None else "ahead of this machine's clock" if stated > now() else "too old"
        self.stream.warn_once(f"a gateway's `time` is {why}, so its beats go by their arrival")
        return None
