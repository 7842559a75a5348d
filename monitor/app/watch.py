"""`watch`."""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable, Callable, Sequence
from functools import partial

import msgspec
from aiohttp import WSMsgType

from monitor.app.finding import find_monitors
from monitor.app.serving import open_page
from monitor.core.errors import RunError
from monitor.core.reading import Reading
from monitor.core.settings import Settings
from monitor.outputs.terminal.dashboard.dashboard import Dashboard
from monitor.outputs.terminal.dashboard.screen import draws_dashboard
from monitor.outputs.terminal.lines import plain_line, write_out
from monitor.session import loop
from monitor.web.client import Client, RemoteViewer

LOOK_AGAIN_AFTER_S = 1.0
log = logging.getLogger(__name__)


class _Watcher:
    """Follows a monitor, also through its restarts."""

    def __init__(self, found: Sequence[tuple[Client, list[str]]], settings: Settings) -> None:
        (self._client, _), *others = found
        self._settings = settings
        self._other_ids = {client.monitor.process_id for client, _ in others}
        self._other_wearers = {name for _, names in others for name in names}

    @property
    def address(self) -> str:
        return self._client.monitor.link

    def open(self) -> None:
        open_page(self.address, self._client.key)

    async def follow(self, take: Callable[[Client], Awaitable[None]]) -> None:
        """Take from the monitor until cancelled, or until a replay has ended."""
        while True:
            try:
                await take(self._client)
            except RunError as error:
                log.warning("%s", error)
            if self._client.monitor.command != "run":
                return
            log.info("lost the monitor; waiting for it to come back")
            self._client = await self._found_again()
            log.info("the monitor is back")

    async def _found_again(self) -> Client:
        while True:
            await asyncio.sleep(LOOK_AGAIN_AFTER_S)
            with contextlib.suppress(RunError):
                for client, names in await find_monitors(self._settings, "watch"):
                    is_other = client.monitor.process_id in self._other_ids or self._other_wearers.intersection(names)
                    if client.monitor.command == "run" and not is_other:
                        return client


def watch_monitor(settings: Settings, *, as_json: bool) -> None:
    """Show the running monitor until the user quits, which leaves it running."""
    loop.run(_watch(settings, as_json=as_json))


async def _watch(settings: Settings, *, as_json: bool) -> None:
    stopping, found = asyncio.Event(), await find_monitors(settings, "watch")
    (_, wearers), others = found[0], [name for _, names in found[1:] for name in names]
    if settings.wearer and settings.wearer not in wearers:
        log.warning("%s is not being monitored just now; waiting for them", settings.wearer)
    elif others and not settings.wearer:
        log.info("another monitor has %s; --wearer chooses it", ", ".join(others[:10]))
    watcher = _Watcher(found, settings)
    loop.on_signals(stopping.set)
    if not draws_dashboard(as_json=as_json):
        await loop.race(stopping.wait(), watcher.follow(partial(_print_readings, settings.wearer, as_json)))
        return
    dashboard = Dashboard(viewer := RemoteViewer(settings.wearer), stopping.set, watcher)
    viewer.on_answer = dashboard.redraw
    await loop.race(stopping.wait(), watcher.follow(viewer.follow), dashboard.run())


async def _print_readings(wearer: str | None, as_json: bool, client: Client) -> None:
    async with client.socket("readings", wearer) as socket:
        async for message in socket:
            if message.type != WSMsgType.TEXT:
                return
            lines = message.data.splitlines()
            if not as_json:
                lines = [plain_line(msgspec.json.decode(each, type=Reading)) for each in lines]
            if lines:  # From a thread, so that a signal is heard while the pipe is full.
                await asyncio.to_thread(write_out, "".join(f"{each}\n" for each in lines).encode())
