"""Getting the engine's kernels ready: before a command starts, or while a live session already runs."""

import asyncio
import logging
import os
import subprocess
import sys

from monitor.app.waiting import waiting
from monitor.engine.jit import NO_CACHE, cache_folder, needs_compiling
from monitor.engine.session_monitor import warm_up
from monitor.session.session import Session

_COMPILE = "import gc; gc.set_threshold(100_000); from monitor.engine.session_monitor import warm_up; warm_up()"
log = logging.getLogger(__name__)


def warm_kernels() -> None:
    """Load the kernels, or compile them with a notice."""
    if not load_kernels():
        with waiting(_notice()):
            warm_up()


def load_kernels() -> bool:
    """Load the kernels if they are all in the cache, and return whether they were."""
    return not needs_compiling(warm_up)


async def compile_meanwhile(session: Session) -> None:
    """Compile the kernels while a session collects beats, let the session catch up, and wait until cancelled."""
    log.info("%s Beats are taken meanwhile, and scored then.", _notice())
    if cache_folder():
        await _fill_cache()
    await asyncio.to_thread(warm_up)  # This compiles them, if the cache could not be filled.
    await session.catch_up()
    log.info("The engine is ready, and has caught up.")
    await asyncio.Event().wait()


def _notice() -> str:
    if (folder := cache_folder()) is None:
        log.warning("%s", NO_CACHE)
    once = "is done once for each installation, and " if folder else ""
    return f"Compiling the engine. This {once}takes from 20 s to a few minutes."


async def _fill_cache() -> None:
    """Compile in a child process, which delays no beat, can be killed at once, and frees its memory on exit."""
    compiler = subprocess.Popen(  # noqa: ASYNC220  # On Windows, our kind of loop cannot start a process.
        [sys.executable, "-P", "-c", _COMPILE],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        await asyncio.to_thread(compiler.wait)
    finally:
        compiler.kill()
