"""Announces episodes at the addresses that the user has named. Each has its own queue, so a slow one delays nothing."""

import asyncio
import contextlib
import logging
from collections import deque
from dataclasses import dataclass, field
from datetime import datetime

from monitor.core.reading import Reading
from monitor.core.settings import NotificationSettings
from monitor.core.text import counted
from monitor.outputs.alerts.announcer import Announcer
from monitor.outputs.alerts.services import QuietHours, Service
from monitor.session.clock import now, steady_s
from monitor.session.wearer import Wearer

RETRY_AFTER_S = (2.0, 5.0, 15.0, 30.0, 60.0)
OLDEST_S = 600.0  # Since the alert began,
LONGEST_OVER_S = 120.0  # and since it was last on.
MOST_WAITING = 100
DRAINS_WITHIN_S = 15.0
BACKLOG_WITHIN_S = 1.0  # The rest of a late delivery shows whether its alert is still on.
log = logging.getLogger(__name__)


@dataclass
class _Message:
    title: str
    body: str
    began_s: float  # By the steady clock,
    alerted_s: float  # as is the last time at which its alert was on.

    @property
    def is_stale(self) -> bool:
        return steady_s() - self.began_s > OLDEST_S or steady_s() - self.alerted_s > LONGEST_OVER_S


@dataclass
class _Queue:
    service: Service
    waiting: deque[_Message] = field(default_factory=lambda: deque(maxlen=MOST_WAITING))
    has_work: asyncio.Event = field(default_factory=asyncio.Event)
    failures: int = 0


class RemoteNotifier(Announcer):
    """Making it raises InputError if a setting cannot be used."""

    def __init__(self, settings: NotificationSettings) -> None:
        super().__init__()
        self.page_link = ""  # Without the key, and only if other machines can reach it.
        self._quiet_hours = QuietHours.of(settings.quiet_hours)
        self._queues = [_Queue(each) for each in Service.all_of(settings.urls)]
        self._latest: dict[str, _Message] = {}

    def announce(self, wearer: Wearer, reading: Reading, name: str, details: str) -> None:
        link = f"\n{self.page_link}#now?wearer={wearer.name}" if self.page_link else ""
        began_s = _steady_time_s(wearer, reading)
        self._latest[wearer.name] = message = _Message(f"Stress is high for {name}", details + link, began_s, began_s)
        for queue in self._queues:
            queue.waiting.append(message)
            queue.has_work.set()

    def on_reading(self, wearer: Wearer, reading: Reading) -> None:
        super().on_reading(wearer, reading)
        if reading.alert and (message := self._latest.get(wearer.name)):
            message.alerted_s = _steady_time_s(wearer, reading)

    def on_leave(self, wearer: Wearer) -> None:
        super().on_leave(wearer)
        self._latest.pop(wearer.name, None)

    async def run(self) -> None:
        await asyncio.gather(*map(self._deliver, self._queues))

    async def drain(self) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(DRAINS_WITHIN_S):
                while any(each.waiting for each in self._queues):  # noqa: ASYNC110
                    await asyncio.sleep(0.05)

    async def close(self) -> None:
        for queue in (each for each in self._queues if each.waiting):
            log.warning("the %s may have missed %s", queue.service.name, counted(len(queue.waiting), "episode"))

    async def _deliver(self, queue: _Queue) -> None:
        while True:
            await queue.has_work.wait()
            queue.has_work.clear()
            await asyncio.sleep(BACKLOG_WITHIN_S)
            while queue.waiting:
                await self._try(queue, queue.waiting[0])

    async def _try(self, queue: _Queue, message: _Message) -> None:
        if message.is_stale:
            if queue.failures:
                log.warning("giving up on a message to the %s, since it is too old by now", queue.service.name)
        elif not self._quiet_hours.include(now().time()):
            if not await asyncio.to_thread(queue.service.send, message.title, message.body):
                if not queue.failures:
                    log.warning("the %s does not take our messages; trying again", queue.service.name)
                queue.failures += 1
                await asyncio.sleep(RETRY_AFTER_S[min(queue.failures, len(RETRY_AFTER_S)) - 1])
                return
            if queue.failures:
                log.info("the %s takes our messages again", queue.service.name)
            queue.failures = 0
        if queue.waiting and queue.waiting[0] is message:
            queue.waiting.popleft()


def _steady_time_s(wearer: Wearer, reading: Reading) -> float:
    """Return when a reading's beat was. A gateway may deliver hours late, and a replay is always of the present."""
    is_dated = wearer.account.is_live and reading.time
    return steady_s() - (
        max((now() - datetime.fromisoformat(reading.time or "")).total_seconds(), 0) if is_dated else 0
    )
