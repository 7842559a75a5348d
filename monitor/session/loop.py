"""An event loop that stops promptly, on every platform."""

import asyncio
import contextlib
import ctypes
import signal
import sys
import threading
import time
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

Result = TypeVar("Result")

CONSOLE_CLOSING = 2  # Windows' events from this number on: closing, logging off and shutting down.
CONSOLE_GRACE_S = 4.5
_console_handlers: list[object] = []  # Windows holds no reference of its own.


class _AbandonableThreads(ThreadPoolExecutor):
    """A call stuck on a frozen broker or a full pipe must not keep the process from ending."""

    def submit(self, function: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        future: Future[Result] = Future()
        future.set_running_or_notify_cancel()

        def call() -> None:
            try:
                future.set_result(function(*args, **kwargs))
            except Exception as error:
                future.set_exception(error)

        threading.Thread(target=call, daemon=True).start()
        return future


def run(main: Coroutine[Any, Any, Result]) -> Result:
    """Run a coroutine in a new selector loop, whose worker threads cannot keep the process from ending."""
    # aiomqtt needs the selector loop, which is not the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.get_loop().set_default_executor(_AbandonableThreads())
        return runner.run(main)


def on_signals(stop: Callable[[], None]) -> None:
    """Call `stop` on Ctrl-C, on SIGTERM, and when the terminal goes away."""
    loop = asyncio.get_running_loop()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number is None or (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # nohup
            continue
        try:
            loop.add_signal_handler(number, stop)
        except NotImplementedError:  # Windows
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop))
    if sys.platform == "win32":
        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(partial(on_console_event, loop, stop))
        _console_handlers.append(handler)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)


def on_console_event(loop: asyncio.AbstractEventLoop, stop: Callable[[], None], event: int) -> bool:
    """Windows calls this in a thread of its own, and for a closing console ends the process when it returns."""
    if event < CONSOLE_CLOSING:
        return False
    with contextlib.suppress(RuntimeError):  # The loop has already ended.
        loop.call_soon_threadsafe(stop)
    time.sleep(CONSOLE_GRACE_S)  # The process ends sooner, as soon as its shutdown is done.
    return True


async def race(*work: Awaitable[object]) -> None:
    """Run all until the first ends, by returning or by raising, and cancel the others."""
    tasks = [asyncio.ensure_future(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await cancel(*tasks)
    for task in done:
        task.result()


async def cancel(*tasks: asyncio.Future[Any]) -> None:
    """Cancel the tasks, and wait until they have cleaned up."""
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
