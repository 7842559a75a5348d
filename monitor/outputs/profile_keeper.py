"""Saves a live wearer's strap and baseline as they change."""

import asyncio
import logging
import threading
from typing import Any

from monitor.core.errors import InputError
from monitor.core.reading import Reading
from monitor.session.events import Event, NewBaseline, Paired
from monitor.session.output import Output
from monitor.session.wearer import Wearer
from monitor.storage.profiles import KnownStrap, Profiles

SAVE_LEARNED_EVERY_S = 300.0  # Of beat time.
log = logging.getLogger(__name__)


class ProfileKeeper(Output):
    def __init__(self, profiles: Profiles) -> None:
        self._profiles = profiles
        self._unsaved: dict[str, dict[str, Any]] = {}
        self._due_s: dict[str, float] = {}
        self._has_work = asyncio.Event()
        self._saving = threading.Lock()

    def on_event(self, wearer: Wearer, event: Event) -> None:
        """Queue a paired strap or a new baseline to be saved."""
        if isinstance(event, Paired):
            self._change(wearer, strap=KnownStrap(event.address, event.name))
        elif isinstance(event, NewBaseline):
            self._change(wearer, baseline=event.baseline)

    def on_reading(self, wearer: Wearer, reading: Reading) -> None:
        """Queue a learned baseline to be saved, once every `SAVE_LEARNED_EVERY_S` of beat time."""
        if reading.baseline == "learned" and reading.elapsed_s >= self._due_s.get(wearer.name, 0):
            self._due_s[wearer.name] = reading.elapsed_s + SAVE_LEARNED_EVERY_S
            self._keep_learned(wearer)

    def on_leave(self, wearer: Wearer) -> None:
        """Queue the last state of a learned baseline to be saved."""
        if self._due_s.pop(wearer.name, None):
            self._keep_learned(wearer)

    async def run(self) -> None:
        while True:
            await self._has_work.wait()
            self._has_work.clear()
            await self.close()

    async def close(self) -> None:
        """Save the queued changes from a thread; a failure is only logged."""
        unsaved, self._unsaved = self._unsaved, {}
        await asyncio.to_thread(self._save, unsaved)

    def _keep_learned(self, wearer: Wearer) -> None:
        if (baseline := wearer.monitor.baseline).kind == "learned":
            self._change(wearer, baseline=baseline)

    def _change(self, wearer: Wearer, **changes: Any) -> None:
        self._unsaved.setdefault(wearer.name, {}).update(changes)
        self._has_work.set()

    def _save(self, unsaved: dict[str, dict[str, Any]]) -> None:
        with self._saving:
            for name, changes in unsaved.items():
                try:
                    self._profiles.update(name, **changes)
                except (InputError, OSError) as error:
                    log.warning("%s: the profile was not saved: %s", name, error)
