"""Counts each wearer's minutes at high and alerts since midnight, and publishes them."""

import asyncio
import time
from collections.abc import Callable
from datetime import date

import msgspec

from monitor.core.intervals import HEARTBEAT_S
from monitor.core.reading import Level, Reading
from monitor.mqtt.connection import Connection
from monitor.mqtt.topics import DaySoFar, Topics
from monitor.session.output import Output
from monitor.session.today import Today
from monitor.session.wearer import Wearer

_HIGH = Level.HIGH.word


class DayCounter(Output):
    """It goes by the fast score, as the dashboard and the history do."""

    def __init__(self) -> None:
        self.on_change: list[Callable[[Wearer], None]] = []
        self._in_alert: set[str] = set()

    def on_reading(self, wearer: Wearer, reading: Reading) -> None:
        alert_starts = reading.alert and wearer.name not in self._in_alert
        (self._in_alert.add if reading.alert else self._in_alert.discard)(wearer.name)
        is_high = wearer.level_of_minute(reading) == _HIGH
        if is_high or alert_starts:
            before = wearer.today.on(date.today())
            high_s = min((reading.rr_ms or 0) / 1000, HEARTBEAT_S[1]) * is_high
            wearer.today = Today(before.day, before.high_s + high_s, before.alerts + alert_starts)
            for react in self.on_change if wearer.today.counts != before.counts else ():
                react(wearer)

    def on_leave(self, wearer: Wearer) -> None:
        self._in_alert.discard(wearer.name)


class DayPublisher(Output):
    """The counts are repeated and not retained, so that yesterday's can never pass for today's."""

    def __init__(self, connection: Connection, topics: Topics, every_s: float) -> None:
        self._connection, self._topics, self._every_s = connection, topics, every_s
        self._counts: dict[str, Today] = {}
        self._left: set[str] = set()  # Their counts still hold until midnight.
        self._due_s = time.monotonic() + every_s
        connection.on_reconnect.append(self.repeat)

    def on_join(self, wearer: Wearer) -> None:
        self._left.discard(wearer.name)
        self.publish(wearer)

    def on_leave(self, wearer: Wearer) -> None:
        if any(wearer.today.counts):
            self._left.add(wearer.name)
        else:
            del self._counts[wearer.name]

    def publish(self, wearer: Wearer) -> None:
        """Send the wearer's counts at once."""
        self._counts[wearer.name] = wearer.today
        self._send(wearer.name, wearer.today.on(date.today()))

    def repeat(self) -> None:
        """Send everyone's counts for a newcomer, when it has had a moment to subscribe."""
        self._due_s = min(self._due_s, time.monotonic() + 1)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(1)
            if time.monotonic() >= self._due_s:
                self._due_s = time.monotonic() + self._every_s - 0.5
                self._send_all(date.today())

    def _send_all(self, day: date) -> None:
        for name, counts in list(self._counts.items()):
            self._send(name, counts.on(day))
            if name in self._left and counts.day != day:
                self._left.remove(name)
                del self._counts[name]

    def _send(self, name: str, today: Today) -> None:
        payload = DaySoFar(wearer=name, date=today.day, high_minutes=today.high_minutes, alerts=today.alerts)
        self._connection.send(self._topics.today(name), msgspec.json.encode(payload))
