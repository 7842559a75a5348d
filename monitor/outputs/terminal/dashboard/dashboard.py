"""The dashboard: it draws the frames of a session, here or in another process, and turns keys into requests."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from typing import Protocol

from monitor.core.text import LONGEST_MARKER, printable
from monitor.outputs.terminal.dashboard.frame import frame
from monitor.outputs.terminal.dashboard.screen import Screen
from monitor.outputs.terminal.dashboard.view import Line, View, fitted, span
from monitor.session.commands import Command
from monitor.views.live import PACER_RANGE_PER_MIN, PACER_STEP_PER_MIN, Frame, Obey, Pace, Request, Select

FRAME_S = 1.0
ANIMATED_FRAME_S = 0.2
OUTCOME_SHOWN_S = 30.0
log = logging.getLogger(__name__)


class FrameSource(Protocol):
    """A session's viewer, or a socket to one."""

    def frame(self) -> Frame | None:
        """Return what has changed, or None while the monitor cannot be reached."""

    def ask(self, request: Request) -> None:
        """Pass on a request."""


class Page(Protocol):
    """The page of the same monitor."""

    @property
    def address(self) -> str:
        """Where it is, without the key. It is empty if none is served."""

    def open(self) -> None:
        """Open it in a browser, without waiting."""


class Dashboard:
    """Draws the selected wearer on the whole terminal."""

    def __init__(
        self, source: FrameSource, stop: Callable[[], None], page: Page | None, *, sped_up: bool = False
    ) -> None:
        self._source, self._stop, self._page, self._sped_up = source, stop, page, sped_up
        self._screen = Screen()
        self._frame: Frame | None = None
        self._showing_help = False
        self._marker: str | None = None  # While one is being typed.
        self._redraw = asyncio.Event()

    def redraw(self) -> None:
        """Draw the next frame now."""
        self._redraw.set()

    async def run(self) -> None:
        """Hold the terminal, and redraw it on a timer and after each key, until cancelled."""
        async with self._screen.opened(self._on_key):
            while True:
                await asyncio.sleep(0.01)  # Lets a burst of keys, or the first events, arrive.
                self._redraw.clear()
                await self._screen.show(self._draw)
                is_animated = self._sped_up or (self._frame and self._frame.pacer.is_on)
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(ANIMATED_FRAME_S if is_animated else FRAME_S):
                        await self._redraw.wait()

    def _update(self) -> Frame | None:
        self._frame = latest = (news := self._source.frame()) and news.after(self._frame)
        for reply in latest.replies if latest else ():
            if reply.is_lasting:
                self._screen.say(reply.message, OUTCOME_SHOWN_S)
            else:
                log.log(
                    logging.INFO if reply.ok else logging.WARNING, "%s: %s", latest and latest.wearer, reply.message
                )
        return latest

    def _draw(self, width: int, height: int) -> list[Line]:
        latest, address = self._update(), self._page.address if self._page else ""
        if latest is None:
            texts = ["The monitor does not answer. This goes on when it is back. q quits."]
        elif not (latest.picture and latest.trends):
            texts = [f"Waiting for beats.{' w shows another wearer.' * bool(latest.everyone)} q quits."]
            texts += [f"MQTT {latest.broker}", *[f"o opens {address}"] * bool(address)]
        else:
            view = View(
                latest.picture,
                latest.trends,
                latest.everyone or [],
                latest.pacer,
                broker=latest.broker,
                page=address,
                message=self._screen.message,
                prompt=None if self._marker is None else f"Marker: {self._marker[-(width - 12) :]}",
                help=self._showing_help,
                now_s=time.monotonic(),
            )
            return frame(view, width, height)
        return [fitted([span(f" {text}")], width) for text in (*texts, printable(self._screen.message))][:height]

    def _on_key(self, key: str) -> None:
        self._redraw.set()
        if self._marker is not None:
            self._type_marker(self._marker, key)
        elif key in "qQ":
            self._stop()
        elif key in "oO" and self._page and self._page.address:
            self._page.open()
        elif key in "oO":
            self._screen.say("No page is served. --web HOST:PORT asks for one.")
        elif latest := self._update():
            self._showing_help = key in "?hH" and not self._showing_help
            self._act(key.lower(), latest)

    def _act(self, key: str, latest: Frame) -> None:
        pacer, names = latest.pacer, [each.name for each in latest.everyone or ()]
        if key == "b":
            self._obey(Command("set_baseline"))
        elif key == "u":
            self._obey(Command("restore_baseline"))
        elif key == "p":
            self._obey(Command("resume" if latest.picture and latest.picture.is_paused else "pause"))
        elif key == "m" and latest.picture:
            self._marker = ""
        elif key == "r":
            self._source.ask(Pace(not pacer.is_on, pacer.per_min))
        elif key in "+=-":
            wanted = pacer.per_min + (-PACER_STEP_PER_MIN if key == "-" else PACER_STEP_PER_MIN)
            self._source.ask(Pace(pacer.is_on, min(max(wanted, PACER_RANGE_PER_MIN[0]), PACER_RANGE_PER_MIN[1])))
        elif key in "w\t" and names:
            place = names.index(latest.wearer) + 1 if latest.wearer in names else 0
            self._source.ask(Select(names[place % len(names)]))

    def _type_marker(self, typed: str, key: str) -> None:
        if key in "\r\n":
            self._obey(Command("marker", typed))
        if key in "\r\n\x1b":
            self._marker = None
        elif key in "\x7f\b":
            self._marker = typed[:-1]
        elif key.isprintable():
            self._marker = (typed + key)[:LONGEST_MARKER]

    def _obey(self, command: Command) -> None:
        if self._frame and self._frame.wearer:
            self._source.ask(Obey(command))
        else:
            log.warning(
                "the monitor has no wearer just now, so this was not done: %s %s", command.command, command.text
            )
