"""Starting the page of a session. Whatever goes wrong with it, the monitoring goes on."""

import asyncio
import contextlib
import logging
import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from monitor.app.recordings import Scoring
from monitor.core.settings import Settings
from monitor.storage.config import data_dir
from monitor.storage.page_key import KeyFile, new_key
from monitor.storage.running import RunningMonitor, announced
from monitor.web.access import Access
from monitor.web.address import Address, Site, fingerprint, tls_context
from monitor.web.browser import open_in_browser
from monitor.web.worker import Question, Response, Worker

if TYPE_CHECKING:
    from monitor.outputs.live.viewers import Viewers

WORKER_IDLE_S = 60.0
UNUSED_AFTER_S = 5.0  # Longer than a page takes to reload.
PLAIN_HTTP = (
    "over plain http, anyone who can listen on that network can read the heart data, and take the key and with it the "
    "controls; use it only on a network that you trust, or set web.cert_file"
)
log = logging.getLogger(__name__)


def open_page(address: str, key: str) -> None:
    """Open a page from a dashboard, which must not wait for the browser."""

    def tell(opening: asyncio.Future[bool]) -> None:
        if not opening.cancelled():
            has_opened = not opening.exception() and opening.result()
            log.info(
                "opened the page" if has_opened else "no browser here; `stress-monitor view` prints a link to the page"
            )

    asyncio.get_running_loop().run_in_executor(None, open_in_browser, address, key).add_done_callback(tell)


def _library_for(command: str, scoring: Scoring) -> Callable[[Question], Response]:
    """This runs in the worker, so that the monitor need not import what adds up days."""
    if command == "demo":
        from monitor.app.simulated_weeks import SimulatedLibrary

        return SimulatedLibrary(scoring)
    from monitor.app.library import Library

    return Library(scoring)


class GivenFiles(NamedTuple):
    """Files that a page shows in place of the recordings."""

    names: list[str]
    new_library: Callable[[], Callable[[Question], Response]]


class ServedPage:
    """The page of `run`, `demo`, `replay` or `view`. It listens from the start, and answers once it runs."""

    def __init__(
        self,
        command: str,
        settings: Settings,
        scoring: Scoring,
        viewers: "Viewers | None",
        files: GivenFiles | None = None,
    ) -> None:
        wanted, own_key = Address.of(settings.web), "" if command in ("run", "view") else new_key()
        self.key: Callable[[], str] = (lambda: own_key) if own_key else KeyFile(data_dir(settings)).key
        self.monitor = RunningMonitor(str(data_dir(settings).resolve()), command, why_no_page="it runs with --web off")
        self._server = None
        if wanted is None:
            return
        from monitor.web.server import Server  # With --web off, aiohttp costs nothing.

        try:
            self.key()
            self._tls, self._listener = tls_context(settings.web), wanted.listen()
        except (OSError, UnicodeError) as error:
            why = f"its page could not start on {settings.web.address}: {getattr(error, 'strerror', None) or error}"
            self.monitor = RunningMonitor(self.monitor.data_dir, command, why_no_page=why)
            return
        site = Site(self._listener, wanted, settings.web)
        # The demo's worker alone has its notes, and files may be slow to read again.
        idle_s = math.inf if command == "demo" or files else WORKER_IDLE_S
        worker = Worker(files.new_library if files else partial(_library_for, command, scoring), idle_s)
        self._server = Server(site, settings.web, Access(self.key), worker, viewers, files.names if files else [])
        is_exposed = site.listens_widely or site.is_behind_url
        self.monitor = RunningMonitor(
            self.monitor.data_dir, command, site.url, "", site.link, is_exposed, fingerprint(settings.web), own_key
        )
        if wanted.port not in (0, site.port):
            log.info("port %d is taken, so the page is on port %d", wanted.port, site.port)

    @property
    def address(self) -> str:
        """Where the page is, without the key. It is empty if none is served."""
        return self.monitor.link

    def open(self) -> None:
        """Open the page in a browser."""
        with contextlib.suppress(OSError):
            open_page(self.address, self.key())

    async def serve(self) -> None:
        """Serve until cancelled."""
        if self._server:
            with self._listener:
                await self._server.serve(self._listener, self._tls)

    async def run(self) -> None:
        """Serve beside a session, and let other commands find it."""
        if self._server:
            log.info("the page is at %s; `stress-monitor view` opens it", self.address)
        elif not self.monitor.why_no_page.endswith("--web off"):
            log.warning("the monitor goes on, but %s", self.monitor.why_no_page)
        if self.monitor.is_exposed and self.address.startswith("http:"):
            log.warning("other machines can reach the page; %s", PLAIN_HTTP)
        with contextlib.ExitStack() as stack:
            try:
                if self._server or self.monitor.command == "run":
                    stack.enter_context(announced(self.monitor))
            except OSError as error:
                if self._server:
                    log.warning("view, watch and mark will not find this monitor: %s", error.strerror)
            try:
                await self.serve()
            except Exception as error:
                log.error("the page has failed (%s), and the monitor goes on without it", type(error).__name__)
            await asyncio.Event().wait()

    @property
    def is_watched(self) -> bool:
        """Whether a screen is connected."""
        return bool(self._server and self._server.sockets)

    async def until_unwatched(self) -> None:
        """Wait until no screen has been connected for some seconds."""
        unwatched_s = 0.0
        while unwatched_s < UNUSED_AFTER_S:
            await asyncio.sleep(0.5)
            unwatched_s = 0.0 if self.is_watched else unwatched_s + 0.5
