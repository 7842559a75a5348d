"""What waits to be published. Nothing here blocks, and nothing grows without limit."""

import itertools
import logging
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import TypeAlias

from monitor.mqtt.packets import Message

MOST_READINGS = 10_000
MOST_EVENTS = 1000
STALE_AFTER_S = 3.0  # A reading that waited this long for a connection is no longer news.
READINGS_A_BATCH = 1024
RETAINED_A_BATCH = 64
BUNDLE_EVERY_S = 0.02
log = logging.getLogger(__name__)

Bundle: TypeAlias = Callable[[], Mapping[str, bytes]]  # Makes retained payloads, by topic, when their turn comes.


class Outbox:
    """This class queues outgoing messages.

    Readings give way to newer ones, events are kept in order, and retained messages are restored.
    """

    def __init__(self) -> None:
        self.events: deque[Message] = deque(maxlen=MOST_EVENTS)
        self._dropped = 0
        self._readings: deque[tuple[float, Message]] = deque(maxlen=MOST_READINGS)
        self._retained: dict[str, Message] = {}
        self._unsent: dict[str, Message] = {}
        self._bundles: dict[str, Bundle] = {}
        self._unsent_bundles: dict[str, Bundle] = {}
        self._bundle_due_s = 0.0
        self._bundle_in_flight: str | None = None

    def __len__(self) -> int:
        return len(self._readings) + len(self.events) + len(self._unsent) + len(self._unsent_bundles)

    @property
    def undelivered(self) -> int:
        """How many readings and events were dropped or still wait."""
        return self._dropped + len(self._readings) + len(self.events)

    @property
    def is_filling(self) -> bool:
        """Whether a source that can wait should do so, before anything is dropped."""
        return len(self._readings) > MOST_READINGS // 10 or len(self.events) > MOST_EVENTS // 10

    def add_reading(self, topic: str, payload: bytes) -> None:
        """Queue a message at QoS 0; if too many wait, the oldest is dropped."""
        self._dropped += len(self._readings) == MOST_READINGS
        self._readings.append((time.monotonic(), Message(topic, payload)))

    def add_event(self, topic: str, payload: bytes) -> None:
        """Queue a message at QoS 1; if too many wait, the oldest is dropped with a warning."""
        if len(self.events) == MOST_EVENTS:
            self._dropped += 1
            log.warning("MQTT: more than %d events are waiting, so the oldest is dropped", MOST_EVENTS)
        self.events.append(Message(topic, payload, qos=1))

    def retain(self, topic: str, payload: bytes) -> None:
        """Queue a retained message if it has changed, and keep it to be restored."""
        if self.retained(topic) != payload:
            self._retained[topic] = self._unsent[topic] = Message(topic, payload, qos=1, retain=True)

    def retain_bundle(self, name: str, bundle: Bundle) -> None:
        """Queue retained messages that are in no hurry. Bundles go out one at a time, behind the readings."""
        self._bundles[name] = self._unsent_bundles[name] = bundle
        if name == self._bundle_in_flight:
            self._bundle_in_flight = None

    def retained(self, topic: str) -> bytes | None:
        """The payload that is kept for a topic, if any."""
        return self._retained[topic].payload if topic in self._retained else None

    def release(self, name: str) -> None:
        """Stop restoring a retained topic or a bundle. If it is still unsent it stays queued, while there is room."""
        for kept, unsent in ((self._retained, self._unsent), (self._bundles, self._unsent_bundles)):
            kept.pop(name, None)
            if len(unsent) > len(kept) + MOST_READINGS:
                unsent.pop(name, None)

    def restore(self, only: str | None = None) -> None:
        """Queue all that is retained again, or only one topic."""
        # As copies, so that the confirmation of one that is already on its way does not take them off the queue.
        self._unsent |= {topic: Message(*self._retained[topic]) for topic in ([only] if only else self._retained)}
        if not only:
            self._unsent_bundles |= self._bundles
            self._bundle_in_flight = None

    def drop_stale_readings(self) -> None:
        """Drop the readings that have waited for longer than `STALE_AFTER_S`."""
        while self._readings and time.monotonic() - self._readings[0][0] > STALE_AFTER_S:
            self._readings.popleft()
            self._dropped += 1

    def take_readings(self) -> list[Message]:
        """Take the oldest readings off the queue."""
        return [self._readings.popleft()[1] for _ in range(min(READINGS_A_BATCH, len(self._readings)))]

    def next_batch(self) -> list[Message]:
        """Take the next messages to send. Readings leave the queue now, and the others when they are confirmed.

        The batch is empty if only a bundle waits, and that bundle is not yet due.
        """
        batch = [
            *itertools.islice(self._unsent.values(), RETAINED_A_BATCH),
            *itertools.islice(self.events, 1),  # One at a time keeps their order through any failure.
            *self.take_readings(),
        ]
        self._bundle_in_flight = None
        if self._unsent_bundles and not self._readings and time.monotonic() >= self._bundle_due_s:
            self._bundle_due_s = time.monotonic() + BUNDLE_EVERY_S
            self._bundle_in_flight, bundle = next(iter(self._unsent_bundles.items()))
            batch += (Message(topic, payload, retain=True) for topic, payload in bundle().items())
        return batch

    def confirm(self, batch: list[Message]) -> None:
        """Take the last batch off the queues, now that it is sent."""
        self._unsent_bundles.pop(self._bundle_in_flight or "", None)
        for message in itertools.takewhile(lambda each: each.qos, batch):
            if self.events and self.events[0] is message:
                self.events.popleft()
            elif self._unsent.get(message.topic) is message:
                del self._unsent[message.topic]
