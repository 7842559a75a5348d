"""Sends the broker, at the next start, what a monitor that crashed could not send."""

import asyncio
import contextlib
import uuid

import msgspec

from monitor.mqtt.connection import Connection
from monitor.mqtt.outbox import MOST_READINGS
from monitor.mqtt.topics import OFFLINE, Notice, Topics
from monitor.session.clock import iso, now
from monitor.session.output import Output
from monitor.session.wearer import Wearer
from monitor.storage import private
from monitor.storage.outbox import OutboxFile, SavedOutbox


class OutboxKeeper(Output):
    """This output saves undelivered events, open alerts and online wearers, to settle them after a crash.

    The file is written before anything that it concerns is published.
    """

    def __init__(self, connection: Connection, topics: Topics, file: OutboxFile) -> None:
        self._connection, self._topics, self._file = connection, topics, file
        left = file.load()
        self._alerts: dict[str, str] = {}
        self._wearers = dict.fromkeys(left.wearers)
        self._needs_sync = asyncio.Event()
        for topic, payload in left.events:
            connection.deliver(topic, payload.encode())
        for name, started in left.alerts.items():
            with contextlib.suppress(msgspec.MsgspecError):
                connection.deliver(topics.event(name), _alert_ended_payload(started))
        for name in left.wearers:
            connection.retain(topics.availability(name), OFFLINE)
        connection.on_change = self._save

    def on_join(self, wearer: Wearer) -> None:
        self._wearers.pop(wearer.name, None)
        self._wearers[wearer.name] = None
        if len(self._wearers) > MOST_READINGS:
            del self._wearers[next(iter(self._wearers))]

    def on_notice(self, notice: Notice, payload: bytes) -> None:
        """Take note of an event that has just been queued."""
        if notice.event == "alert_started":
            self._alerts[notice.wearer] = payload.decode()
        elif notice.event == "alert_ended":
            self._alerts.pop(notice.wearer, None)
        self._save()

    async def run(self) -> None:
        while True:
            await self._needs_sync.wait()
            self._needs_sync.clear()
            with contextlib.suppress(OSError):  # It may have been replaced or removed meanwhile.
                await asyncio.to_thread(private.sync, self._file.path)

    async def close(self) -> None:
        """Save the outbox. If the connection closed with everything delivered, no wearer is left to mark offline."""
        if self._connection.is_done:
            self._wearers.clear()
        self._save()

    def _save(self) -> None:
        events = tuple((each.topic, each.payload.decode()) for each in self._connection.waiting_events)
        if self._file.save(SavedOutbox(events=events, alerts=dict(self._alerts), wearers=tuple(self._wearers))):
            self._needs_sync.set()


def _alert_ended_payload(started: str) -> bytes:
    """Return the event that ends an alert left open by a crash. Its true end is unknown, so it ends now."""
    # The id is derived from the starting event's, so it stays the same if this run crashes too.
    notice = msgspec.json.decode(started, type=Notice)
    unknown = dict.fromkeys(("score", "score_fast", "level_fast", "rise_pct"))
    changes = {"event": "alert_ended", "reason": "stopped", "time": iso(now()), "repeat": False, **unknown}
    return msgspec.json.encode(
        msgspec.structs.replace(notice, id=uuid.uuid5(uuid.NAMESPACE_OID, notice.id).hex, **changes)
    )
