"""Key presses as they are typed, without waiting for Enter."""

import asyncio
import codecs
import contextlib
import os
import re
import signal
import sys
from collections.abc import Callable, Iterator

POLL_S, LOOK_EVERY_S = 0.05, 0.5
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
    import ctypes
    import msvcrt

    @contextlib.contextmanager
    def _listening(on_key: Callable[[str], None]) -> Iterator[None]:
        # Wine's console takes no keys until someone has looked for one, and `kbhit` only counts them.
        console, record = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno())), ctypes.create_string_buffer(32)
        ctypes.WinDLL("kernel32").PeekConsoleInputW(console, record, 1, ctypes.byref(ctypes.c_ulong()))
        task = asyncio.create_task(poll_console(msvcrt.kbhit, msvcrt.getwch, on_key))
        try:
            yield
        finally:
            task.cancel()

else:
    import select
    import termios

    class _Terminal:
        """The terminal's keys, for as long as this process is in its foreground.

        A shell takes the terminal back and resets it when the process is stopped. Bash does not signal `fg` to one that
        is already running again, so the terminal is asked now and then.
        """

        def __init__(self, on_key: Callable[[str], None]) -> None:
            self._descriptor, self._on_key, self._loop = sys.stdin.fileno(), on_key, asyncio.get_running_loop()
            self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
            self._saved, self._is_gone = termios.tcgetattr(self._descriptor), False

        async def follow(self) -> None:
            while not self._is_gone:
                self.take()
                await asyncio.sleep(LOOK_EVERY_S)

        def take(self) -> None:
            """Listen to single keys, or not at all from the background, where reading would stop the process."""
            self._loop.remove_reader(self._descriptor)
            with contextlib.suppress(termios.error):
                if self._is_ours():
                    self._read_single_keys()
                    self._loop.add_reader(self._descriptor, self._read)

        def give_back(self) -> None:
            self._loop.remove_reader(self._descriptor)
            with contextlib.suppress(termios.error):
                if self._is_ours():
                    termios.tcsetattr(self._descriptor, termios.TCSANOW, self._saved)

        def _is_ours(self) -> bool:
            with contextlib.suppress(OSError):  # It may not be the controlling terminal, and then nobody else has it.
                return os.tcgetpgrp(self._descriptor) == os.getpgrp()
            return True

        def _read_single_keys(self) -> None:
            incoming, outgoing, control, local, *speeds, characters = termios.tcgetattr(self._descriptor)
            if local & (termios.ECHO | termios.ICANON) or incoming & termios.IXON:
                characters[termios.VMIN], characters[termios.VTIME] = 1, 0
                # Ctrl-Z would stop the beats, and Ctrl-S would freeze a score on the screen.
                characters[termios.VSUSP] = os.fpathconf(self._descriptor, "PC_VDISABLE")
                modes = incoming & ~termios.IXON, outgoing, control, local & ~(termios.ECHO | termios.ICANON)
                termios.tcsetattr(self._descriptor, termios.TCSANOW, [*modes, *speeds, characters])

        def _read(self) -> None:
            if not (self._is_ours() and select.select([self._descriptor], [], [], 0)[0]):  # The key was the shell's.
                return self.take()
            try:
                data = os.read(self._descriptor, 1024)
            except OSError:
                data = b""
            if not data:
                self._is_gone = self._is_ours()
                self._loop.remove_reader(self._descriptor)
            for key in _ESCAPE_SEQUENCE.sub("", self._decoder.decode(data)):
                self._on_key(key)
            return None

    @contextlib.contextmanager
    def _listening(on_key: Callable[[str], None]) -> Iterator[None]:
        terminal = _Terminal(on_key)
        # If the shell takes the terminal between a look and a read, the read fails and does not stop the process.
        before = signal.signal(signal.SIGTTIN, signal.SIG_IGN)
        terminal.take()
        task = asyncio.create_task(terminal.follow())
        try:
            yield
        finally:
            task.cancel()
            terminal.give_back()
            signal.signal(signal.SIGTTIN, before)
