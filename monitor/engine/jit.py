"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNEL_SOURCES = ("core/*.py", "engine/**/*.py")  # All that kernels can import, and so compile in.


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
