"""Keeps two processes that share a data folder from monitoring the same wearer, or changing the same notes."""

import contextlib
import errno
import hashlib
import os
import sys
from pathlib import Path

from monitor.storage import private

_TAKEN = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)


class Locks:
    """This class locks names against other processes, until they are released or this process ends.

    Each name locks one byte of one file, so that thousands of names cost one descriptor.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / ".locks"
        self._descriptor: int | None = None

    def take(self, name: str) -> bool:
        """Lock the name, and return False if another process has it. Return True if locking is not possible at all."""
        try:
            if self._descriptor is None:
                private.private_folder(self._path.parent)
                self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o600)
        except OSError:
            return True
        try:
            _lock_byte(self._descriptor, _place_of(name), locked=True)
        except OSError as error:
            return error.errno not in _TAKEN
        return True

    def release(self, name: str) -> None:
        """Let another process have the name."""
        if self._descriptor is not None:
            with contextlib.suppress(OSError):
                _lock_byte(self._descriptor, _place_of(name), locked=False)

    def close(self) -> None:
        """Release all names, which on POSIX means all that this process holds in the folder."""
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


def _place_of(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:5])


if sys.platform == "win32":
    import msvcrt

    def _lock_byte(descriptor: int, place: int, *, locked: bool) -> None:
        os.lseek(descriptor, place, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK if locked else msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _lock_byte(descriptor: int, place: int, *, locked: bool) -> None:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN, 1, place)
