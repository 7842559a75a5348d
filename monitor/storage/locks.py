"""Keeps two processes that share a data folder from monitoring the same wearer, or changing the same file."""

import contextlib
import errno
import hashlib
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from monitor.core.errors import RunError
from monitor.storage import private

_TAKEN = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)


class Locks:
    """This class locks names against other processes, until they are released or this process ends.

    Each name locks one byte of one file, so that thousands of names cost one descriptor.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / ".locks"
        self._descriptor: int | None = None
        self._ignores_case = False  # Where the file system does, anna and Anna are one profile, and so take one lock.
        self._held: dict[int, str] = {}

    def take(self, name: str) -> bool:
        """Lock the name, and return False if another process or another spelling has it."""
        try:
            if self._descriptor is None:
                private.private_folder(self._path.parent)
                self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o600)
                self._ignores_case = self._path.with_name(self._path.name.upper()).exists()
        except OSError:
            return True  # Locking is not possible at all.
        if (place := self._place_of(name)) in self._held:
            return self._held[place] == name
        try:
            _lock_byte(self._descriptor, place, locked=True)
        except OSError as error:
            return error.errno not in _TAKEN
        self._held[place] = name
        return True

    def release(self, name: str) -> None:
        """Let another process have the name."""
        if self._descriptor is not None and self._held.pop(self._place_of(name), "") != "":
            with contextlib.suppress(OSError):
                _lock_byte(self._descriptor, self._place_of(name), locked=False)

    def close(self) -> None:
        """Release all names, which on POSIX means all that this process holds in the folder."""
        if self._descriptor is not None:
            for name in list(self._held.values()):  # Windows takes its time over the locks of a closed file.
                self.release(name)
            os.close(self._descriptor)
            self._descriptor = None

    def _place_of(self, name: str) -> int:
        return int.from_bytes(hashlib.sha256((name.lower() if self._ignores_case else name).encode()).digest()[:5])


@contextlib.contextmanager
def locked(folder: Path, name: str, what: str, longest_wait_s: float = 5.0) -> Iterator[None]:
    """Wait for a name and hold it during the block, or raise RunError that says `what` it stands for."""
    deadline_s = time.monotonic() + longest_wait_s
    with contextlib.closing(Locks(folder)) as locks:
        while not locks.take(name):
            if time.monotonic() > deadline_s:
                raise RunError(f"another stress-monitor has held {what} for too long; try again")
            time.sleep(0.005)
        yield


if sys.platform == "win32":
    import msvcrt

    def _lock_byte(descriptor: int, place: int, *, locked: bool) -> None:
        os.lseek(descriptor, place, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK if locked else msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _lock_byte(descriptor: int, place: int, *, locked: bool) -> None:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN, 1, place)
