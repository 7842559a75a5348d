"""Wires sources to wearers to outputs."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import AsyncExitStack
from dataclasses import replace
from typing import NamedTuple

from monitor.core.errors import InputError
from monitor.core.reading import Reading, Status
from monitor.core.text import quoted
from monitor.session.account import KEPT_DAYS, Account
from monitor.session.backlog import Backlog
from monitor.session.clock import JumpDetector, now, steady_s
from monitor.session.commands import Command, Outcome
from monitor.session.events import ClockMoved, Event, Hold, Leave
from monitor.session.loop import cancel, race
from monitor.session.obeying import done_in_words, event_for
from monitor.session.output import Output
from monitor.session.timeline import DAY_S, Timekeeper
from monitor.session.wearer import Wearer

CATCH_UP_PAUSE_S = 0.01  # For the outputs to empty their queues.
CLOCK_WATCHED_EVERY_S = 1.0
MOST_ABSENT = 10_000


class _Absent(NamedTuple):
    """What is kept of a live wearer who has left, for their return and for a correction of the clock."""

    account: Account
    timekeeper: Timekeeper
    left_s: float


class Session:
    """Beats pass from `feed` to every output in one synchronous step; outputs queue what is slow."""

    def __init__(self, new_wearer: Callable[[str], Wearer], *, has_engine: bool = True) -> None:
        self.has_engine = has_engine  # Without it, events reach the outputs at once, and their readings at `catch_up`.
        self.wearers: dict[str, Wearer] = {}
        self.outputs: list[Output] = []
        self._new_wearer = new_wearer
        self._backlogs: dict[str, Backlog] = {}
        self._stopping = asyncio.Event()
        self._dismissed = False
        self._left_paused: set[str] = set()
        self._absent: dict[str, _Absent] = {}  # The longest gone is first.
        self._jumps = JumpDetector()

    def feed(self, name: str, event: Event) -> None:
        """Pass an event, and then its readings, to every output; an unknown name joins as a new wearer."""
        if self._dismissed:  # Messages still arrive while the outputs close.
            return
        self._follow_clock()
        wearer = self.wearers.get(name) or self._join(name)
        for each in wearer.events_for(event):
            self._pass_on(wearer, each)
        if isinstance(event, Leave):
            self._leave(wearer)

    def _pass_on(self, wearer: Wearer, event: Event) -> None:
        # Outputs see the event first, so that a beat is on disk before anyone has seen its reading.
        for output in self.outputs:
            output.on_event(wearer, event)
        self._give_out(wearer, self._backlogs.get(wearer.name, wearer).handle(event))

    def _give_out(self, wearer: Wearer, readings: Iterable[Reading]) -> None:
        for reading in readings:
            for output in self.outputs:
                output.on_reading(wearer, reading)
        if wearer.account.has_news:
            self._give_out_counts(wearer.name, wearer.account)

    def _give_out_counts(self, name: str, account: Account) -> None:
        account.has_news = False
        for output in self.outputs:
            output.on_counts(name, account)

    def _follow_clock(self) -> None:
        """If the wall clock has jumped, move everyone's beats with it."""
        if (jump := self._jumps.jump()) is None:
            return
        for wearer in list(self.wearers.values()):
            if wearer.timekeeper.has_begun and wearer.timeline:
                self._pass_on(wearer, replace(wearer.timekeeper.follow_jump(jump), at=now()))
            else:  # They may be back with no beat yet.
                self._move_past_beats(wearer.name, wearer.account, wearer.timekeeper.follow_jump(jump))
        for name, absent in self._absent.items():
            self._move_past_beats(name, absent.account, absent.timekeeper.follow_jump(jump))

    def _move_past_beats(self, name: str, account: Account, event: ClockMoved) -> None:
        if event.beats:
            account.move(event.seconds, event.beats)
            for output in self.outputs:
                output.on_clock_moved(name, event)
            self._give_out_counts(name, account)

    async def _watch_clock(self) -> None:
        while True:
            await asyncio.sleep(CLOCK_WATCHED_EVERY_S)
            self._follow_clock()

    async def catch_up(self) -> None:
        """Give out the readings of all that came before the engine was ready, a wearer at a time."""
        self.has_engine = True
        while self._backlogs:
            name, backlog = self._backlogs.popitem()
            self._give_out(self.wearers[name], backlog.catch_up())
            await asyncio.sleep(CATCH_UP_PAUSE_S)

    def obey(self, name: str, command: Command) -> Outcome:
        """Carry out a command, and say what came of it."""
        if name not in self.wearers:
            return Outcome(False, f"{quoted(name)} is not being monitored just now")
        try:
            event = event_for(self.wearers[name], command)
        except InputError as error:
            return Outcome(False, str(error))
        self.feed(name, event)
        problems = filter(None, (output.save_now(self.wearers[name], event) for output in self.outputs))
        if problem := next(problems, None):
            return Outcome(False, f"{done_in_words(command, event)}, but {problem}")
        return Outcome(True, done_in_words(command, event))

    def stop(self) -> None:
        """Ask `run` to close the outputs and return, without waiting for them to drain."""
        self._stopping.set()

    async def keep_up(self) -> None:
        """Let the outputs that must lose nothing catch up, for a source that can wait."""
        await asyncio.sleep(0)
        for output in self.outputs:
            await output.keep_up()

    async def run(self, sources: Sequence[Callable[[], Awaitable[None]]]) -> None:
        """Run the sources and outputs until a source runs out, a task fails, or `stop` is called."""
        async with AsyncExitStack() as stack:
            workers = []
            for output in self.outputs:
                workers.append(asyncio.create_task(output.run()))
                stack.push_async_callback(cancel, workers[-1])
                stack.push_async_callback(output.close)
            stack.callback(self._dismiss_wearers)
            running = (source() for source in (*sources, self._watch_clock))
            await race(self._stopping.wait(), *map(asyncio.shield, workers), *running)
            if not self._stopping.is_set():  # There is time to deliver the rest.
                self._dismiss_wearers()
                await race(self._stopping.wait(), *map(asyncio.shield, workers), self._drain())

    async def _drain(self) -> None:
        for output in self.outputs:
            await output.drain()

    def _join(self, name: str) -> Wearer:
        wearer = self.wearers[name] = self._new_wearer(name)
        # The profile lags if it cannot be saved, and is ahead if another monitor has had the wearer since.
        if (absent := self._absent.pop(name, None)) and absent.account.covers(wearer.account):
            wearer.account, wearer.timekeeper = absent.account, absent.timekeeper
            wearer.account.begin_session(warms_up=True)
        for output in self.outputs:
            output.on_join(wearer)
        if not self.has_engine:
            self._backlogs[name] = Backlog(wearer)
        if wearer.was_paused or name in self._left_paused:  # A pause lasts until it is lifted.
            self._left_paused.discard(name)
            self.feed(name, Hold(Status.PAUSED, at=now()))
        return wearer

    def _leave(self, wearer: Wearer) -> None:
        del self.wearers[wearer.name]
        if backlog := self._backlogs.pop(wearer.name, None):
            backlog.abandon()
        if wearer.held == Status.PAUSED:
            self._left_paused.add(wearer.name)
        for output in self.outputs:
            output.on_leave(wearer)
        self._absent[wearer.name] = _Absent(wearer.account, wearer.timekeeper, steady_s())
        while (
            len(self._absent) > MOST_ABSENT or steady_s() - next(iter(self._absent.values())).left_s > KEPT_DAYS * DAY_S
        ):
            del self._absent[next(iter(self._absent))]

    def _dismiss_wearers(self) -> None:
        for name in list(self.wearers):
            self.feed(name, Leave(at=now()))
        self._dismissed = True
