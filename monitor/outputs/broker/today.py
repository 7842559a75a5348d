"""Counts each wearer's time worn, minutes at high and alerts since midnight, and publishes them."""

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

MOST_ABSENT = 10_000
_HIGH = Level.HIGH.word


class DayCounter(Output):
    """It goes by the fast level and by episodes, as the dashboard and the history do."""

    def __init__(self) -> None:
        self.on_change: list[Callable[[Wearer], None]] = []
        self.present: dict[str, Wearer] = {}
        self.absent: dict[str, Today] = {}  # Their counts hold until midnight. The longest gone is first.

    def on_join(self, wearer: Wearer) -> None:
        self.present[wearer.name] = wearer
        if remembered := self.absent.pop(wearer.name, None):  # The profile lags if it cannot be saved.
            wearer.today = max(wearer.today, remembered)

    def on_reading(self, wearer: Wearer, reading: Reading) -> None:
        if not reading.rr_ms:
            return
        before, seconds = wearer.today.on(date.today()), min(reading.rr_ms / 1000, HEARTBEAT_S[1])
        high_s, alerts = seconds * (reading.level_fast == _HIGH), int(wearer.starts_episode(reading))
        wearer.today = Today(before.day, before.high_s + high_s, before.alerts + alerts, before.worn_s + seconds)
        if wearer.today.counts != before.counts:
            for react in self.on_change:
                react(wearer)

    def on_leave(self, wearer: Wearer) -> None:
        self.absent[wearer.name] = self.present.pop(wearer.name).today.on(date.today())
        if len(self.absent) > MOST_ABSENT:
            self.forget(next(iter(self.absent)))

    def forget(self, name: str) -> None:
        """Stop speaking for an absent wearer."""
        self.absent.pop(name, None)


class DayPublisher(Output):
    """The counts are repeated and not retained, so that yesterday's can never pass for today's."""

    def __init__(self, connection: Connection, topics: Topics, counter: DayCounter, every_s: float) -> None:
        self._connection, self._topics, self._counter, self._every_s = connection, topics, counter, every_s
        self._due_s = 0.0
        counter.on_change.append(self._publish)
        connection.on_reconnect.append(self.repeat)

    def on_join(self, wearer: Wearer) -> None:
        self._publish(wearer)

    def repeat(self) -> None:
        """Send everyone's counts for a newcomer, when it has had a moment to subscribe."""
        self._due_s = min(self._due_s, time.monotonic() + 1)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(1)
            if time.monotonic() >= self._due_s:
                self._due_s = time.monotonic() + self._every_s - 0.5
                self._publish_all()

    def _publish_all(self) -> None:
        for wearer in self._counter.present.values():
            self._publish(wearer)
        for name, counts in list(self._counter.absent.items()):
            if self._send(name, counts, simulated=False) != counts.day:
                self._counter.forget(name)

    def _publish(self, wearer: Wearer) -> None:
        self._send(wearer.name, wearer.today, simulated=wearer.simulated)

    def _send(self, name: str, counts: Today, *, simulated: bool) -> date:
        """Return the day that they were sent for."""
        now = counts.on(date.today())
        fields = DaySoFar(
            wearer=name, date=now.day, high_minutes=now.high_minutes, alerts=now.alerts, simulated=simulated
        )
        self._connection.send(self._topics.today(name), msgspec.json.encode(fields))
        return now.day
