"""Wires sources to wearers to outputs."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack

from monitor.core.errors import InputError
from monitor.core.reading import Status
from monitor.engine.scoring.baseline import described
from monitor.session.commands import Command, event_for
from monitor.session.events import Event, Hold, Leave, Marker, NewBaseline, now
from monitor.session.loop import cancel, race
from monitor.session.output import Output
from monitor.session.wearer import Wearer

log = logging.getLogger(__name__)


class Session:
    """Beats pass from `feed` to every output in one synchronous step; outputs queue what is slow."""

    def __init__(self, new_wearer: Callable[[str], Wearer]) -> None:
        self.wearers: dict[str, Wearer] = {}
        self.outputs: list[Output] = []
        self._new_wearer = new_wearer
        self._stopping = asyncio.Event()
        self._dismissed = False
        self._left_paused: set[str] = set()

    def feed(self, name: str, event: Event) -> None:
        """Pass an event, and then its readings, to every output; an unknown name joins as a new wearer."""
        if self._dismissed:  # Messages still arrive while the outputs close.
            return
        wearer = self.wearers.get(name) or self._join(name)
        event = wearer.completed(event)
        # Outputs see the event first, so that a beat is on disk before anyone has seen its reading.
        for output in self.outputs:
            output.on_event(wearer, event)
        for reading in wearer.handle(event):
            for output in self.outputs:
                output.on_reading(wearer, reading)
        if isinstance(event, Leave):
            del self.wearers[name]
            if wearer.held == Status.PAUSED:
                self._left_paused.add(name)
            for output in self.outputs:
                output.on_leave(wearer)

    def obey(self, name: str, command: Command) -> None:
        """Carry out a command, or log why it is refused; one for an unknown wearer is ignored."""
        if name not in self.wearers:
            return
        try:
            event = event_for(self.wearers[name], command)
        except InputError as error:
            log.warning("%s: %s", name, error)
            return
        self.feed(name, event)
        if isinstance(event, NewBaseline) and command.command == "set_baseline":
            log.info("%s: baseline set from the last %.1f minutes; u undoes it", name, event.baseline.minutes)
        elif isinstance(event, NewBaseline):
            log.info("%s: back to the %s", name, described(event.baseline))
        elif isinstance(event, Marker):
            log.info("%s: marked '%s'", name, event.text)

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
            await race(self._stopping.wait(), *map(asyncio.shield, workers), *(source() for source in sources))
            if not self._stopping.is_set():  # There is time to deliver the rest.
                self._dismiss_wearers()
                await race(self._stopping.wait(), *map(asyncio.shield, workers), self._drain())

    async def _drain(self) -> None:
        for output in self.outputs:
            await output.drain()

    def _join(self, name: str) -> Wearer:
        wearer = self.wearers[name] = self._new_wearer(name)
        for output in self.outputs:
            output.on_join(wearer)
        if name in self._left_paused:  # A pause lasts until it is lifted, also through a long walk.
            self._left_paused.remove(name)
            self.feed(name, Hold(Status.PAUSED, at=now()))
        return wearer

    def _dismiss_wearers(self) -> None:
        for name in list(self.wearers):
            self.feed(name, Leave(at=now()))
        self._dismissed = True
