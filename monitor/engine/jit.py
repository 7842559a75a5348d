"""How kernels are compiled and cached, and how their state is declared."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np

Record: TypeAlias = Any  # One element of a structured array, whose fields are attributes.
Records: TypeAlias = Any  # A structured array.
Function = TypeVar("Function", bound=Callable[..., Any])

CACHE_LINE_BYTES = 64
_KERNEL_SOURCES = ("engine/**/*.py", "core/reading.py")


def record(**fields: Any) -> np.dtype[np.void]:
    """Declare kernel state: named fields in one flat block of memory."""
    return np.dtype(list(fields.items()), align=True)


def allocate(layout: np.dtype[np.void], count: int = 1) -> Records:
    """Return zeroed records whose fields are attributes in Python, as they are in kernels."""
    memory = np.zeros(count * layout.itemsize + CACHE_LINE_BYTES, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE_BYTES  # Vector loads are faster from there.
    return np.ndarray(count, _with_attributes(layout), memory, start)


@cache  # On every call numba compares dtypes field by field, unless they are the same object.
def _with_attributes(layout: np.dtype[np.void]) -> np.dtype[np.void]:
    return np.dtype((np.record, layout))


def kernel(function: Function) -> Function:
    """Compile a function, with strict floating point, and cache it on disk."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but sums may be reordered, so that their loops vectorise.

    Full `fastmath` is not used: it breaks checks for NaN.
    """
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    # numba does not notice that a callee in another file has changed. It names cache files after
    # the function, so a digest of every kernel's source in that name makes it notice.
    function.__qualname__ += f"_{_DIGEST}"
    compiler = numba.njit(
        cache=True,
        fastmath=fastmath,
        error_model="numpy",
        no_cfunc_wrapper=True,
        _nrt=False,  # Kernels cannot allocate, so they need not count references to arrays either.
    )
    return cast("Function", compiler(function))


def _digest_sources() -> str:
    package = Path(__file__).parent.parent
    paths = sorted(path for pattern in _KERNEL_SOURCES for path in package.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:8]


_DIGEST = _digest_sources()
