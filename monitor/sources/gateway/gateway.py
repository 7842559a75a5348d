"""Beats that phones, microcontrollers or other monitors publish. Bad input harms no other wearer."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Container, Iterable
from typing import TypeVar

from monitor.core.errors import InputError
from monitor.core.intervals import UNKNOWN_GAP_S
from monitor.core.settings import GatewaySettings, StrapSettings
from monitor.core.text import checked_wearer, quoted
from monitor.formats.exports import polar_recorder
from monitor.session.clock import now, steady_s
from monitor.session.events import Event, Feed, Gap, Leave, Source
from monitor.session.throttle import Throttle
from monitor.sources.gateway.merging import Fit
from monitor.sources.gateway.message import (
    LARGEST_PAYLOAD_BYTES,
    GatewayMessage,
    parse_message,
    wearer_level,
    wearers_by_name,
)
from monitor.sources.gateway.phone import Phone
from monitor.sources.gateway.sender import Sender
from monitor.storage.locks import Locks

Kind = TypeVar("Kind", Sender, Phone)

TICK_S = 0.25
log = logging.getLogger(__name__)


class Gateway:
    """The source for all wearers whose beats come over MQTT."""

    def __init__(
        self,
        settings: GatewaySettings,
        feed: Feed,
        strap_wearers: Container[str] = (),
        strap: StrapSettings | None = None,
        locks: Locks | None = None,
    ) -> None:
        self.refused: Counter[str] = Counter()
        self.on_refusal: Callable[[str, str], None] = lambda wearer, why: None
        self._settings, self._feed, self._strap_wearers = settings, feed, strap_wearers
        self._strap, self._locks = strap or StrapSettings(), locks
        self._senders: dict[str, Sender | Phone] = {}
        self._wearers_by_name = wearers_by_name(settings.names)
        self._throttle = Throttle()

    def handler_for(self, topic_filter: str) -> Callable[[str, bytes], None]:
        """Return a message handler that takes the wearer's name from its level in the filter's topics."""
        level = wearer_level(topic_filter)
        return lambda topic, payload: self.receive(topic.split("/")[level], payload, steady_s(), topic)

    async def run(self) -> None:
        """Tick until cancelled, and then disconnect every sender and log the counts of refused messages."""
        try:
            while True:
                await asyncio.sleep(TICK_S)
                self.tick(steady_s())
        finally:
            for name, sender in self._senders.items():
                self._pass_on(name, sender.fall_silent())
            if self.refused:
                log.warning("gateway messages refused: %s", self._totals())

    def receive(self, name: str, payload: bytes, now_s: float, topic: str = "") -> None:
        """Feed a message's beats to its wearer, or count it as refused; bad input never raises."""
        if polar_recorder.SIGN in payload:
            return self._receive_batch(topic.rpartition("/")[2] or name, payload, now_s)
        if (name := self._wearer_called(name, now_s)) == "":
            return None
        if len(payload) > LARGEST_PAYLOAD_BYTES:
            return self._refuse("too large", name, f"over {LARGEST_PAYLOAD_BYTES} bytes", now_s)
        try:
            message = parse_message(payload)
        except InputError as error:
            return self._refuse("malformed", name, str(error), now_s)
        if not (message.intervals_ms or message.packet):  # Movement alone brings nobody in.
            known = self._senders.get(name)
            return self._pass_on(name, known.note(message, now_s) if isinstance(known, Sender) else ())
        if sender := self._sender_for(name, Sender, now_s):
            self._accept(name, sender, topic, message, now_s)
        return None

    def _receive_batch(self, name: str, payload: bytes, now_s: float) -> None:
        """Take one of Polar Recorder's messages, whose topic ends in the sensor's id."""
        try:
            samples = (batch := polar_recorder.parse_batch(payload)).samples()
        except InputError as error:
            return self._refuse(
                "malformed", self._wearers_by_name.get(name.casefold(), name), str(error), now_s, can_reply=False
            )
        if not samples or (name := self._wearer_called(name, now_s)) == "":
            return None
        is_known = isinstance(self._senders.get(name), Phone)
        if (is_known or batch.data_type != "ACC") and (phone := self._sender_for(name, Phone, now_s)):
            if phone.is_copy(batch):
                self.refused["duplicate"] += 1
            elif phone.may_send(batch, samples, now_s, self._settings.most_beats_per_s):
                self._pass_on(name, phone.take(batch, samples, now_s))
            else:
                self._refuse("too fast", name, "it sends too fast; see gateway.most_beats_per_s", now_s)
        return None

    def _wearer_called(self, name: str, now_s: float) -> str:
        """Return the wearer behind a name in a topic, or "" if it cannot be one."""
        name = self._wearers_by_name.get(name.casefold(), name) if self._wearers_by_name else name
        try:
            return name if name in self._senders else checked_wearer(name)
        except InputError as error:
            self._refuse("malformed", name, str(error), now_s, can_reply=False)
        return ""

    def _sender_for(self, name: str, kind: type[Kind], now_s: float) -> Kind | None:
        """Return the wearer's sender, or None if this kind of gateway cannot have them now."""
        if name in self._senders:
            if isinstance(known := self._senders[name], kind):
                return known
            if not self._takes_over(name, now_s):
                return None
        elif obstacle := self._obstacle_to(name):
            self._refuse(obstacle[0], name, obstacle[1], now_s)
            return None
        self._senders[name] = sender = kind(name, self._strap, now_s)
        self._feed(name, Source("receiving from a gateway" if kind is Sender else "receiving from Polar Recorder"))
        return sender

    def _takes_over(self, name: str, now_s: float) -> bool:
        """A phone and another gateway may both hear a strap. The first keeps the wearer until it falls silent."""
        first = self._senders[name]
        if (quiet_s := now_s - first.heard_s) < self._settings.silence_s:
            return False
        self._pass_on(name, [*first.fall_silent(), Gap(max(quiet_s - 1, UNKNOWN_GAP_S), at=now())])
        return True

    def tick(self, now_s: float) -> None:
        """Release held-back beats, and disconnect and later retire the senders that have gone quiet."""
        for name, sender in list(self._senders.items()):
            if events := sender.tick(now_s):
                self._pass_on(name, events)
            quiet_s = now_s - sender.heard_s
            retiring = quiet_s > self._settings.retire_after_s
            if retiring or quiet_s > self._settings.silence_s + sender.batch_s:
                self._pass_on(name, sender.fall_silent())
            if retiring:
                del self._senders[name]
                self._feed(name, Leave(at=now()))
                if self._locks:
                    self._locks.release(name)

    def _obstacle_to(self, name: str) -> tuple[str, str] | None:
        """Why a new wearer cannot be taken on, in short and in words. If nothing is in the way, the name is ours."""
        if name in self._strap_wearers:
            return "name in use", "this wearer has a strap here"
        if self._settings.wearers and name not in self._settings.wearers:
            return "not allowed", "this wearer is not listed in gateway.wearers"
        if len(self._senders) >= self._settings.most_wearers:
            return "too many wearers", "there are too many wearers; see gateway.most_wearers"
        if self._locks and not self._locks.take(name):
            return "name in use", "another stress-monitor is already monitoring this wearer with this data folder"
        return None

    def _accept(self, name: str, sender: Sender, topic: str, message: GatewayMessage, now_s: float) -> None:
        beats = len(message.intervals_ms) or max(len(message.packet_bytes) // 2 - 1, 1)
        stated = sender.stated_time(message)
        if (fit := sender.merger.place(topic, message, stated, now_s)) == Fit.COPY:
            self.refused["duplicate"] += 1
        elif sender.allowance.covers(beats, now_s, self._settings.most_beats_per_s):
            self._pass_on(name, [*sender.note(message, now_s), *sender.take(message, fit, stated, now_s)])
        else:
            self._refuse("too fast", name, "it sends too fast; see gateway.most_beats_per_s", now_s)

    def _pass_on(self, name: str, events: Iterable[Event]) -> None:
        for event in events:
            self._feed(name, event)

    def _refuse(self, kind: str, name: str, why: str, now_s: float, *, can_reply: bool = True) -> None:
        self.refused[kind] += 1
        if sender := self._senders.get(name):  # The message may have held beats.
            self._pass_on(name, sender.interrupt())
        if self._throttle.lets_pass(name[:40], why, now_s):
            if can_reply:
                self.on_refusal(name, why)
            log.warning("refused a message for %s: %s (so far: %s)", quoted(name), why, self._totals())

    def _totals(self) -> str:
        return ", ".join(f"{count} {kind}" for kind, count in self.refused.items())
