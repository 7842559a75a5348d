"""Who may see the page: whoever has the key, the cookie that it was traded for, or a fresh ticket."""

import hashlib
import hmac
import secrets
import time
from collections.abc import Callable

TICKET_LASTS_S = 120


def link_with(address: str, secret: str) -> str:
    """Return a link that signs a browser in. What follows the # is never sent, so no proxy can log it."""
    return f"{address}#key={secret}"


def new_ticket(key: str) -> str:
    """Return a stand-in for the key that works once. Other users can read the command line that starts a browser."""
    body = f"{int(time.time()) + TICKET_LASTS_S}.{secrets.token_hex(8)}"
    return f"{body}.{_digest(key, body)}"


class Access:
    """Checks secrets against the present key, which another process may renew at any time."""

    def __init__(self, key: Callable[[], str]) -> None:
        self.key = key
        self._used_tickets: dict[str, int] = {}

    def cookie(self) -> tuple[str, str]:
        """Return the cookie's name and value. Cookies ignore the port, so each key has a name of its own."""
        key = self.key()
        return f"stress-monitor-{_digest(key, 'name')[:8]}", _digest(key, "cookie")

    def accepts_cookie(self, cookies: dict[str, str]) -> bool:
        """Whether the browser has signed in with the present key."""
        name, value = self.cookie()
        return _is_same(cookies.get(name, ""), value)

    def accepts_key(self, secret: str) -> bool:
        """Whether this is the key."""
        return _is_same(secret, self.key())

    def takes_ticket(self, secret: str) -> bool:
        """Whether this is a ticket that has neither expired nor been used. It is then used."""
        body, _, signature = secret.rpartition(".")
        if not _is_same(signature, _digest(self.key(), body)) or not body.partition(".")[0].isdecimal():
            return False
        self._used_tickets = {each: until_s for each, until_s in self._used_tickets.items() if until_s >= time.time()}
        if body in self._used_tickets or (until_s := int(body.partition(".")[0])) < time.time():
            return False
        self._used_tickets[body] = until_s
        return True


def _digest(key: str, purpose: str) -> str:
    return hmac.new(key.encode(), purpose.encode(errors="replace"), hashlib.sha256).hexdigest()[:40]


def _is_same(given: str, right: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), right.encode())
