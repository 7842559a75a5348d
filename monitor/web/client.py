"""Reaches a running monitor from another process on the same machine."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable

import aiohttp
import msgspec

from monitor.core.errors import RunError
from monitor.session.commands import Command
from monitor.session.loop import race
from monitor.storage.running import RunningMonitor
from monitor.views.live import About, Frame, Next, Pace, Pacer, Reply, Request, Select

ANSWER_WITHIN_S = 10.0
LOST_AFTER_S = 4.0


class Client:
    """Each method raises RunError if the monitor refuses, or does not answer."""

    def __init__(self, monitor: RunningMonitor, key: str) -> None:
        self.monitor, self.key = monitor, key

    async def wearers(self) -> list[str]:
        """Return who is being monitored."""
        async with self._session() as session, session.get("api/about") as response:
            return msgspec.json.decode(await response.read(), type=About).wearers

    async def obey(self, wearer: str, command: Command) -> Reply:
        """Have a command carried out."""
        body = msgspec.json.encode(command)
        async with (
            self._session() as session,
            session.post("api/command", params={"wearer": wearer}, data=body) as response,
        ):
            return msgspec.json.decode(await response.read(), type=Reply)

    @contextlib.asynccontextmanager
    async def socket(self, name: str, wearer: str | None) -> AsyncIterator[aiohttp.ClientWebSocketResponse]:
        """Open the socket of frames or of readings."""
        timeout = aiohttp.ClientWSTimeout(ws_receive=LOST_AFTER_S, ws_close=0.2)
        params = {"wearer": wearer} if wearer else {}
        async with (
            self._session() as session,
            session.ws_connect(f"api/{name}", params=params, timeout=timeout, max_msg_size=0) as socket,
        ):
            yield socket

    @contextlib.asynccontextmanager
    async def _session(self) -> AsyncIterator[aiohttp.ClientSession]:
        pinned = aiohttp.Fingerprint(self.monitor.fingerprint) if self.monitor.fingerprint else True
        try:
            async with aiohttp.ClientSession(
                self.monitor.url,
                connector=aiohttp.TCPConnector(ssl=pinned),
                headers={"Authorization": f"Bearer {self.key}"},
                timeout=aiohttp.ClientTimeout(connect=ANSWER_WITHIN_S, sock_read=ANSWER_WITHIN_S),
                raise_for_status=True,
            ) as session:
                yield session
        except aiohttp.ClientResponseError as error:
            why = {401: "its key was refused", 503: "too many screens are watching"}.get(error.status, error.message)
            raise RunError(f"the monitor at {self.monitor.url} turned this down: {why}") from None
        except (aiohttp.ClientError, TimeoutError):
            raise RunError(f"the monitor at {self.monitor.url} does not answer") from None


class RemoteViewer:
    """A viewer in another process, for a dashboard to draw from."""

    def __init__(self, wearer: str | None) -> None:
        self.on_answer: Callable[[], None] = lambda: None
        self._wearer, self._awaits_answer = wearer, True
        self._frame: Frame | None = None
        self._replies: list[Reply] = []
        self._asked_pace: tuple[Pace, float] | None = None
        self._requests: asyncio.Queue[Request] = asyncio.Queue()

    def frame(self) -> Frame | None:
        """Return the latest frame with the replies since the last call, or None while the monitor is lost."""
        replies, self._replies = self._replies, []
        if self._frame is None:
            return None
        pacer = self._frame.pacer
        if self._asked_pace and time.monotonic() < self._asked_pace[1]:  # The next key may come before the answer.
            pacer = Pacer(self._asked_pace[0].per_min, self._asked_pace[0].is_on, pacer.in_step)
        return msgspec.structs.replace(self._frame, pacer=pacer, replies=replies)

    def ask(self, request: Request) -> None:
        """Send a request."""
        self._requests.put_nowait(request)
        if isinstance(request, Pace):
            self._asked_pace = request, time.monotonic() + 1
        self._wearer, self._awaits_answer = request.wearer if isinstance(request, Select) else self._wearer, True

    async def follow(self, client: Client) -> None:
        """Take frames until the monitor is lost."""

        async def receive() -> None:
            async for message in socket:
                if message.type != aiohttp.WSMsgType.TEXT:
                    return
                self._frame = msgspec.json.decode(message.data, type=Frame).after(self._frame)
                self._replies += self._frame.replies
                self._wearer = self._wearer or self._frame.wearer  # After a restart, another may be the first.
                self._requests.put_nowait(Next())
                if self._awaits_answer:
                    self._awaits_answer = False
                    self.on_answer()

        async def send() -> None:
            while True:
                await socket.send_str(msgspec.json.encode(await self._requests.get()).decode())

        try:
            async with client.socket("frames", self._wearer) as socket:
                await race(receive(), send())
        except msgspec.MsgspecError:
            raise RunError("the monitor is of another release than this command; restart it") from None
        finally:
            self._frame, self._requests, self._awaits_answer = None, asyncio.Queue(), True
