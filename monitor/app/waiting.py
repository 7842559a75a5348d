"""Tells the user what is going on when a task takes long."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TaskProgressColumn, TextColumn

from monitor.core.text import printable

NOTICE_AFTER_S = 2.0
log = logging.getLogger(__name__)


@contextmanager
def waiting(text: str) -> Iterator[Callable[[float], None]]:
    """Show a spinner on a slow task, or one line without a terminal; yield a function that takes the share done."""
    console = Console(stderr=True)
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TaskProgressColumn()
    display = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = display.add_task(printable(text), total=None)
    timer = threading.Timer(NOTICE_AFTER_S, display.start if console.is_terminal else lambda: log.info("%s", text))
    timer.daemon = True
    timer.start()
    try:
        yield lambda share: display.update(task, total=1.001, completed=share)
    finally:
        timer.cancel()
        timer.join()
        if display.live.is_started:
            display.stop()
