"""Makes the standard streams behave alike on every system."""

import contextlib
import ctypes
import io
import sys
from collections.abc import Iterator

_STANDARD_OUTPUTS = (-11, -12)
_PROCESSED_OUTPUT, _VIRTUAL_TERMINAL = 0x1, 0x4
_HARMLESS_SEQUENCE = "\x1b[0m"


@contextlib.contextmanager
def prepared_streams() -> Iterator[None]:
    """Write UTF-8 to files and pipes, and let Windows' classic console understand escape sequences."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A terminal keeps its own encoding, with ? for what that lacks.
            errors = "replace" if stream is sys.stdout else stream.errors
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors=errors)
    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            for number in _STANDARD_OUTPUTS:
                stack.enter_context(_virtual_terminal(number))
        yield


if sys.platform == "win32":
    _kernel = ctypes.WinDLL("kernel32")
    _kernel.GetStdHandle.restype = ctypes.c_void_p

    @contextlib.contextmanager
    def _virtual_terminal(number: int) -> Iterator[None]:
        """Where the mode cannot be had it stays off, and rich then draws through the console's own functions."""
        handle, mode = ctypes.c_void_p(_kernel.GetStdHandle(number)), ctypes.c_ulong()
        if not _kernel.GetConsoleMode(handle, ctypes.byref(mode)):
            yield
            return
        is_set = _kernel.SetConsoleMode(handle, mode.value | _PROCESSED_OUTPUT | _VIRTUAL_TERMINAL)
        if is_set and not _understands_sequences(handle):
            _kernel.SetConsoleMode(handle, mode.value & ~_VIRTUAL_TERMINAL)
            from rich.console import detect_legacy_windows

            detect_legacy_windows()  # rich asks only once. Later, other libraries may have set the mode again.
        try:
            yield
        finally:
            _kernel.SetConsoleMode(handle, mode.value)

    def _understands_sequences(handle: ctypes.c_void_p) -> bool:
        """Wine's console accepts the mode, and then prints the sequences as letters, which moves its cursor."""
        before, written = _cursor_of(handle), ctypes.byref(ctypes.c_ulong())
        _kernel.WriteConsoleW(handle, _HARMLESS_SEQUENCE, len(_HARMLESS_SEQUENCE), written, None)
        if _cursor_of(handle) == before:
            return True
        _kernel.FillConsoleOutputCharacterW(handle, ord(" "), len(_HARMLESS_SEQUENCE), before, written)
        _kernel.SetConsoleCursorPosition(handle, before)
        return False

    def _cursor_of(handle: ctypes.c_void_p) -> int:
        """Return the cursor's column and row, packed as the console's functions take them."""
        information = (ctypes.c_uint32 * 6)()  # The buffer's size comes first.
        _kernel.GetConsoleScreenBufferInfo(handle, information)
        return int(information[1])
