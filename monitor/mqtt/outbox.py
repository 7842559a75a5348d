"""What waits to be published. Nothing here blocks, and nothing grows without limit."""

import itertools
import logging
import time
from collections import deque
from typing import NamedTuple

MOST_READINGS = 10_000
MOST_EVENTS = 1000
STALE_AFTER_S = 3.0  # A reading that waited this long for a connection is no longer news.
BATCH = 32
log = logging.getLogger(__name__)


class Message(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


class Outbox:
    """Readings give way to newer ones, events are kept in order, and retained messages are restored."""

    def __init__(self) -> None:
        self._dropped = 0
        self._readings: deque[tuple[float, Message]] = deque(maxlen=MOST_READINGS)
        self._events: deque[Message] = deque(maxlen=MOST_EVENTS)
        self._retained: dict[str, tuple[Message, bool]] = {}
        # Availability is urgent, and must not queue behind a thousand wearers' discovery.
        self._unsent: dict[bool, dict[str, Message]] = {True: {}, False: {}}

    def __len__(self) -> int:
        return len(self._readings) + len(self._events) + sum(map(len, self._unsent.values()))

    @property
    def undelivered(self) -> int:
        """How many readings and events were dropped or are still waiting."""
        return self._dropped + len(self._readings) + len(self._events)

    def add_reading(self, topic: str, payload: bytes) -> None:
        """Queue a message at QoS 0, dropping the oldest reading if the queue is full."""
        self._dropped += len(self._readings) == MOST_READINGS
        self._readings.append((time.monotonic(), Message(topic, payload)))

    def add_event(self, topic: str, payload: bytes) -> None:
        """Queue a message at QoS 1, dropping the oldest event with a warning if the queue is full."""
        if len(self._events) == MOST_EVENTS:
            self._dropped += 1
            log.warning("MQTT: more than %d events are waiting, so the oldest is dropped", MOST_EVENTS)
        self._events.append(Message(topic, payload, qos=1))

    def retain(self, topic: str, payload: bytes, *, urgent: bool) -> None:
        """Keep a topic's retained message, and queue it unless it is unchanged; urgent ones are sent first."""
        message = Message(topic, payload, qos=1, retain=True)
        if self._retained.get(topic) != (message, urgent):
            self._retained[topic] = (message, urgent)
            self._unsent[urgent][topic] = message

    def retained(self, topic: str) -> bytes | None:
        """Return the payload that is kept for the topic, or None."""
        return self._retained[topic][0].payload if topic in self._retained else None

    def release(self, topic: str) -> None:
        """Stop restoring a retained message. If it is still unsent it stays queued, while there is room."""
        self._retained.pop(topic, None)
        for unsent in self._unsent.values():
            if len(unsent) > len(self._retained) + MOST_READINGS:
                unsent.pop(topic, None)

    def restore(self, only: str | None = None) -> None:
        """Queue every retained message again, or just that of the topic `only`."""
        for message, urgent in [self._retained[only]] if only else self._retained.values():
            self._unsent[urgent][message.topic] = message

    def drop_stale_readings(self) -> None:
        """Drop the readings that have waited over `STALE_AFTER_S`, and count them as undelivered."""
        while self._readings and time.monotonic() - self._readings[0][0] > STALE_AFTER_S:
            self._readings.popleft()
            self._dropped += 1

    def next_batch(self) -> list[Message]:
        """Return what to send next; readings leave the queue now, and the others stay until `confirm`."""
        readings = [self._readings.popleft()[1] for _ in range(min(BATCH, len(self._readings)))]
        return [
            *itertools.islice(self._unsent[True].values(), BATCH),
            *itertools.islice(self._events, 1),  # One at a time keeps their order through any failure.
            *readings,
            *itertools.islice(self._unsent[False].values(), BATCH - len(readings)),
        ]

    def confirm(self, message: Message) -> None:
        """Take a message that was sent off its queue, unless a newer one has replaced it."""
        if self._events and self._events[0] is message:
            self._events.popleft()
        for unsent in self._unsent.values():
            if unsent.get(message.topic) is message:
                del unsent[message.topic]
