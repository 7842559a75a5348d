"""Beats that phones, microcontrollers or other monitors publish. Bad input harms no other wearer."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Container, Iterable

from monitor.core.errors import InputError
from monitor.core.reading import Status
from monitor.core.settings import GatewaySettings
from monitor.core.text import checked_wearer, quoted
from monitor.session.events import Battery, Event, Feed, Leave, Outage, Source, now
from monitor.sources.beat_clock import LONGEST_BATCH_S, BeatClock, steady_s
from monitor.sources.gateway.message import LARGEST_PAYLOAD_BYTES, GatewayMessage, parse_message, wearer_level

BURST_BEATS = 2000  # What a sender may catch up on at once.
DUPLICATE_REACH = 1000  # A `seq` further back than this is a sender that has started again.
TICK_S = 0.25
REPORT_EVERY_S = 10.0
log = logging.getLogger(__name__)


class _Sender:
    def __init__(self, now_s: float) -> None:
        self.clock = BeatClock()
        self.allowance = float(BURST_BEATS)
        self.allowed_s = self.heard_s = now_s
        self.last: GatewayMessage | None = None
        self.batch_s = 0.0
        self.silent = False

    def steps_to(self, message: GatewayMessage) -> int | None:
        """1 for the next message, more after a loss, 0 for a duplicate. None if there is no telling."""
        if self.last is None or self.last.seq is None or message.seq is None:
            return None
        if message == self.last:
            return 0
        steps = message.seq - self.last.seq
        unnamed_restart = steps <= 0 and message.stream is None and (self.silent or steps < -DUPLICATE_REACH)
        return DUPLICATE_REACH if message.stream != self.last.stream or unnamed_restart else max(steps, 0)

    def may_send(self, beats: int, now_s: float, beats_per_s: float) -> bool:
        self.allowance = min(self.allowance + (now_s - self.allowed_s) * beats_per_s, BURST_BEATS)
        self.allowed_s = now_s
        if self.allowance < beats:
            return False
        self.allowance -= beats
        return True


class Gateway:
    def __init__(self, settings: GatewaySettings, feed: Feed, strap_wearers: Container[str] = ()) -> None:
        self.refused: Counter[str] = Counter()
        self._settings, self._feed, self._strap_wearers = settings, feed, strap_wearers
        self._senders: dict[str, _Sender] = {}
        self._report_due_s = 0.0

    def handler_for(self, topic_filter: str) -> Callable[[str, bytes], None]:
        """Return a message handler that takes the wearer's name from its level in the filter's topics."""
        level = wearer_level(topic_filter)
        return lambda topic, payload: self.receive(topic.split("/")[level], payload, steady_s())

    async def run(self) -> None:
        """Tick until cancelled, and then disconnect every sender and log the counts of refused messages."""
        try:
            while True:
                await asyncio.sleep(TICK_S)
                self.tick(steady_s())
        finally:
            for name, sender in self._senders.items():
                self._fall_silent(name, sender)
            if self.refused:
                log.warning("gateway messages refused: %s", self._totals())

    def receive(self, name: str, payload: bytes, now_s: float) -> None:
        """Feed a message's beats to its wearer, or count it as refused; bad input never raises."""
        if len(payload) > LARGEST_PAYLOAD_BYTES:
            return self._refuse("too large", name, f"over {LARGEST_PAYLOAD_BYTES} bytes", now_s)
        try:
            checked_wearer(name)
            message = parse_message(payload)
        except InputError as error:
            return self._refuse("malformed", name, str(error), now_s)
        if not message.intervals_ms:
            return None
        if name in self._strap_wearers:
            return self._refuse("name in use", name, "this wearer has a strap here", now_s)
        if name not in self._senders:
            if len(self._senders) >= self._settings.most_wearers:
                return self._refuse("too many wearers", name, "see gateway.most_wearers", now_s)
            self._senders[name] = _Sender(now_s)
            self._feed(name, Source("receiving from a gateway"))
        return self._accept(name, self._senders[name], message, now_s)

    def tick(self, now_s: float) -> None:
        """Release held-back beats, and disconnect and later retire the senders that have gone quiet."""
        for name, sender in list(self._senders.items()):
            self._pass_on(name, sender.clock.tick(now_s))
            quiet_s = now_s - sender.heard_s
            retiring = quiet_s > self._settings.retire_after_s
            if retiring or quiet_s > self._settings.silence_s + sender.batch_s:
                self._fall_silent(name, sender)
            if retiring:
                del self._senders[name]
                self._feed(name, Leave(at=now()))

    def _accept(self, name: str, sender: _Sender, message: GatewayMessage, now_s: float) -> None:
        steps, rr_ms = sender.steps_to(message), message.intervals_ms
        if steps == 0:
            self.refused["duplicate"] += 1
            return
        if not sender.may_send(len(rr_ms), now_s, self._settings.most_beats_per_s):
            self._refuse("too fast", name, "see gateway.most_beats_per_s", now_s)
            return
        if message.gap or (steps or 1) > 1:
            self._pass_on(name, sender.clock.interrupt())
        if message.battery_pct not in (None, sender.last and sender.last.battery_pct):
            self._feed(name, Battery(message.battery_pct or 0, at=now()))
        sender.last, sender.heard_s, sender.silent = message, now_s, False
        sender.batch_s = min(sum(rr_ms) / 1000, LONGEST_BATCH_S)
        self._pass_on(name, sender.clock.arrive(rr_ms, now_s, in_sequence=steps == 1))

    def _fall_silent(self, name: str, sender: _Sender) -> None:
        if not sender.silent:
            sender.silent = True
            numbered = sender.last and sender.last.seq is not None  # Then the next number tells what was lost.
            self._pass_on(
                name, [*([] if numbered else sender.clock.interrupt()), Outage(Status.DISCONNECTED, at=now())]
            )

    def _pass_on(self, name: str, events: Iterable[Event]) -> None:
        for event in events:
            self._feed(name, event)

    def _refuse(self, kind: str, name: str, why: str, now_s: float) -> None:
        self.refused[kind] += 1
        if sender := self._senders.get(name):  # The message may have held beats.
            self._pass_on(name, sender.clock.interrupt())
        if now_s >= self._report_due_s:
            self._report_due_s = now_s + REPORT_EVERY_S
            log.warning("refused a message for %s: %s (so far: %s)", quoted(name), why, self._totals())

    def _totals(self) -> str:
        return ", ".join(f"{count} {kind}" for kind, count in self.refused.items())
