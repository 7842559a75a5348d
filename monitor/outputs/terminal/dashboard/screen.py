"""Takes over the terminal, shows frames, and gives it back."""

import asyncio
import contextlib
import logging
import os
import sys
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator

from rich.console import Console
from rich.control import Control
from rich.segment import Segment, Segments

from monitor.outputs.terminal.dashboard.keyboard import keys
from monitor.outputs.terminal.dashboard.view import Line, fitted

MESSAGE_S = 8.0
KEPT_WARNINGS = 20
STOPPED_AFTER_S = 1.5


def draws_dashboard(*, as_json: bool) -> bool:
    """Whether standard output is to show the dashboard, and not lines."""
    return not as_json and sys.stdout.isatty() and not Console().is_dumb_terminal


class Screen(logging.Handler):
    """This class draws frames on the whole terminal, and shows log messages on its message line while it is open.

    Warnings are repeated when it closes.
    """

    def __init__(self) -> None:
        super().__init__()
        self.console = Console()
        self._shown: list[Line] = []
        self._shown_size, self._shown_s = self.console.size, time.monotonic()
        self._message = ("", 0.0)
        self._warnings: deque[logging.LogRecord] = deque(maxlen=KEPT_WARNINGS)
        self._writing: asyncio.Future[None] | None = None

    @property
    def message(self) -> str:
        """The latest message, or "" once its time is up."""
        text, until_s = self._message
        return text if time.monotonic() < until_s else ""

    def say(self, text: str, seconds: float = MESSAGE_S) -> None:
        """Put the text on the message line."""
        self._message = (text, time.monotonic() + seconds)

    def emit(self, record: logging.LogRecord) -> None:
        """Put the record on the message line, and keep a warning or worse to be repeated on closing."""
        self.say(record.getMessage())
        if record.levelno >= logging.WARNING:
            self._warnings.append(record)

    @contextlib.asynccontextmanager
    async def opened(self, on_key: Callable[[str], None]) -> AsyncIterator[None]:
        """Take over the terminal, its keys and the log for the length of the block."""
        logger = logging.getLogger()
        handlers, logger.handlers = logger.handlers, [self]
        self.console.control(Control.alt_screen(True), Control.show_cursor(False))
        try:
            with keys(on_key):
                yield
        finally:
            if self._writing:
                await asyncio.wait([self._writing], timeout=0.3)
            with contextlib.suppress(OSError):
                self.console.control(Control.alt_screen(False), Control.show_cursor(True))
                if self.console.legacy_windows:
                    self._write([*self._placed({self.console.size.height: []})])
            logger.handlers = handlers
            for record in self._warnings:
                logger.handle(record)

    async def show(self, draw: Callable[[int, int], list[Line]]) -> None:
        """Write the lines that changed; from a thread, since a terminal can stall and beats must not."""
        with contextlib.suppress(OSError):  # rich would believe $COLUMNS, which a resize leaves behind.
            columns, rows = os.get_terminal_size(sys.stdout.fileno())
            self.console.size = (columns or 80, rows or 24)
        size = self.console.size
        lines = draw(size.width, size.height)
        if self.console.legacy_windows:  # It can neither be cleared, nor has it a second screen.
            lines = [*lines, *[fitted([], size.width)] * (size.height - len(lines))]
        segments: list[Segment] = []
        was_stopped, self._shown_s = time.monotonic() - self._shown_s > STOPPED_AFTER_S, time.monotonic()
        if size != self._shown_size or len(lines) != len(self._shown) or was_stopped:  # A shell may have written since.
            segments.append(Control.clear().segment)
            self._shown = []
        changed = {row: line for row, line in enumerate(lines) if self._shown[row : row + 1] != [line]}
        segments += self._placed(changed)
        self._shown, self._shown_size = lines, size
        if segments:
            self._writing = asyncio.ensure_future(asyncio.to_thread(self._write, segments))
            await asyncio.shield(self._writing)

    def _placed(self, lines: dict[int, Line]) -> Iterator[Segment]:
        """Yield each line after the move to its row. On Windows' old console, rich cannot move to the first column."""
        last_row = 0
        if lines and self.console.legacy_windows:
            yield Control.home().segment
        for row, line in lines.items():
            yield Segment("\n" * (row - last_row)) if self.console.legacy_windows else Control.move_to(0, row).segment
            yield from Segment.simplify(line)
            last_row = row

    def _write(self, segments: list[Segment]) -> None:
        with contextlib.suppress(OSError):  # A terminal that is gone also sends SIGHUP.
            self.console.print(Segments(segments), end="", crop=False)
