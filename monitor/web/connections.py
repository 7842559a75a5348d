"""Accepts connections, and keeps their number bounded, since the recorder needs file descriptors too."""

import asyncio
import contextlib
import socket
import ssl
from dataclasses import dataclass

from aiohttp import web

from monitor.session.loop import cancel

MOST_CONNECTIONS = 128
HANDSHAKE_S = 10.0
LOOK_EVERY_S = 1.0


@dataclass
class _Connection:
    handler: web.RequestHandler
    is_trusted: bool = False  # It has shown the key.


class Connections:
    """When there are too many, the oldest that has not shown the key makes room."""

    def __init__(self, server: web.Server, tls: ssl.SSLContext | None) -> None:
        self._server, self._tls = server, tls
        self._open: dict[asyncio.Task[None], _Connection] = {}

    def trust(self, request: web.Request) -> None:
        """Keep this request's connection from being the one that makes room."""
        for each in self._open.values():
            each.is_trusted |= each.handler is request.protocol

    async def accept(self, listener: socket.socket) -> None:
        """Serve the socket until cancelled, and then drop every connection."""
        listener.setblocking(False)
        try:
            while True:
                try:
                    connection, _ = await asyncio.get_running_loop().sock_accept(listener)
                except OSError:  # The caller has gone already, or descriptors have run out.
                    await asyncio.sleep(0.1)
                    continue
                self._admit(connection)
                await asyncio.sleep(0)  # A flood must leave turns for the beats.
        finally:
            await cancel(*self._open)

    def _admit(self, connection: socket.socket) -> None:
        if len(self._open) >= MOST_CONNECTIONS:
            spare = (task for task, each in self._open.items() if not (each.is_trusted and each.handler.transport))
            if (oldest := next(spare, None)) is None:
                connection.close()
                return
            del self._open[oldest]
            oldest.cancel()
        task = asyncio.create_task(self._hold(connection, handler := self._server()))
        self._open[task] = _Connection(handler)
        task.add_done_callback(lambda _: self._open.pop(task, None))

    async def _hold(self, connection: socket.socket, handler: web.RequestHandler) -> None:
        with contextlib.suppress(OSError):
            transport, _ = await asyncio.get_running_loop().connect_accepted_socket(
                lambda: handler, connection, ssl=self._tls, ssl_handshake_timeout=HANDSHAKE_S if self._tls else None
            )
            try:
                while handler.transport:  # noqa: ASYNC110  # aiohttp has no event for the end of a connection.
                    await asyncio.sleep(LOOK_EVERY_S)
            finally:
                transport.abort()
