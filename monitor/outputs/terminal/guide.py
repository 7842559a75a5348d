"""Leads a wearer through a calibration, and keeps the beats of each part."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from monitor.core.errors import RunError
from monitor.core.intervals import Intervals
from monitor.core.reading import Status
from monitor.core.text import clock_face, printable
from monitor.outputs.terminal.arithmetic import ANSWER_S, START, STEP, Arithmetic
from monitor.outputs.terminal.dashboard.drawing import large_digits
from monitor.outputs.terminal.dashboard.screen import Screen
from monitor.outputs.terminal.dashboard.view import Line, fitted, span
from monitor.session.clock import now
from monitor.session.events import Beats, Event, FakeIntervals, Feed, Gap, Hold, Label, Paired, Source
from monitor.session.output import Output
from monitor.session.wearer import Wearer

FRAME_S = 0.1
log = logging.getLogger(__name__)


class Stage(Enum):
    """These are the stages of a calibration, in order."""

    REST = auto()
    BETWEEN = auto()
    TASK = auto()
    DONE = auto()


class _CalibrationPart:
    """This class collects the beats of the rest or the task.

    Only beats use up its time, so a dropped link costs none.
    """

    def __init__(self, length_s: float) -> None:
        self.left_s = length_s
        self._rr_ms: list[float] = []
        self._gap_s = [0.0]

    def take(self, event: Event) -> None:
        if isinstance(event, Gap):
            self._gap_s[-1] += event.seconds
        elif isinstance(event, Beats):
            self._rr_ms += event.rr_ms
            self._gap_s += [0.0] * len(event.rr_ms)
            self.left_s -= sum(event.rr_ms) / 1000

    @property
    def intervals(self) -> Intervals:
        return Intervals(rr_ms=np.array(self._rr_ms), gap_s=np.array(self._gap_s[:-1]))


class Guide(Output):
    """This output leads the wearer through the rest and the task. Without a screen it only waits for the rest."""

    def __init__(
        self, rest_s: float, task_s: float, feed: Feed, stop: Callable[[], None], screen: Screen | None
    ) -> None:
        self.stage = Stage.REST
        self.rest, self.task = _CalibrationPart(rest_s), _CalibrationPart(task_s)
        self.arithmetic = Arithmetic(0)
        self.strap: Paired | None = None
        self._feed, self._stop, self._screen = feed, stop, screen
        self._wearer: Wearer | None = None

    def on_join(self, wearer: Wearer) -> None:
        """Hold the wearer's score as calibrating, and label the beats to come as rest."""
        self._wearer = wearer
        for event in (Hold(Status.CALIBRATING, at=now()), Label("rest")):
            self._feed_soon(event)

    def on_event(self, wearer: Wearer, event: Event) -> None:
        """Add beats and gaps to the present part, and move on when it is full; fake intervals raise RunError."""
        if isinstance(event, FakeIntervals) and event.found:
            raise RunError("this device makes its intervals up, so it cannot calibrate; the profile is as it was")
        if isinstance(event, Paired):
            self.strap = event
        elif isinstance(event, Source) and event.text != wearer.source and not self._screen:
            log.info("%s", event.text)
        if part := {Stage.REST: self.rest, Stage.TASK: self.task}.get(self.stage):
            part.take(event)
            if part.left_s <= 0:
                self._enter(Stage.BETWEEN if part is self.rest and self.task.left_s > 0 else Stage.DONE)

    async def run(self) -> None:
        """Draw the instructions and time the arithmetic, with a bell after each answer, if there is a screen."""
        if self._screen is None:
            await super().run()
            return
        async with self._screen.opened(self._on_key):
            heard = 0
            while True:
                if self.stage == Stage.TASK:
                    self.arithmetic.tick(time.monotonic())
                await self._screen.show(self._draw)
                if self.arithmetic.asked > heard:
                    heard = self.arithmetic.asked
                    self._screen.console.bell()
                await asyncio.sleep(FRAME_S)

    def _feed_soon(self, event: Event) -> None:
        """Feed an event in the loop's next turn, so that it does not arrive while another is being handled."""
        if self._wearer:
            asyncio.get_running_loop().call_soon(self._feed, self._wearer.name, event)

    def _enter(self, stage: Stage) -> None:
        self.stage = stage
        if stage == Stage.DONE:
            self._stop()
        else:
            self._feed_soon(Label("stress" if stage == Stage.TASK else ""))

    def _on_key(self, key: str) -> None:
        if self.stage == Stage.TASK and key not in "qQ":
            self.arithmetic.press(key, time.monotonic())
        elif self.stage == Stage.BETWEEN and key in "\r\nsS":
            self.arithmetic = Arithmetic(time.monotonic())
            self._enter(Stage.DONE if key in "sS" else Stage.TASK)
        elif key in "qQ":
            self._stop()

    def _draw(self, width: int, height: int) -> list[Line]:
        wearer, message = self._wearer, self._screen.message if self._screen else ""
        signal = f"{wearer.outage.word.replace('_', ' ')}: " if wearer and wearer.outage else ""
        footer = [
            printable(f"{signal}{wearer.source if wearer else ''}"),
            printable(message),
            "q quits and changes nothing",
        ]
        words = self._words()
        blank = [""] * ((height - len(words) - len(footer)) // 2)
        lines = [[span(text.center(width), "bold")] for text in (*blank, *words, *blank)]
        return [fitted(line, width) for line in (*lines, *([span(f" {text}", "dim")] for text in footer))][:height]

    def _words(self) -> list[str]:
        if self.stage == Stage.REST:
            return [
                "Rest",
                "",
                "Sit still, breathe as usual, and do not talk.",
                "",
                f"{clock_face(self.rest.left_s)} to go",
            ]
        if self.stage == Stage.BETWEEN:
            task = f"Next, subtract {STEP} from {START} again and again. You have {ANSWER_S:.0f} s for each answer."
            return ["The rest is done.", "", task, "", "Enter starts the task. s skips it."]
        sums = self.arithmetic
        return [
            *large_digits(str(sums.number), 2),
            "",
            f"{sums.number} − {STEP} = {sums.typed:_<3}",
            "",
            "■" * math.ceil(6 * max(sums.due_s - time.monotonic(), 0)),
            sums.feedback,
            "",
            f"{sums.right} of {sums.asked} right · {clock_face(max(self.task.left_s, 0))} to go",
        ]
