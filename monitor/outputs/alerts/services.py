"""The services that Apprise can reach. Their addresses hold secrets, so only an address's scheme is ever shown."""

import logging
import re
from collections.abc import Sequence
from datetime import time
from typing import NamedTuple, Self

from monitor.core.errors import InputError, how_to_install
from monitor.core.text import quoted, time_of_day


class Service:
    """One address. Making it raises InputError if Apprise is missing or cannot use the address."""

    def __init__(self, url: str, number: int | None) -> None:
        try:
            import apprise
        except ImportError:
            raise InputError(f"notifications need Apprise; {how_to_install('notify')}") from None
        for name in ("apprise", "urllib3"):  # They log addresses.
            logging.getLogger(name).propagate = False
            logging.getLogger(name).addHandler(logging.NullHandler())
        scheme = found[0] if (found := re.match(r"[A-Za-z0-9]{1,20}://", url)) else ""
        self.name = f"notification address{f' {number}' if number else ''} ({scheme}…)"
        # Without images, which the phone would fetch from Apprise's own site.
        asset = apprise.AppriseAsset(app_id="stress-monitor", image_url_mask="", image_url_logo="", async_mode=False)
        self._apprise, self._plain_text = apprise.Apprise(asset=asset), apprise.NotifyFormat.TEXT
        if not (scheme and self._apprise.add([url])):
            raise InputError(f"the {self.name} is none that Apprise knows; docs/alerts.md has examples")

    @classmethod
    def all_of(cls, urls: Sequence[str]) -> list[Self]:
        """Return a service for each different address."""
        different = list(dict.fromkeys(urls))
        return [cls(url, number if len(different) > 1 else None) for number, url in enumerate(different, 1)]

    def send(self, title: str, body: str) -> bool:
        """Return whether the service took the message. This may take long."""
        try:
            return bool(self._apprise.notify(body, title, body_format=self._plain_text))
        except Exception:  # Apprise has a plugin for each of a hundred services.
            return False


class QuietHours(NamedTuple):
    """The part of each day in which nothing is sent."""

    start: time = time()
    end: time = time()

    @classmethod
    def of(cls, text: str | None) -> Self:
        """Parse a setting such as 22:00-07:00, or raise InputError."""
        if not text:
            return cls()
        start, end = (time_of_day(f"@{each.strip()}") for each in text.replace("–", "-").partition("-")[::2])
        if start is None or end is None or start == end:
            raise InputError(f"notifications.quiet_hours must be like 22:00-07:00, not {quoted(text)}")
        return cls(start, end)

    def include(self, clock: time) -> bool:
        """Whether a local time lies in them."""
        return self.start <= clock < self.end if self.start <= self.end else not self.end <= clock < self.start
