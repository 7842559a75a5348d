"""Publishes each wearer's minutes at high and episodes since midnight."""

import asyncio
import time

import msgspec

from monitor.mqtt.connection import Connection
from monitor.mqtt.topics import DaySoFar, Topics
from monitor.session.account import Account
from monitor.session.clock import today
from monitor.session.output import Output
from monitor.session.session import MOST_ABSENT
from monitor.session.wearer import Wearer


class DayPublisher(Output):
    """Repeats today's counts. They are not retained, so that yesterday's can never pass for today's."""

    def __init__(self, connection: Connection, topics: Topics, every_s: float, absent: dict[str, Account]) -> None:
        self._connection, self._topics, self._every_s = connection, topics, every_s
        self._present: dict[str, Wearer] = {}
        self._absent = absent  # Their counts hold until midnight. The longest gone is first.
        self._due_s = 0.0
        connection.on_reconnect.append(self.repeat)

    def on_join(self, wearer: Wearer) -> None:
        self._present[wearer.name] = wearer
        self.forget(wearer.name)
        self.on_counts(wearer.name, wearer.account)

    def on_counts(self, name: str, account: Account) -> None:
        if name in self._present or name in self._absent:
            counts, simulated = account.today(), name in self._present and self._present[name].simulated
            fields = DaySoFar(
                wearer=name,
                date=counts.day,
                high_minutes=counts.high_minutes,
                alerts=counts.episodes,
                simulated=simulated,
            )
            self._connection.send(self._topics.today(name), msgspec.json.encode(fields))

    def on_leave(self, wearer: Wearer) -> None:
        self._absent[wearer.name] = self._present.pop(wearer.name).account
        if len(self._absent) > MOST_ABSENT:
            self.forget(next(iter(self._absent)))

    def forget(self, name: str) -> None:
        """Stop publishing for a wearer who has left."""
        self._absent.pop(name, None)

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
        for name, wearer in self._present.items():
            self.on_counts(name, wearer.account)
        for name, account in list(self._absent.items()):
            self.on_counts(name, account)
            if all(each.day < today() for each in account.counted_days()):
                self.forget(name)
