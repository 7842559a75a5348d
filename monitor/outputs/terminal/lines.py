"""Readings on standard output, one a line: JSON, or plain text where there is no terminal."""

import asyncio
import contextlib
import logging
import os
import sys
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

from monitor.core.errors import RunError, is_closed_pipe
from monitor.core.reading import QUANTITIES, Reading
from monitor.core.text import clock_face
from monitor.session.events import Event, Source
from monitor.session.output import Output

if TYPE_CHECKING:  # `watch` does without the engine.
    from monitor.session.wearer import Wearer

MOST_WAITING = 10_000  # For a live session whose reader has stopped reading.
REPLAY_WAITS_AT = 512
GATHER_S = 0.03  # Between small writes, since each costs a thread.
PLAIN_NUMBERS = (
    "score",
    "score_fast",
    "hr_bpm",
    "rmssd_ms",
    "gini_sequential",
    "dfa_alpha1",
    "movement",
    "rr_ms",
    "rise_pct",
    "hr_fast_bpm",
)
log = logging.getLogger(__name__)


def plain_line(reading: Reading) -> str:
    """Format a reading as its time, wearer, main `name=value` pairs and flags, leaving out what is undefined."""
    words = [reading.time or clock_face(reading.elapsed_s), reading.wearer, f"status={reading.status}"]
    for name in PLAIN_NUMBERS:
        if (value := getattr(reading, name)) is not None:
            words.append(f"{name}={QUANTITIES[name].show(value)}")
    if reading.level:
        words += f"level_fast={reading.level_fast}", f"level={reading.level}", f"baseline={reading.baseline}"
    words += [flag for flag in ("alert", "repeat", "walking", "corrected", "simulated") if getattr(reading, flag)]
    return " ".join(words)


class Lines(Output):
    """This output prints a line for each reading.

    It writes from a thread, so that a full pipe holds up neither the straps nor the recording.
    """

    def __init__(self, format_line: Callable[[Reading], str], stop: Callable[[], None]) -> None:
        self._format_line, self._stop = format_line, stop
        self._waiting: deque[str] = deque(maxlen=MOST_WAITING)
        self._has_work, self._idle = asyncio.Event(), asyncio.Event()
        self._idle.set()

    def on_event(self, wearer: "Wearer", event: Event) -> None:
        """Log each change in what the source is doing."""
        if isinstance(event, Source) and event.text != wearer.source:
            log.info("%s: %s", wearer.name, event.text)

    def on_reading(self, wearer: "Wearer", reading: Reading) -> None:
        """Queue the reading's line, dropping the oldest if too many are waiting."""
        if len(self._waiting) == MOST_WAITING - 1:
            log.warning("standard output is not being read, so its oldest lines are dropped")
        self._waiting.append(self._format_line(reading))
        self._idle.clear()
        self._has_work.set()

    async def run(self) -> None:
        """Write the waiting lines in batches, and stop the session when the pipe closes."""
        while True:
            await self._has_work.wait()
            await asyncio.sleep(0)  # MQTT goes first, since starting a thread takes a while.
            self._has_work.clear()
            text = "\n".join(self._waiting) + "\n"
            few = len(self._waiting) < REPLAY_WAITS_AT // 10
            self._waiting.clear()
            try:
                await asyncio.to_thread(write_out, text.encode())
            except OSError as error:
                if not is_closed_pipe(error):
                    raise RunError(f"cannot write to standard output: {error.strerror}") from None
                self._stop()
            if not self._waiting:
                self._idle.set()
            if few:
                await asyncio.sleep(GATHER_S)

    async def keep_up(self) -> None:
        if len(self._waiting) >= REPLAY_WAITS_AT:
            await self.drain()

    async def drain(self) -> None:
        """Wait until every line is written, however long the reader takes."""
        await self._idle.wait()

    async def close(self) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self.drain(), 0.3)


def write_out(data: bytes) -> None:
    """Write to standard output past its buffer, whose lock a stalled thread would hold at exit."""
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(sys.stdout.fileno(), rest) :]
