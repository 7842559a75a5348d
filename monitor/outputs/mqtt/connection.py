"""A connection that comes back for ever, behind queues that never block and never grow."""

import asyncio
import contextlib
import itertools
import logging
import secrets
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import aiomqtt
from paho.mqtt.client import topic_matches_sub

from monitor.outputs.mqtt.broker import Broker
from monitor.outputs.mqtt.client import ANSWER_WITHIN_S, FAILURES, connect, explain
from monitor.outputs.mqtt.topics import OFFLINE, ONLINE

MOST_READINGS = 10_000
MOST_EVENTS = 1000
STALE_AFTER_S = 3.0  # A reading that waited this long for a connection is no longer news.
BATCH = 32
RETRY_S = (0.25, 0.5, 1.0, 2.0, 4.0, 5.0)
CLOSE_WITHIN_S = 0.8
log = logging.getLogger(__name__)

Handler: TypeAlias = Callable[[str, bytes], None]  # Takes the topic and the payload.


class Queued(NamedTuple):
    topic: str
    payload: bytes
    since_s: float


class Connection:
    """Three kinds of message: readings may be dropped, events are kept, retained ones are restored."""

    def __init__(self, broker: Broker, host_topic: str) -> None:
        self.broker = broker
        self.status = "connecting"
        self.dropped = 0
        self.on_connect: Callable[[], None] = lambda: None
        self._host_topic = host_topic
        self._identifier = f"stress-monitor-{secrets.token_hex(4)}"
        self._readings: deque[Queued] = deque(maxlen=MOST_READINGS)
        self._events: deque[Queued] = deque(maxlen=MOST_EVENTS)
        self._retained: dict[str, bytes] = {}
        self._unsent_retained: dict[str, bytes] = {}
        self._handlers: dict[str, Handler] = {}
        self._has_work, self._settled, self._closed = (
            asyncio.Event(),
            asyncio.Event(),
            asyncio.Event(),
        )
        self._closing = False
        self.retain(host_topic, ONLINE)
        self.subscribe(host_topic, self._contradict_stale_will)

    def send(self, topic: str, payload: bytes) -> None:
        """At QoS 0. If the broker cannot keep up, the oldest give way."""
        self.dropped += len(self._readings) == MOST_READINGS
        self._readings.append(Queued(topic, payload, time.monotonic()))
        self._wake()

    def deliver(self, topic: str, payload: bytes) -> None:
        """At QoS 1 and in order, however long the broker is away."""
        if len(self._events) == MOST_EVENTS:
            log.warning(
                "MQTT: more than %d events are waiting, so the oldest are dropped", MOST_EVENTS
            )
        self._events.append(Queued(topic, payload, time.monotonic()))
        self._wake()

    def retain(self, topic: str, payload: bytes) -> None:
        """Now, and again after each reconnection."""
        if self._retained.get(topic) != payload:
            self._retained[topic] = self._unsent_retained[topic] = payload
            self._wake()

    def release(self, topic: str) -> None:
        """Stop restoring a retained message."""
        self._retained.pop(topic, None)
        if len(self._unsent_retained) > len(self._retained) + MOST_READINGS:
            self._unsent_retained.pop(topic, None)

    def restore_retained(self) -> None:
        self._unsent_retained |= self._retained
        self._wake()

    def subscribe(self, topic_filter: str, handler: Handler) -> None:
        """Before `run`. Retained messages are ignored: none that we act on may be old."""
        self._handlers[topic_filter] = handler

    async def run(self) -> None:
        failures = 0
        will = aiomqtt.Will(self._host_topic, OFFLINE, qos=1, retain=True)
        while not self._closing:
            began_s = time.monotonic()
            try:
                async with connect(self.broker, self._identifier, will) as client:
                    await self._serve(client)
            except FAILURES as error:
                self._report(explain(error, self.broker), logging.WARNING)
                self._settled.set()
                failures = 0 if time.monotonic() - began_s > 2 * ANSWER_WITHIN_S else failures + 1
                await asyncio.sleep(RETRY_S[min(failures, len(RETRY_S) - 1)])
        self._closed.set()
        await asyncio.Event().wait()

    async def drain(self) -> None:
        """Until the queues are empty, the broker fails, or it stops taking messages."""
        waiting = None
        while waiting != (waiting := self._waiting()) and self.status in (
            "connecting",
            "connected",
        ):
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._settled.wait(), CLOSE_WITHIN_S)

    async def close(self) -> None:
        self._closing = True
        self._wake()
        if self.status == "connected":
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._closed.wait(), CLOSE_WITHIN_S)
        if lost := self.dropped + len(self._readings) + len(self._events):
            log.warning(
                "MQTT: %d messages were not sent, as %s was away or too slow", lost, self.broker
            )

    def _waiting(self) -> int:
        return len(self._readings) + len(self._events) + len(self._unsent_retained)

    def _wake(self) -> None:
        self._settled.clear()
        self._has_work.set()

    def _report(self, status: str, level: int) -> None:
        if status != self.status:
            log.log(level, "MQTT broker %s: %s", self.broker, status)
        self.status = status

    def _contradict_stale_will(self, topic: str, payload: bytes) -> None:
        """The will of an earlier connection can arrive after this one has said `online`."""
        if payload == OFFLINE and not self._closing:
            self._unsent_retained[topic] = ONLINE
            self._wake()

    async def _serve(self, client: aiomqtt.Client) -> None:
        async with asyncio.timeout(ANSWER_WITHIN_S):
            await client.subscribe([(topic_filter, 1) for topic_filter in self._handlers])
        self._report("connected", logging.DEBUG if self.status == "connecting" else logging.INFO)
        while self._readings and time.monotonic() - self._readings[0].since_s > STALE_AFTER_S:
            self._readings.popleft()
            self.dropped += 1
        self.restore_retained()
        self.on_connect()
        tasks = [
            asyncio.create_task(self._receive(client)),
            asyncio.create_task(self._transmit(client)),
        ]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        done.pop().result()

    async def _receive(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            for topic_filter, handler in self._handlers.items():
                if not message.retain and topic_matches_sub(topic_filter, message.topic.value):
                    handler(message.topic.value, message.payload)
                    break

    async def _transmit(self, client: aiomqtt.Client) -> None:
        while self._waiting() or not self._closing:
            if not self._waiting():
                self._settled.set()
                self._has_work.clear()
                await self._has_work.wait()
            async with asyncio.timeout(ANSWER_WITHIN_S):
                await self._transmit_retained(client)
                await self._transmit_events(client)
                await self._transmit_readings(client)
        await client.publish(self._host_topic, OFFLINE, qos=1, retain=True)

    async def _transmit_events(self, client: aiomqtt.Client) -> None:
        if self._events:
            event = self._events[0]
            await client.publish(event.topic, event.payload, qos=1)
            if self._events[0] is event:  # It leaves the queue only once the broker has it.
                self._events.popleft()

    async def _transmit_retained(self, client: aiomqtt.Client) -> None:
        batch = dict(itertools.islice(self._unsent_retained.items(), BATCH))
        await asyncio.gather(*(client.publish(*each, qos=1, retain=True) for each in batch.items()))
        for topic, payload in batch.items():
            if self._unsent_retained.get(topic) is payload:
                del self._unsent_retained[topic]

    async def _transmit_readings(self, client: aiomqtt.Client) -> None:
        batch = [self._readings.popleft() for _ in range(min(BATCH, len(self._readings)))]
        await asyncio.gather(*(client.publish(each.topic, each.payload) for each in batch))
