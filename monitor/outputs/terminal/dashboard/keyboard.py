"""Key presses as they are typed, without waiting for Enter."""

import asyncio
import codecs
import contextlib
import os
import re
import signal
import sys
from collections.abc import Callable, Iterator

POLL_S = 0.05
_ESCAPE_SEQUENCE = re.compile(r"\x1b(\[[0-?]*[ -/]*[@-~]|O.)")  # Arrows and function keys


@contextlib.contextmanager
def keys(on_key: Callable[[str], None]) -> Iterator[None]:
    """Call `on_key` for each key during the block, and then restore the terminal. Without a terminal, do nothing."""
    if not (sys.stdin and sys.stdin.isatty()):
        yield
        return
    with _listening(on_key):
        yield


async def poll_console(is_hit: Callable[[], bool], read: Callable[[], str], on_key: Callable[[str], None]) -> None:
    """Pass on the keys of a Windows console, where an arrow or function key comes as a prefix and a code.

    One prefix is also the letter à, and `is_hit` does not see a waiting code. So the next read is made in a
    thread: it returns at once after a prefix, and only with the next key after the letter.
    """
    while True:
        if not is_hit():
            await asyncio.sleep(POLL_S)
            continue
        key = read()
        while key in ("\x00", "à"):
            following = asyncio.ensure_future(asyncio.to_thread(read))
            if (await asyncio.wait([following], timeout=POLL_S))[0] or key == "\x00":
                await following
                break
            on_key(key)
            key = await following
        else:
            signal.raise_signal(signal.SIGINT) if key == "\x03" else on_key(key)  # A waiting read takes Ctrl-C.


if sys.platform == "win32":
    import msvcrt

    @contextlib.contextmanager
    def _listening(on_key: Callable[[str], None]) -> Iterator[None]:
        task = asyncio.create_task(poll_console(msvcrt.kbhit, msvcrt.getwch, on_key))
        try:
            yield
        finally:
            task.cancel()

else:
    import termios

    @contextlib.contextmanager
    def _listening(on_key: Callable[[str], None]) -> Iterator[None]:
        descriptor, loop = sys.stdin.fileno(), asyncio.get_running_loop()
        decoder = codecs.getincrementaldecoder("utf-8")("replace")

        def read() -> None:
            try:
                data = os.read(descriptor, 1024)
            except OSError:
                data = b""
            if not data:  # The terminal is gone.
                loop.remove_reader(descriptor)
            for key in _ESCAPE_SEQUENCE.sub("", decoder.decode(data)):
                on_key(key)

        saved = termios.tcgetattr(descriptor)
        incoming, outgoing, control, local, *speeds, characters = termios.tcgetattr(descriptor)
        characters[termios.VMIN], characters[termios.VTIME] = 1, 0
        # Ctrl-Z would stop the beats, and Ctrl-S would freeze a score on the screen.
        characters[termios.VSUSP] = os.fpathconf(descriptor, "PC_VDISABLE")
        incoming &= ~termios.IXON
        local &= ~(termios.ECHO | termios.ICANON)
        termios.tcsetattr(descriptor, termios.TCSANOW, [incoming, outgoing, control, local, *speeds, characters])
        loop.add_reader(descriptor, read)
        try:
            yield
        finally:
            loop.remove_reader(descriptor)
            with contextlib.suppress(termios.error):
                termios.tcsetattr(descriptor, termios.TCSANOW, saved)
