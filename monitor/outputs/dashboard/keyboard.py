"""Key presses as they are typed, without waiting for Enter."""

import asyncio
import codecs
import contextlib
import os
import re
import sys
from collections.abc import Callable, Iterator

_ESCAPE_SEQUENCE = re.compile(r"\x1b(\[[0-?]*[ -/]*[@-~]|O.)")  # Arrows and function keys


@contextlib.contextmanager
def keys(on_key: Callable[[str], None]) -> Iterator[None]:
    """Does nothing if standard input is not a terminal. The terminal is put back as it was."""
    if not (sys.stdin and sys.stdin.isatty()):
        yield
        return
    with _listening(on_key):
        yield


if sys.platform == "win32":
    import msvcrt

    @contextlib.contextmanager
    def _listening(on_key: Callable[[str], None]) -> Iterator[None]:
        async def poll() -> None:
            while True:
                await asyncio.sleep(0.05)
                while msvcrt.kbhit():
                    if (key := msvcrt.getwch()) in "\x00\xe0":
                        msvcrt.getwch()  # The second half of an arrow or function key.
                    else:
                        on_key(key)

        task = asyncio.create_task(poll())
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
