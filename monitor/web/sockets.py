"""What the page's WebSockets carry: the frames of one screen, or every reading."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

import msgspec
from aiohttp import WSMsgType, web

from monitor.core.reading import Reading
from monitor.session.loop import race
from monitor.views.live import Next, Request

if TYPE_CHECKING:  # `view` serves the page without an engine.
    from monitor.outputs.live.viewers import Viewer, Viewers

QUIET_AT_MOST_S = 1.0  # A screen that hears nothing for a few of these knows that the monitor is lost.
FRAMES_APART_S = 0.04
BROKER_FIRST_S = 0.015  # A beat's messages take some turns of the loop, which frames must not hold up.
DROPPED_AFTER_S = 10.0
MOST_READINGS_WAITING = 10_000
REQUESTS_APART_S = 0.005
_REQUESTS: msgspec.json.Decoder[Request] = msgspec.json.Decoder(Request)


async def send_frames(socket: web.WebSocketResponse, viewer: "Viewer", is_allowed: Callable[[], bool]) -> None:
    """Send a frame whenever there is news, but only once the last is drawn, so that none queue for a slow screen."""
    is_drawn = asyncio.Event()

    async def send() -> None:
        while is_allowed():
            is_drawn.clear()
            async with asyncio.timeout(DROPPED_AFTER_S):
                await socket.send_frame(msgspec.json.encode(viewer.frame()), WSMsgType.TEXT)
                await asyncio.sleep(FRAMES_APART_S)
                await is_drawn.wait()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(QUIET_AT_MOST_S):
                    await viewer.has_news.wait()
                    await asyncio.sleep(BROKER_FIRST_S)

    async def listen() -> None:
        async for message in socket:
            if message.type != WSMsgType.TEXT or not is_allowed():
                return
            request = _REQUESTS.decode(message.data)
            is_drawn.set() if isinstance(request, Next) else viewer.ask(request)
            await asyncio.sleep(REQUESTS_APART_S)

    with contextlib.closing(viewer), contextlib.suppress(TimeoutError, ConnectionError, msgspec.MsgspecError):
        await race(send(), listen())


async def send_readings(
    socket: web.WebSocketResponse, viewers: "Viewers", wearer: str | None, is_allowed: Callable[[], bool]
) -> None:
    """Send every reading as a line of JSON. A reader who falls too far behind is dropped, so no line is skipped."""
    waiting, has_news = deque[Reading](maxlen=MOST_READINGS_WAITING), asyncio.Event()

    def take(reading: Reading) -> None:
        if wearer in (None, reading.wearer):
            waiting.append(reading)
            has_news.set()

    async def send() -> None:
        while is_allowed() and len(waiting) < MOST_READINGS_WAITING:
            lines = msgspec.json.Encoder().encode_lines(waiting)
            waiting.clear()
            has_news.clear()
            async with asyncio.timeout(DROPPED_AFTER_S):
                await socket.send_frame(lines, WSMsgType.TEXT)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(QUIET_AT_MOST_S):
                    await has_news.wait()

    viewers.listeners.add(take)
    try:
        with contextlib.suppress(TimeoutError, ConnectionError):
            await race(send(), socket.receive())
    finally:
        viewers.listeners.discard(take)
