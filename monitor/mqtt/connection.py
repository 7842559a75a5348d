"""A connection that comes back for ever, and that no beat ever waits for."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from typing import TypeAlias

import aiomqtt
from paho.mqtt.client import topic_matches_sub

from monitor.mqtt.broker import Broker
from monitor.mqtt.client import ANSWER_WITHIN_S, FAILURES, connect, explain
from monitor.mqtt.outbox import Outbox
from monitor.mqtt.topics import OFFLINE, ONLINE
from monitor.session.loop import race

RETRY_S = (0.25, 0.5, 1.0, 2.0, 4.0, 5.0)
CLOSE_WITHIN_S = 0.7
log = logging.getLogger(__name__)

Handler: TypeAlias = Callable[[str, bytes], None]  # Takes the topic and the payload.


class Connection:
    def __init__(self, broker: Broker, host_topic: str) -> None:
        self.broker = broker
        self.status = "connecting"
        self.on_reconnect: Callable[[], None] = lambda: None
        self._host_topic = host_topic
        self._outbox = Outbox()
        self._handlers: dict[str, Handler] = {}
        self._has_work, self._settled, self._closed = (asyncio.Event(), asyncio.Event(), asyncio.Event())
        self._closing = False
        self.retain(host_topic, ONLINE)
        self.subscribe(host_topic, self.contradict_offline)

    def send(self, topic: str, payload: bytes) -> None:
        """Queue a message at QoS 0; if the broker cannot keep up, the oldest give way."""
        self._outbox.add_reading(topic, payload)
        self._wake()

    def deliver(self, topic: str, payload: bytes) -> None:
        """Queue a message to go at QoS 1 and in order, however long the broker is away."""
        self._outbox.add_event(topic, payload)
        self._wake()

    def retain(self, topic: str, payload: bytes, *, urgent: bool = True) -> None:
        """Publish a retained message now, and again after each reconnection, until it is released."""
        self._outbox.retain(topic, payload, urgent=urgent)
        self._wake()

    def release(self, topic: str) -> None:
        """Stop republishing a retained message, without clearing it on the broker."""
        self._outbox.release(topic)

    def restore_retained(self) -> None:
        """Queue every retained message to be published again."""
        self._outbox.restore()
        self._wake()

    def contradict_offline(self, topic: str, payload: bytes) -> None:
        """Repeat our `online` if an earlier connection's will, or a replay's goodbye, arrives after it."""
        if payload == OFFLINE and self._outbox.retained(topic) == ONLINE and not self._closing:
            self._outbox.restore(topic)
            self._wake()

    def subscribe(self, topic_filter: str, handler: Handler) -> None:
        """Register a handler, before `run`; retained messages are ignored, as none that we act on may be old."""
        self._handlers[topic_filter] = handler

    async def run(self) -> None:
        """Connect, exchange messages and reconnect after each failure; it ends only when cancelled."""
        failures = 0
        will = aiomqtt.Will(self._host_topic, OFFLINE, qos=1, retain=True)
        while not self._closing:
            began_s = time.monotonic()
            try:
                async with connect(self.broker, will) as client:
                    await self._serve(client)
            except FAILURES as error:
                self._report(explain(error, self.broker), logging.WARNING)
                self._settled.set()
                failures = 0 if time.monotonic() - began_s > 2 * ANSWER_WITHIN_S else failures + 1
                await asyncio.sleep(RETRY_S[min(failures, len(RETRY_S) - 1)])
        self._closed.set()
        await asyncio.Event().wait()

    async def drain(self) -> None:
        """Wait until the queues are empty, the broker fails, or it stops taking messages."""
        waiting = None
        while waiting != (waiting := len(self._outbox)) and self.status in ("connecting", "connected"):
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._settled.wait(), CLOSE_WITHIN_S)

    async def close(self) -> None:
        """Give `run` a moment to send what is queued and `offline`, and warn of messages that were not sent."""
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
        await self._subscribe(client)
        first = self.status == "connecting"
        self._report("connected", logging.DEBUG if first else logging.INFO)
        self._outbox.drop_stale_readings()
        self.restore_retained()
        if not first:
            self.on_reconnect()
        await race(self._receive(client), self._transmit(client))

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        async with asyncio.timeout(ANSWER_WITHIN_S):
            grants = await client.subscribe([(topic_filter, 1) for topic_filter in self._handlers])
        for topic_filter, grant in zip(self._handlers, grants, strict=False):
            if getattr(grant, "is_failure", False):
                log.warning("MQTT broker %s: may not subscribe to %s", self.broker, topic_filter)

    async def _receive(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            for topic_filter, handler in self._handlers.items():
                if not message.retain and topic_matches_sub(topic_filter, message.topic.value):
                    handler(message.topic.value, message.payload)
                    break

    async def _transmit(self, client: aiomqtt.Client) -> None:
        while self._outbox or not self._closing:
            if not self._outbox:
                self._settled.set()
                self._has_work.clear()
                await self._has_work.wait()
            batch = self._outbox.next_batch()
            async with asyncio.timeout(ANSWER_WITHIN_S):
                await asyncio.gather(*(client.publish(*message) for message in batch))
            for message in batch:
                self._outbox.confirm(message)
        await client.publish(self._host_topic, OFFLINE, qos=1, retain=True)
