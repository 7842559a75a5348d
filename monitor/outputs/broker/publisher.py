"""A session's readings, summaries, events and availability on MQTT."""

import operator
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import msgspec

from monitor.core.reading import Reading, Status
from monitor.core.settings import MqttSettings
from monitor.mqtt.connection import Connection
from monitor.mqtt.outbox import MOST_READINGS
from monitor.mqtt.topics import OFFLINE, ONLINE, Notice, Topics
from monitor.session.clock import iso, now
from monitor.session.events import Event, Marker
from monitor.session.output import Output
from monitor.session.wearer import Wearer

_WITHOUT_BEATS = (Status.DISCONNECTED.word, Status.NO_CONTACT.word)
# A change in these is summarised at once.
_NEWS = operator.attrgetter("status", "level", "level_fast", "alert", "walking")


class ConnectionOutput(Output):
    """Runs a connection for as long as the session lasts."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def run(self) -> None:
        await self._connection.run()

    async def keep_up(self) -> None:
        await self._connection.keep_up()

    async def drain(self) -> None:
        await self._connection.drain()

    async def close(self) -> None:
        await self._connection.close()


@dataclass(slots=True)
class _Published:
    reading: Reading
    summary_due_s: float = 0.0


class Publisher(Output):
    """Publishes each reading, and the summaries, events and availability that follow from them."""

    def __init__(self, connection: Connection, topics: Topics, settings: MqttSettings) -> None:
        self._connection, self._topics = connection, topics
        self.on_notice: Callable[[Notice, bytes], None] = lambda notice, payload: None
        self._summary_every_s = settings.summary_every_s
        self._wearers: dict[str, _Published] = {}
        self._left: dict[str, None] = {}  # Oldest first.
        connection.on_reconnect.append(self.repeat_summaries)
        connection.subscribe(topics.availability("+"), connection.contradict_offline)

    def on_join(self, wearer: Wearer) -> None:
        """Publish the wearer as offline until beats arrive."""
        self._wearers[wearer.name] = _Published(wearer.latest)
        self._left.pop(wearer.name, None)
        self._connection.retain(self._topics.availability(wearer.name), OFFLINE)

    def on_event(self, wearer: Wearer, event: Event) -> None:
        """Publish a marker on the event topic."""
        if isinstance(event, Marker):
            moment, elapsed_s = event.time or event.at, wearer.elapsed_s_of(event)
            told = iso(moment) if moment else wearer.time_at(elapsed_s)
            self._announce(wearer.latest, "marker", text=event.text, time=told, elapsed_s=elapsed_s)

    def on_reading(self, wearer: Wearer, reading: Reading) -> None:
        """Publish the reading, a summary and availability when due or changed, and an alert's start or end."""
        published, payload = self._wearers[wearer.name], msgspec.json.encode(reading)
        before, published.reading = published.reading, reading
        self._connection.send(self._topics.state(wearer.name), payload)
        if wearer.is_catching_up:  # A summary speaks of the present, so it waits for the next live reading.
            published.summary_due_s = 0.0
        elif _NEWS(reading) != _NEWS(before) or time.monotonic() >= published.summary_due_s:
            published.summary_due_s = time.monotonic() + self._summary_every_s
            self._connection.send(self._topics.summary(wearer.name), payload)
            beating = reading.status not in _WITHOUT_BEATS
            self._connection.retain(self._topics.availability(wearer.name), ONLINE if beating else OFFLINE)
        if wearer.starts_alert(reading):
            self._announce(reading, "alert_started")
        elif before.alert and not reading.alert:
            recovered = reading.status == Status.OK.word
            self._announce(reading, "alert_ended", reason="recovered" if recovered else reading.status)

    def on_leave(self, wearer: Wearer) -> None:
        """End any alert, and publish a last summary without a score and then `offline`."""
        last = self._wearers.pop(wearer.name).reading
        farewell = wearer.farewell()
        if last.alert:
            self._announce(farewell, "alert_ended", reason="stopped")
        self._connection.send(self._topics.summary(wearer.name), msgspec.json.encode(farewell))
        self._connection.retain(self._topics.availability(wearer.name), OFFLINE)
        # A broker that restarts from an old save would bring `online` back, so the goodbye is kept to be repeated.
        self._left[wearer.name] = None
        if len(self._left) > MOST_READINGS:
            del self._left[oldest := next(iter(self._left))]
            self._connection.release(self._topics.availability(oldest))

    def repeat_summaries(self) -> None:
        """Send each wearer's summary again for a newcomer; they are not retained, lest they go stale."""
        for name, published in self._wearers.items():
            self._connection.send(self._topics.summary(name), msgspec.json.encode(published.reading))
            published.summary_due_s = time.monotonic() + 1  # Once more, for one that is still subscribing.

    def _announce(self, reading: Reading, event: str, **details: Any) -> None:
        fields = {name: getattr(reading, name) for name in Notice.__struct_fields__ if hasattr(reading, name)}
        fields |= details | {
            "id": uuid.uuid4().hex,
            "event": event,
            "repeat": reading.repeat and event == "alert_started",
        }
        fields["time"] = fields["time"] or iso(now())
        payload = msgspec.json.encode(notice := Notice(**fields))
        self._connection.deliver(self._topics.event(reading.wearer), payload)
        self.on_notice(notice, payload)
