"""The page's server: its guards and its routes."""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING

import msgspec
from aiohttp import web

from monitor.core.errors import InputError
from monitor.core.settings import WebSettings
from monitor.session.commands import LARGEST_PAYLOAD_BYTES, parse_command
from monitor.session.loop import race
from monitor.views import files
from monitor.views.live import About, Reply
from monitor.web import sockets
from monitor.web.access import Access
from monitor.web.address import Site
from monitor.web.connections import Connections
from monitor.web.worker import Question, Worker

if TYPE_CHECKING:  # `view` serves the page without an engine.
    from monitor.outputs.live.viewers import Viewers

MOST_SOCKETS = 32
BODY_WITHIN_S = 10.0
COOKIE_LASTS_S = 400 * 86_400  # The most that browsers allow.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)
HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
log = logging.getLogger(__name__)
_silent = logging.Logger("aiohttp", logging.CRITICAL + 1)  # It would log malformed requests, which may hold the key.


class Server:
    """Serves the page of a session, or without `viewers` only what was recorded, or the named `files`."""

    def __init__(
        self,
        site: Site,
        settings: WebSettings,
        access: Access,
        worker: Worker,
        viewers: "Viewers | None",
        files: list[str],
    ) -> None:
        self.sockets, self._files = 0, files
        self._site, self._access, self._worker, self._viewers = site, access, worker, viewers
        self._headers = HEADERS | {"Content-Security-Policy": " ".join([POLICY, *settings.framed_by])}
        self._routes: dict[tuple[str, str], Callable[[web.Request], Awaitable[web.StreamResponse]]] = {
            ("GET", "about"): self._about,
            ("GET", "frames"): self._socket,
            ("GET", "readings"): self._socket,
            ("POST", "command"): self._command,
        }

    async def serve(self, listener: socket.socket, tls: ssl.SSLContext | None) -> None:
        """Serve until cancelled."""
        app = web.Application(client_max_size=LARGEST_PAYLOAD_BYTES)
        app.router.add_route("*", "/{path:.*}", self._handle)
        app.on_response_prepare.append(self._add_headers)
        runner = web.AppRunner(
            app, access_log=None, logger=_silent, keepalive_timeout=30, shutdown_timeout=0.05, auto_decompress=False
        )
        await runner.setup()
        assert runner.server
        self._connections = Connections(runner.server, tls)
        try:
            await race(self._connections.accept(listener), self._retire_worker())
        finally:
            self._worker.stop()
            await runner.cleanup()

    async def _retire_worker(self) -> None:
        while True:
            await asyncio.sleep(5)
            if not self.sockets:
                self._worker.stop_if_idle()

    async def _add_headers(self, _: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(self._headers)

    async def _handle(self, request: web.Request) -> web.StreamResponse:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not self._site.knows(host):
            raise web.HTTPForbidden(text="This page is not served under that name. If it should be, set web.url.")
        if origin is not None and not self._site.is_own_origin(origin, host):
            raise web.HTTPForbidden(text="The request comes from another site. Behind a proxy, set web.url.")
        if request.path == self._site.prefix:
            raise web.HTTPFound(f"{self._site.prefix}/")
        path = request.path.removeprefix(f"{self._site.prefix}/").removeprefix("/")  # A proxy may strip the prefix.
        if request.method in ("GET", "HEAD") and (file := files.served(path)):
            return web.Response(body=file.body, content_type=file.content_type, charset="utf-8")
        try:
            return await self._api(request, path.removeprefix("api/"))
        except InputError as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        except TimeoutError:
            raise web.HTTPRequestTimeout from None
        except OSError as error:
            raise web.HTTPServiceUnavailable(text=f"The page's key cannot be read: {error.strerror}.") from None

    async def _api(self, request: web.Request, name: str) -> web.StreamResponse:
        if (request.method, name) == ("POST", "sign-in"):
            return await self._sign_in(request)
        if not self._is_allowed(request):
            raise web.HTTPUnauthorized(text="This needs the key. `stress-monitor view` gives a link that has it.")
        self._connections.trust(request)
        if route := self._routes.get((request.method, name)):
            return await route(request)
        if request.method not in ("GET", "POST"):
            raise web.HTTPMethodNotAllowed(request.method, ("GET", "POST"))
        answer = await self._worker.ask(
            Question(f"{request.method} {name}", dict(request.query), await _body_of(request))
        )
        return web.Response(body=answer.body, content_type=answer.content_type, charset="utf-8", status=answer.status)

    def _is_allowed(self, request: web.Request) -> bool:
        """A cookie is sent unasked, so with one alone only reading may go without an origin to check."""
        only_reads = request.method == "GET" and "Upgrade" not in request.headers
        if (only_reads or "Origin" in request.headers) and self._access.accepts_cookie(dict(request.cookies)):
            return True
        return self._access.accepts_key(request.headers.get("Authorization", "").removeprefix("Bearer "))

    async def _sign_in(self, request: web.Request) -> web.Response:
        secret = (await _body_of(request)).decode(errors="replace").strip()
        if not (self._access.accepts_key(secret) or self._access.takes_ticket(secret)):
            raise web.HTTPUnauthorized(text="That key is not the present one.")
        secure = "; Secure" * (request.secure or request.headers.get("Origin", "").startswith("https:"))
        # Without a path, the browser confines the cookie to our prefix, whatever that is.
        cookie = f"{'='.join(self._access.cookie())}; Max-Age={COOKIE_LASTS_S}; HttpOnly; SameSite=Strict{secure}"
        return web.Response(status=204, headers={"Set-Cookie": cookie})

    async def _about(self, _: web.Request) -> web.Response:
        return _json(
            About(bool(self._viewers), list(self._viewers.session.wearers) if self._viewers else [], self._files)
        )

    async def _command(self, request: web.Request) -> web.Response:
        if self._viewers is None:
            raise web.HTTPNotFound(text="No monitor is running.")
        command = parse_command(await _body_of(request))
        return _json(Reply(*self._viewers.session.obey(request.query.get("wearer", ""), command)))

    async def _socket(self, request: web.Request) -> web.StreamResponse:
        if (viewers := self._viewers) is None:
            raise web.HTTPNotFound(text="No monitor is running.")
        if self.sockets >= MOST_SOCKETS:
            raise web.HTTPServiceUnavailable(text=f"{MOST_SOCKETS} screens are watching already. Close one.")
        opened, wearer = (
            web.WebSocketResponse(compress=False, max_msg_size=LARGEST_PAYLOAD_BYTES),
            request.query.get("wearer"),
        )

        def is_allowed() -> bool:
            with contextlib.suppress(OSError):
                return self._is_allowed(request)
            return False

        self.sockets += 1
        try:
            await opened.prepare(request)
            if request.path.endswith("frames"):
                await sockets.send_frames(opened, viewers.new_viewer(wearer), is_allowed)
            else:
                await sockets.send_readings(opened, viewers, wearer, is_allowed)
        finally:
            self.sockets -= 1
            if opened.prepared and request.transport:  # A frozen browser would never agree to close.
                request.transport.abort()
        return opened


async def _body_of(request: web.Request) -> bytes:
    async with asyncio.timeout(BODY_WITHIN_S):
        return await request.read()


def _json(value: object) -> web.Response:
    return web.Response(body=msgspec.json.encode(value), content_type="application/json")
