"""Makes the standard streams behave alike on every system."""

import contextlib
import ctypes
import io
import sys
from collections.abc import Iterator

_STANDARD_OUTPUTS = (-11, -12)
_PROCESSED_OUTPUT, _VIRTUAL_TERMINAL = 0x1, 0x4


@contextlib.contextmanager
def prepared_streams() -> Iterator[None]:
    """Write UTF-8 to files and pipes, and let Windows' classic console understand escape sequences."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A terminal keeps its own encoding, with ? for what that lacks.
            errors = "replace" if stream is sys.stdout else stream.errors
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors=errors)
    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            kernel = ctypes.WinDLL("kernel32")
            kernel.GetStdHandle.restype = ctypes.c_void_p
            for number in _STANDARD_OUTPUTS:
                handle, mode = ctypes.c_void_p(kernel.GetStdHandle(number)), ctypes.c_ulong()
                if kernel.GetConsoleMode(handle, ctypes.byref(mode)):
                    kernel.SetConsoleMode(handle, mode.value | _PROCESSED_OUTPUT | _VIRTUAL_TERMINAL)
                    stack.callback(kernel.SetConsoleMode, handle, mode.value)
        yield
