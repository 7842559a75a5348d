"""A session's readings, summaries, events and availability on MQTT; and its commands from there."""

import logging
import operator
import time
import uuid
from dataclasses import dataclass
from typing import Any

import msgspec

from monitor.core.errors import InputError
from monitor.core.reading import Reading, Status
from monitor.core.settings import MqttSettings
from monitor.mqtt.connection import Connection
from monitor.mqtt.topics import OFFLINE, ONLINE, Notice, Topics
from monitor.session.commands import Obey, parse_command
from monitor.session.events import Event, Marker, iso, now
from monitor.session.output import Output
from monitor.session.wearer import Wearer

_WITHOUT_BEATS = (Status.DISCONNECTED.word, Status.NO_CONTACT.word)
_NEWS = operator.attrgetter("status", "level", "alert", "walking")  # A change in these is summarised at once.
log = logging.getLogger(__name__)


class ConnectionOutput(Output):
    """Runs a connection for as long as the session lasts."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def run(self) -> None:
        await self._connection.run()

    async def drain(self) -> None:
        await self._connection.drain()

    async def close(self) -> None:
        await self._connection.close()


@dataclass(slots=True)
class _Published:
    reading: Reading
    summary_due_s: float = 0.0


class Publisher(Output):
    def __init__(self, connection: Connection, topics: Topics, settings: MqttSettings, obey: Obey) -> None:
        self._connection, self._topics, self._obey = connection, topics, obey
        self._summary_every_s = settings.summary_every_s
        self._wearers: dict[str, _Published] = {}
        connection.on_reconnect = self.repeat_summaries
        connection.subscribe(topics.availability("+"), connection.contradict_offline)
        if settings.commands:
            connection.subscribe(topics.command("+"), self._on_command)

    def on_join(self, wearer: Wearer) -> None:
        """Publish the wearer as offline until beats arrive."""
        self._wearers[wearer.name] = _Published(wearer.latest)
        self._connection.retain(self._topics.availability(wearer.name), OFFLINE)

    def on_event(self, wearer: Wearer, event: Event) -> None:
        """Publish a marker on the event topic."""
        if isinstance(event, Marker):
            moment = iso(event.at) if event.at else wearer.time_at(wearer.received_s)
            self._announce(wearer.latest, "marker", text=event.text, time=moment, elapsed_s=wearer.received_s)

    def on_reading(self, wearer: Wearer, reading: Reading) -> None:
        """Publish the reading, a summary and availability when due or changed, and an alert's start or end."""
        published, payload = self._wearers[wearer.name], msgspec.json.encode(reading)
        before, published.reading = published.reading, reading
        self._connection.send(self._topics.state(wearer.name), payload)
        changed = _NEWS(reading) != _NEWS(before)
        if changed or time.monotonic() >= published.summary_due_s:
            published.summary_due_s = time.monotonic() + self._summary_every_s
            self._connection.send(self._topics.summary(wearer.name), payload)
            beating = reading.status not in _WITHOUT_BEATS
            self._connection.retain(self._topics.availability(wearer.name), ONLINE if beating else OFFLINE)
        if reading.alert and not before.alert:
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
        self._connection.release(self._topics.availability(wearer.name))

    def repeat_summaries(self) -> None:
        """Send each wearer's summary again for a newcomer; they are not retained, lest they go stale."""
        for name, published in self._wearers.items():
            self._connection.send(self._topics.summary(name), msgspec.json.encode(published.reading))
            published.summary_due_s = time.monotonic() + 1  # Once more, for one that is still subscribing.

    def _announce(self, reading: Reading, event: str, **details: Any) -> None:
        fields = {name: getattr(reading, name) for name in Notice.__struct_fields__ if hasattr(reading, name)}
        fields |= details | {"id": uuid.uuid4().hex, "event": event}
        fields["time"] = fields["time"] or iso(now())
        self._connection.deliver(self._topics.event(reading.wearer), msgspec.json.encode(Notice(**fields)))

    def _on_command(self, topic: str, payload: bytes) -> None:
        name = topic.split("/")[-2]
        if name not in self._wearers:  # Another monitor's.
            return
        try:
            self._obey(name, parse_command(payload))
        except InputError as error:
            log.warning("%s: refused a command: %s", name, error)
