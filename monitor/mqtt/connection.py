"""A connection that keeps reconnecting, and queues messages so that no beat ever waits for the broker."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TypeAlias

import aiomqtt

from monitor.mqtt.access import ECHO_WITHIN_S, no_echo_message
from monitor.mqtt.broker import Broker
from monitor.mqtt.client import ANSWER_WITHIN_S, FAILURES, connect, diagnose
from monitor.mqtt.outbox import BUNDLE_EVERY_S, MOST_READINGS, Bundle, Outbox
from monitor.mqtt.packets import Message
from monitor.mqtt.topics import OFFLINE, ONLINE
from monitor.mqtt.traffic import Traffic
from monitor.session.loop import race

RETRY_S = (0.25, 0.5, 1.0, 2.0, 4.0, 5.0)
CLOSE_WITHIN_S = 0.7
CATCH_UP_POLL_S = 0.002
WORKING = ("connecting", "connected")
log = logging.getLogger(__name__)

Handler: TypeAlias = Callable[[str, bytes], None]  # Takes the topic and the payload.


class Connection:
    """This class queues outgoing messages, routes incoming ones to handlers, and reconnects after each failure."""

    def __init__(self, broker: Broker, host_topic: str) -> None:
        self.broker = broker
        self.status = "connecting"
        self.denied: set[str] = set()  # The topics whose messages did not come back.
        self.on_reconnect: list[Callable[[], None]] = []
        self.on_change: Callable[[], None] = lambda: None  # Called before and after QoS 1 messages are sent.
        self._host_topic = host_topic
        self._outbox = Outbox()
        self._handlers: dict[str, Handler] = {}
        self._handler_for = lru_cache(MOST_READINGS)(self._find_handler)
        self._has_work, self._settled, self._closed = (asyncio.Event(), asyncio.Event(), asyncio.Event())
        self._closing = False
        self._unheard: dict[str, float] = {}  # When each retained topic was sent, until it comes back.
        self.retain(host_topic, ONLINE)
        self.subscribe(host_topic, self.contradict_offline)

    @property
    def waiting_events(self) -> Sequence[Message]:
        """The events that the broker has not yet acknowledged, oldest first."""
        return self._outbox.events

    @property
    def is_done(self) -> bool:
        """Whether it was closed with everything delivered."""
        return self._closed.is_set() and not self._outbox

    def send(self, topic: str, payload: bytes) -> None:
        """Publish at QoS 0. If the broker cannot keep up, the oldest messages are dropped."""
        self._outbox.add_reading(topic, payload)
        self._wake()

    def deliver(self, topic: str, payload: bytes) -> None:
        """Publish at QoS 1 and in order, however long the broker is away."""
        self._outbox.add_event(topic, payload)
        self._wake()

    def retain(self, topic: str, payload: bytes) -> None:
        """Publish to a topic that we listen to, now and after each reconnection, until it is released."""
        self._outbox.retain(topic, payload)
        self._wake()

    def retain_bundle(self, name: str, bundle: Bundle) -> None:
        """Like `retain`, but for a group of messages that can wait behind the readings."""
        self._outbox.retain_bundle(name, bundle)
        self._wake()

    def release(self, name: str) -> None:
        """Stop restoring a retained topic or a bundle. The broker keeps what it has."""
        self._outbox.release(name)

    def restore_retained(self) -> None:
        """Publish every retained message again."""
        self._outbox.restore()
        self._wake()

    def contradict_offline(self, topic: str, payload: bytes) -> None:
        """Say `online` again if an earlier connection's will, or a replay's goodbye, arrives after it."""
        if payload == OFFLINE and self._outbox.retained(topic) == ONLINE and not self._closing:
            self._outbox.restore(topic)
            self._wake()

    def subscribe(self, topic_filter: str, handler: Handler) -> None:
        """Add a handler, before `run`. Retained messages are ignored, so that we never act on an old one."""
        self._handlers[topic_filter] = handler

    async def run(self) -> None:
        """Connect, and reconnect after each failure, until cancelled."""
        failures = 0
        will = aiomqtt.Will(self._host_topic, OFFLINE, qos=1, retain=True)
        while not self._closing:
            began_s = time.monotonic()
            try:
                async with connect(self.broker, will) as client:
                    await self._serve(client)
            except FAILURES as error:
                self._report(await diagnose(error, self.broker), logging.WARNING)
                self._settled.set()
                failures = 0 if time.monotonic() - began_s > 2 * ANSWER_WITHIN_S else failures + 1
                await asyncio.sleep(RETRY_S[min(failures, len(RETRY_S) - 1)])
            else:
                self._closed.set()
        await asyncio.Event().wait()

    async def keep_up(self) -> None:
        """Hold back a source that can wait, for as long as the broker works through a long queue."""
        while self._outbox.is_filling and self.status in WORKING:  # noqa: ASYNC110
            await asyncio.sleep(CATCH_UP_POLL_S)

    async def drain(self) -> None:
        """Wait until the queues are empty or the broker fails, as it does if it stops taking messages."""
        while self._outbox and self.status in WORKING:
            await self._settled.wait()
        if self._unheard and self.status == "connected":
            await self._await_echoes()

    async def close(self) -> None:
        """Send what is left and say `offline`, if that is quick; and log how many messages were not sent."""
        self._closing = True
        self._wake()
        if self.status == "connected":
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._closed.wait(), CLOSE_WITHIN_S)
        if lost := self._outbox.undelivered:
            log.warning("MQTT: %d messages were not sent, as %s was away or too slow", lost, self.broker)

    def _wake(self) -> None:
        self._settled.clear()
        self._has_work.set()

    def _report(self, status: str, level: int) -> None:
        if status != self.status:
            log.log(level, "MQTT broker %s: %s", self.broker, status)
        self.status = status

    async def _serve(self, client: aiomqtt.Client) -> None:
        traffic = Traffic(client, self.broker.protocol, self._receive)
        await self._subscribe(client)
        first = self.status == "connecting"
        self._report("connected", logging.DEBUG if first else logging.INFO)
        self._unheard.clear()
        self.restore_retained()
        if not first:
            self._outbox.drop_stale_readings()
            for react in self.on_reconnect:
                react()
        await race(traffic.listen(), self._transmit(traffic), self._watch_echoes())

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        async with asyncio.timeout(ANSWER_WITHIN_S):
            grants = await client.subscribe([(topic_filter, 1) for topic_filter in self._handlers])
        for topic_filter, grant in zip(self._handlers, grants, strict=False):
            if getattr(grant, "is_failure", False):
                log.warning("MQTT broker %s: its ACL does not let us subscribe to %s", self.broker, topic_filter)

    def _find_handler(self, topic: str) -> Handler | None:
        levels = topic.split("/")
        return next((each for wanted, each in self._handlers.items() if _matches(wanted.split("/"), levels)), None)

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        if not retained and (handler := self._handler_for(topic)):
            self._unheard.pop(topic, None)
            self.denied.discard(topic)
            handler(topic, payload)

    async def _transmit(self, traffic: Traffic) -> None:
        while self._outbox or not self._closing:
            if batch := self._outbox.next_batch():
                await self._send(traffic, batch)
                continue
            if not self._outbox:
                self._settled.set()
            self._has_work.clear()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(BUNDLE_EVERY_S if self._outbox else None):
                    await self._has_work.wait()
        await traffic.send([Message(self._host_topic, OFFLINE, qos=1, retain=True)])

    async def _send(self, traffic: Traffic, batch: list[Message]) -> None:
        assured = [each for each in batch if each.qos]
        if not assured:
            async with asyncio.timeout(ANSWER_WITHIN_S):
                await traffic.send(batch)
            self._outbox.confirm(batch)
            return
        expected = [each.topic for each in assured if each.retain]
        self._unheard = dict.fromkeys(expected, math.inf) | self._unheard
        self.on_change()
        await race(traffic.send(batch), self._send_readings_meanwhile(traffic))
        for topic in self._unheard.keys() & expected:  # Only now is its echo due.
            self._unheard[topic] = min(self._unheard[topic], time.monotonic())
        self._outbox.confirm(batch)
        self.on_change()

    async def _send_readings_meanwhile(self, traffic: Traffic) -> None:
        """Keep sending readings while an acknowledgement is awaited, and raise TimeoutError if the broker goes silent.

        Under load an acknowledgement queues behind incoming beats, so a broker that still sends beats has not failed.
        """
        began_s = time.monotonic()
        while time.monotonic() < max(began_s, traffic.heard_s) + ANSWER_WITHIN_S:
            heard_s = traffic.heard_s
            await asyncio.sleep(CATCH_UP_POLL_S)
            if traffic.heard_s > heard_s:
                async with asyncio.timeout(ANSWER_WITHIN_S):
                    await traffic.send(self._outbox.take_readings())
        raise TimeoutError

    async def _watch_echoes(self) -> None:
        while True:
            await asyncio.sleep(1)
            self._report_unheard()

    async def _await_echoes(self) -> None:
        """Wait until the retained messages come back or are overdue, so that even a short replay reports a denial."""
        while self._unheard and self.status == "connected":
            await asyncio.sleep(BUNDLE_EVERY_S)
            self._report_unheard()

    def _report_unheard(self) -> None:
        overdue = [topic for topic, sent_s in self._unheard.items() if time.monotonic() - sent_s > ECHO_WITHIN_S]
        if overdue and not self.denied:
            log.warning("MQTT broker %s: %s", self.broker, no_echo_message(overdue[0]))
        self.denied.update(overdue)
        for topic in overdue:
            del self._unheard[topic]


def _matches(wanted: list[str], levels: list[str]) -> bool:
    """Whether a topic matches a filter, which never has a `#` here. paho's own test builds a tree on every call."""
    return len(wanted) == len(levels) and all(each in ("+", level) for each, level in zip(wanted, levels, strict=True))
