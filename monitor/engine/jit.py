"""How kernels are compiled and cached."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

NO_CACHE = "no folder can take the compiled engine, so it is compiled at every start; set NUMBA_CACHE_DIR to one"
# Kernels cannot allocate, so they need not count references to arrays either. The option is private to numba.
_WITHOUT_COUNTING = {"_nrt": False} if hasattr(getattr(numba.core.cpu, "CPUTargetOptions", None), "_nrt") else {}
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, **_WITHOUT_COUNTING}
_KERNEL_SOURCES = ("core/*.py", "engine/**/*.py")  # All that kernels can import, and so compile in.


def kernel(function: Function) -> Function:
    """Mark a function that kernels call, to be compiled with strict floating point. From Python it runs as Python."""
    return cast("Function", register_jitable(fastmath=False, **_OPTIONS)(function))


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but sums may be reordered, so that their loops vectorise.

    Full `fastmath` is not used: it breaks checks for NaN.
    """
    return cast("Function", register_jitable(fastmath={"reassoc", "contract", "nsz"}, **_OPTIONS)(function))


def entry_kernel(function: Function) -> Function:
    """Mark a kernel that Python calls. It is cached on disk, with every kernel that it calls compiled in."""
    # numba does not notice that a callee in another file has changed. It names cache files after
    # the function, so a digest of every kernel's source in that name makes it notice.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        compiled = numba.njit(cache=True, fastmath=False, **_OPTIONS)(function)
    except RuntimeError:  # There is no folder to cache in.
        compiled = numba.njit(fastmath=False, **_OPTIONS)(function)
    if hasattr(getattr(compiled, "_cache", None), "load_overload"):
        compiled._cache = _ForgivingCache(compiled._cache)
    return cast("Function", compiled)


def cache_folder() -> Path | None:
    """Where compiled kernels are kept, or None if numba finds no folder that it can write to."""
    try:
        path = Path(numba.njit(cache=True)(_digest_sources).stats.cache_path)
    except RuntimeError:
        return None
    return path.parent


def needs_compiling(work: Callable[[], None]) -> bool:
    """Do the work if all of its kernels are in the cache. Otherwise break it off, and return True."""
    try:
        with event.install_listener("numba:compile", _AbortOnCompile()):
            work()
    except _NotCachedError:
        return True
    return False


class _NotCachedError(Exception):
    pass


class _AbortOnCompile(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        raise _NotCachedError

    def on_end(self, _: object) -> None:
        pass


class _ForgivingCache:
    """This class wraps numba's cache so that a damaged file is compiled anew.

    numba writes its cache without a sync, so a power cut can leave empty files, which would make it raise.
    """

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._cache.load_overload(*arguments)
        except Exception:  # Unpickling a damaged file can raise anything.
            with contextlib.suppress(OSError):
                self._cache.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):  # A full disk costs a compilation at the next start, and no more.
            self._cache.save_overload(*arguments)


def _digest_sources() -> str:
    package = Path(__file__).parent.parent
    paths = sorted(path for pattern in _KERNEL_SOURCES for path in package.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:8]


_DIGEST = _digest_sources()
