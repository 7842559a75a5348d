"""The base class of everything that takes a session's events and readings."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING

from monitor.core.reading import Reading
from monitor.session.account import Account
from monitor.session.events import ClockMoved, Event

if TYPE_CHECKING:  # `watch` does without the engine.
    from monitor.session.wearer import Wearer


class Output:
    """The `on_` methods run between beats, so they must never wait. Slow work belongs in `run`."""

    def on_join(self, wearer: "Wearer") -> None:
        """A wearer's first event is about to be handled."""

    def on_event(self, wearer: "Wearer", event: Event) -> None:
        """An event is about to be handled."""

    def on_reading(self, wearer: "Wearer", reading: Reading) -> None:
        """A beat or a change of status gave a reading."""

    def on_counts(self, name: str, account: Account) -> None:
        """Today's minutes at high or episodes have changed, for a wearer who may have left."""

    def on_clock_moved(self, name: str, event: ClockMoved) -> None:
        """The clock has been corrected for the last beats of a wearer who has left."""

    def on_leave(self, wearer: "Wearer") -> None:
        """A wearer's last reading has been given."""

    def save_now(self, wearer: "Wearer", event: Event) -> str | None:
        """Store at once what a command has changed, and say why if that fails."""
        return None

    async def run(self) -> None:
        """Work until cancelled."""
        await asyncio.Event().wait()

    async def keep_up(self) -> None:
        """Hold back a replay that is faster than this output."""

    async def drain(self) -> None:
        """Deliver what is queued, for as long as that makes progress."""

    async def close(self) -> None:
        """Say goodbye, in about a second at most. `run` is still running."""


class Beside(Output):
    """Runs a task for as long as the session lasts, and takes nothing from it."""

    def __init__(self, task: Callable[[], Awaitable[None]]) -> None:
        self._task = task

    async def run(self) -> None:
        await self._task()
