"""Announces an alert to someone who is not looking at the terminal: with its bell, or on the desktop."""

import asyncio
import contextlib
import html
import logging
import os
import subprocess
import sys

from monitor.core.reading import Reading
from monitor.core.text import counted
from monitor.outputs.alerts.announcer import Announcer
from monitor.session.wearer import Wearer

APART_S = 2.0
MOST_NAMED = 3
ANSWER_WITHIN_S = 5.0
_APPLESCRIPT = "on run given\ndisplay notification (item 2 of given) with title (item 1 of given)\nend run"
log = logging.getLogger(__name__)


class DesktopNotifier(Announcer):
    """Tells the wearer of each episode once."""

    def __init__(self, how: str, hint: str) -> None:
        super().__init__()
        self._rings, self._shows, self._hint = how != "desktop", how != "bell", hint
        self._waiting: dict[str, str] = {}  # The details of each alert, by wearer.
        self._has_work, self._idle = asyncio.Event(), asyncio.Event()
        self._idle.set()
        self._failing = False

    def announce(self, wearer: Wearer, reading: Reading, name: str, details: str) -> None:
        self._waiting[name] = details
        self._idle.clear()
        self._has_work.set()

    async def run(self) -> None:
        """Announce from a thread and at a bounded rate. Alerts that come together share a notification."""
        while True:
            await self._has_work.wait()
            self._has_work.clear()
            waiting, self._waiting = self._waiting, {}
            names, others = ", ".join(list(waiting)[:MOST_NAMED]), len(waiting) - MOST_NAMED
            title = f"Stress is high for {names}" + (f" and {counted(others, 'other')}" if others > 0 else "")
            details = "".join(waiting.values()) if len(waiting) == 1 else ""
            await asyncio.to_thread(self._show, title, f"{details} {self._hint}".strip())
            if not self._waiting:
                self._idle.set()
            await asyncio.sleep(APART_S)

    async def drain(self) -> None:
        await self._idle.wait()

    def _show(self, title: str, details: str) -> None:
        problem = _show_on_desktop(title, details) if self._shows else None
        if problem and not self._failing:
            log.warning("no desktop notification, so the bell rings in its place: %s", problem)
        self._failing = bool(problem)
        if self._rings or problem:
            _ring()


def desktop_command(platform: str, title: str, details: str) -> list[str]:
    """The text goes in as arguments, so that it is never read as code."""
    if platform == "darwin":
        return ["osascript", "-e", _APPLESCRIPT, title, details]
    # A desktop reads markup in the body, and notify-send reads backslashes.
    body = html.escape(details, quote=False).replace("\\", "\\\\")
    return ["notify-send", "--app-name=stress-monitor", "--", title, body]


def _show_on_desktop(title: str, details: str) -> str | None:
    """Return what went wrong, if anything did."""
    command = desktop_command(sys.platform, title, details)
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=ANSWER_WITHIN_S)
    except FileNotFoundError:
        return f"{command[0]} is not installed"
    except (OSError, UnicodeError, subprocess.TimeoutExpired) as error:
        return f"{command[0]} failed ({type(error).__name__})"
    return f"{command[0]} says: {done.stderr.decode(errors='replace').strip()[:200]}" if done.returncode else None


def _ring() -> None:
    with contextlib.suppress(OSError):
        if terminal := next((each for each in (sys.stderr, sys.stdout) if each.isatty()), None):
            os.write(terminal.fileno(), b"\a")
