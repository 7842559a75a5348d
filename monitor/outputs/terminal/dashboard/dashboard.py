"""The dashboard as an output: it keeps each wearer's history, and acts on keys."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable

from monitor.core.reading import Reading, Status
from monitor.core.settings import DashboardSettings
from monitor.core.text import LONGEST_MARKER, printable
from monitor.outputs.terminal.dashboard.frame import frame
from monitor.outputs.terminal.dashboard.history import History
from monitor.outputs.terminal.dashboard.pacer_effect import PacerEffect
from monitor.outputs.terminal.dashboard.screen import Screen
from monitor.outputs.terminal.dashboard.view import Line, View, fitted, span
from monitor.session.clock import now
from monitor.session.commands import Command, Obey
from monitor.session.events import Feed, Pacing
from monitor.session.output import Output
from monitor.session.wearer import Wearer

FRAME_S = 1.0
ANIMATED_FRAME_S = 0.2
OUTCOME_SHOWN_S = 30.0
PACER_STEP_PER_MIN = 0.5
PACER_RANGE_PER_MIN = (3.0, 20.0)
log = logging.getLogger(__name__)


class Dashboard(Output):
    """This output draws the selected wearer on the whole terminal, and turns key presses into commands."""

    def __init__(
        self,
        settings: DashboardSettings,
        obey: Obey,
        feed: Feed,
        stop: Callable[[], None],
        broker_status: Callable[[], str],
        *,
        sped_up: bool = False,
    ) -> None:
        self._obey, self._stop, self._broker_status, self._sped_up = (obey, stop, broker_status, sped_up)
        self.on_pacer_effect: Callable[[str], None] = lambda outcome: None
        self._screen, self._feed = Screen(), feed
        self._effect: PacerEffect | None = None
        self._histories: dict[Wearer, History] = {}
        self._selected = 0
        self._pacer_per_min = settings.pacer_per_min
        self._pacing = self._showing_help = False
        self._marker: str | None = None  # While one is being typed.
        self._key_pressed = asyncio.Event()

    def on_join(self, wearer: Wearer) -> None:
        self._histories[wearer] = History()

    def on_reading(self, wearer: Wearer, reading: Reading) -> None:
        self._histories[wearer].add(reading)
        if self._effect and self._effect.wearer is wearer:
            self._effect.follow(reading)

    def on_leave(self, wearer: Wearer) -> None:
        if self._effect and self._effect.wearer is wearer:
            self._end_pacing()
        del self._histories[wearer]

    async def run(self) -> None:
        """Hold the terminal, and redraw it on a timer and after each key, until cancelled."""
        async with self._screen.opened(self._on_key):
            while True:
                await asyncio.sleep(0.01)  # Lets a burst of keys, or the first events, arrive.
                self._key_pressed.clear()
                await self._screen.show(self._draw)
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(ANIMATED_FRAME_S if self._pacing or self._sped_up else FRAME_S):
                        await self._key_pressed.wait()

    @property
    def _wearer(self) -> Wearer | None:
        return list(self._histories)[self._selected % len(self._histories)] if self._histories else None

    def _draw(self, width: int, height: int) -> list[Line]:
        if (wearer := self._wearer) is None:
            texts = ["Waiting for beats. q quits.", f"MQTT {self._broker_status()}", printable(self._screen.message)]
            return [fitted([span(f" {text}")], width) for text in texts][:height]
        view = View(
            wearer,
            self._histories[wearer],
            list(self._histories),
            broker=self._broker_status(),
            message=self._screen.message,
            prompt=None if self._marker is None else f"Marker: {self._marker[-(width - 12) :]}",
            pacer_per_min=self._pacer_per_min if self._pacing else None,
            help=self._showing_help,
            now_s=time.monotonic(),
        )
        return frame(view, width, height)

    def _on_key(self, key: str) -> None:
        self._key_pressed.set()
        if self._marker is not None:
            self._type_marker(self._marker, key)
        elif key in "qQ":
            self._stop()
        elif key in "bB":
            self._command(Command("set_baseline"))
        elif key in "uU":
            self._command(Command("restore_baseline"))
        elif key in "pP":
            paused = self._wearer and self._wearer.held == Status.PAUSED
            self._command(Command("resume" if paused else "pause"))
        elif key in "mM":
            self._marker = ""
        else:
            self._change_view(key)

    def _change_view(self, key: str) -> None:
        if key in "rR":
            self._pacing = not self._pacing
        elif key in "+=-":
            wanted = self._pacer_per_min + (-PACER_STEP_PER_MIN if key == "-" else PACER_STEP_PER_MIN)
            self._pacer_per_min = min(max(wanted, PACER_RANGE_PER_MIN[0]), PACER_RANGE_PER_MIN[1])
        elif key in "wW\t":
            self._selected += 1
        paced = self._wearer if self._pacing else None
        if paced is not (self._effect.wearer if self._effect else None):
            if self._effect:
                self._feed(self._effect.wearer.name, Pacing(is_on=False, at=now()))
            self._end_pacing()
            if paced:
                self._feed(paced.name, Pacing(is_on=True, at=now()))
                self._effect = PacerEffect(paced)
        self._showing_help = key in "?hH" and not self._showing_help

    def _end_pacing(self) -> None:
        effect, self._effect = self._effect, None
        if effect and effect.is_comparable:
            self._screen.say(effect.outcome(), OUTCOME_SHOWN_S)
            self.on_pacer_effect(f"{effect.wearer.name}: {effect.outcome()}")
        elif effect:
            self._screen.say(effect.outcome())

    def _type_marker(self, typed: str, key: str) -> None:
        if key in "\r\n":
            self._command(Command("marker", typed))
        if key in "\r\n\x1b":
            self._marker = None
        elif key in "\x7f\b":
            self._marker = typed[:-1]
        elif key.isprintable():
            self._marker = (typed + key)[:LONGEST_MARKER]

    def _command(self, command: Command) -> None:
        if self._wearer:
            outcome = self._obey(self._wearer.name, command)
            log.log(logging.INFO if outcome.ok else logging.WARNING, "%s: %s", self._wearer.name, outcome.message)
