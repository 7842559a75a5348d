"""Announces an alert to someone who is not looking at the terminal: with its bell, or on the desktop."""

import asyncio
import contextlib
import html
import logging
import os
import subprocess
import sys

from monitor.core.reading import Reading
from monitor.core.text import counted, in_words, printable
from monitor.session.events import Event, Marker
from monitor.session.output import Output
from monitor.session.wearer import Wearer

MARKER_TOLD_FOR_S = 1800.0
APART_S = 2.0
MOST_NAMED = 3
ANSWER_WITHIN_S = 5.0
_APPLESCRIPT = "on run given\ndisplay notification (item 2 of given) with title (item 1 of given)\nend run"
log = logging.getLogger(__name__)


class Notifier(Output):
    """Tells the wearer of each episode once."""

    def __init__(self, how: str, hint: str) -> None:
        self._rings, self._shows, self._hint = how != "desktop", how != "bell", hint
        self._markers: dict[str, tuple[float, str]] = {}  # Each wearer's latest, with its beat time.
        self._waiting: dict[str, str] = {}  # The details of each alert, by wearer.
        self._has_work, self._idle = asyncio.Event(), asyncio.Event()
        self._idle.set()
        self._failing = False

    def on_event(self, wearer: Wearer, event: Event) -> None:
        if isinstance(event, Marker):
            marker = wearer.elapsed_s_of(event), event.text
            self._markers[wearer.name] = max(marker, self._markers.get(wearer.name, marker), key=lambda each: each[0])

    def on_reading(self, wearer: Wearer, reading: Reading) -> None:
        if wearer.starts_episode(reading):
            self._waiting[f"{wearer.name} (simulated)" if wearer.simulated else wearer.name] = self._details(reading)
            self._idle.clear()
            self._has_work.set()

    def on_leave(self, wearer: Wearer) -> None:
        self._markers.pop(wearer.name, None)

    async def run(self) -> None:
        """Announce from a thread and at a bounded rate. Alerts that come together share a notification."""
        while True:
            await self._has_work.wait()
            self._has_work.clear()
            waiting, self._waiting = self._waiting, {}
            names, others = ", ".join(list(waiting)[:MOST_NAMED]), len(waiting) - MOST_NAMED
            title = f"Stress is high for {names}" + (f" and {counted(others, 'other')}" if others > 0 else "")
            details = "".join(waiting.values()) if len(waiting) == 1 else ""
            await asyncio.to_thread(self._announce, title, f"{details} {self._hint}".strip())
            if not self._waiting:
                self._idle.set()
            await asyncio.sleep(APART_S)

    async def drain(self) -> None:
        await self._idle.wait()

    def _details(self, reading: Reading) -> str:
        words = f"The score is {reading.score_fast or 0:.0f}"
        marked_s, text = self._markers.get(reading.wearer, (0.0, ""))
        if text and (since_s := reading.elapsed_s - marked_s) < MARKER_TOLD_FOR_S:
            words += f", {in_words(max(since_s, 0))} after “{printable(text)}”"
        if (reading.rise_pct or 0) >= 1:  # The rhythm alone can raise an alert too.
            words += f". The heart rate is {reading.rise_pct:.0f} % above the expected one"
        return f"{words}."

    def _announce(self, title: str, details: str) -> None:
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
