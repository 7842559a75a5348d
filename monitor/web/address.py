"""Where the page listens, and by which names it is known."""

import contextlib
import errno
import hashlib
import ipaddress
import re
import socket
import ssl
import sys
from typing import NamedTuple, Self
from urllib.parse import urlsplit

from monitor.core.errors import InputError
from monitor.core.settings import WebSettings
from monitor.core.text import quoted

PORTS_TRIED = 20  # Neighbours come first, so that a restart usually finds the same one, and open pages come back.
_ADDRESS = re.compile(r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+)):([0-9]{1,5})", re.ASCII)
_ORIGIN = r"https?://(\[[0-9a-fA-F:.]+\]|[\w.-]+)(:[0-9]{1,5})?"
_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)


class Address(NamedTuple):
    """A host and a port to listen on."""

    host: str
    port: int

    @classmethod
    def of(cls, settings: WebSettings) -> Self | None:
        """Return the address, or None if the page is off. Raise InputError if any of the settings is malformed."""
        if settings.address == "off":
            return None
        if not (found := _ADDRESS.fullmatch(settings.address)) or int(found[3]) > 65_535:
            raise InputError(f"--web must be HOST:PORT, such as 127.0.0.1:8737, or off, not {quoted(settings.address)}")
        if settings.url and not re.fullmatch(rf"{_ORIGIN}(/[\w.~-]+)*/?", settings.url, re.ASCII):
            raise InputError(f"web.url must be like https://example.org/stress/, not {quoted(settings.url)}")
        if wrong := [each for each in settings.framed_by if not re.fullmatch(_ORIGIN, each, re.ASCII)]:
            raise InputError(f"web.framed_by must list sites such as https://example.org:8123, not {quoted(wrong[0])}")
        if settings.key_file and not settings.cert_file:
            raise InputError("web.key_file needs web.cert_file")
        return cls(found[1] or found[2], int(found[3]))

    def listen(self) -> socket.socket:
        """Return a listening socket, on another port if this one is taken. It may raise OSError."""
        family, *_, (host, *_) = min(socket.getaddrinfo(self.host, None, type=socket.SOCK_STREAM))
        for port in range(self.port, min(self.port + PORTS_TRIED, 65_536)):
            try:
                return socket.create_server((host, port), family=family)
            except OSError as error:
                if error.errno != errno.EADDRINUSE and sys.platform != "win32":  # Windows has several codes for it.
                    raise
        return socket.create_server((host, 0), family=family)


class Site:
    """The addresses of a page that listens on a socket."""

    def __init__(self, listener: socket.socket, wanted: Address, settings: WebSettings) -> None:
        bound, self.port = ipaddress.ip_address(listener.getsockname()[0]), listener.getsockname()[1]
        self.scheme, self.proxy = "https" if settings.cert_file else "http", urlsplit((settings.url or "").lower())
        self.prefix = urlsplit(settings.url or "").path.rstrip("/")
        self.listens_widely, machine = not bound.is_loopback, socket.gethostname().lower()
        self._names = {"localhost", wanted.host.lower(), *filter(None, [self.proxy.hostname])}
        self._names |= {machine, f"{machine.partition('.')[0]}.local"} if self.listens_widely else set()
        self.url = self._url_of(("::1" if bound.version == 6 else "127.0.0.1") if bound.is_unspecified else str(bound))
        host = _own_address() or machine if bound.is_unspecified else wanted.host
        self.is_behind_url = bool(settings.url) and wanted.port in (0, self.port)  # Otherwise that leads to another.
        self.link = f"{(settings.url or '').rstrip('/')}/" if self.is_behind_url else self._url_of(host)

    def knows(self, host: str) -> bool:
        """Whether a request's host is ours. A website can point its name at this machine, but cannot forge ours."""
        with contextlib.suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
            return "@" not in host and (
                name in self._names or ipaddress.ip_address(name).is_loopback or self.listens_widely
            )
        return False

    def is_own_origin(self, origin: str, host: str) -> bool:
        """Whether a request comes from our own page."""
        proxied = f"{self.proxy.scheme}://{self.proxy.netloc}" if self.proxy.netloc else None
        return origin.lower() in (f"{self.scheme}://{host.lower()}", proxied)

    def _url_of(self, host: str) -> str:
        return f"{self.scheme}://{f'[{host}]' if ':' in host else host}:{self.port}/"


def tls_context(settings: WebSettings) -> ssl.SSLContext | None:
    """Return the context for the user's certificate, if there is one. It may raise OSError."""
    if settings.cert_file is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.cert_file, settings.key_file, password=b"")
    except OSError as error:
        problem = (
            "they must be PEM files that match, without a password"
            if isinstance(error, ssl.SSLError)
            else error.strerror
        )
        raise OSError(0, f"web.cert_file and web.key_file cannot be used ({problem})") from None
    return context


def fingerprint(settings: WebSettings) -> bytes:
    """Return the digest by which programs on this machine know the certificate, whoever has signed it."""
    found = _CERTIFICATE.search(settings.cert_file.read_text("ascii", "replace")) if settings.cert_file else None
    return hashlib.sha256(ssl.PEM_cert_to_DER_cert(found[0])).digest() if found else b""


def _own_address() -> str | None:
    """Return this machine's address in its network. Connecting a datagram socket only looks the route up."""
    with contextlib.suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect(("192.0.2.1", 9))  # Reserved for examples.
        return str(probe.getsockname()[0])
    return None
