"""Files that only their owner can read."""

import contextlib
import ctypes
import os
import sys
import tempfile
import time
from pathlib import Path

_BINARY = getattr(os, "O_BINARY", 0)
# Windows cannot replace a file while another program reads it, as a second page or a virus scanner may.
_WAITS_FOR_READERS_S = (0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32) if sys.platform == "win32" else ()


def private_folder(folder: Path) -> Path:
    """Create the folder and its parent for their owner only, and return it; existing ones keep their modes."""
    for each in (folder.parent, folder):
        each.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def create_private(path: Path) -> None:
    """Create an empty file that only its owner can read, never over an existing one."""
    os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600))


def append(path: Path, data: bytes | bytearray) -> int:
    """Write through to the system, and return how many bytes it took.

    No descriptor is kept, so a gateway can record more wearers than it may open files.
    """
    descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | _BINARY)
    try:
        return os.write(descriptor, data)
    finally:
        os.close(descriptor)


def sync(path: Path) -> None:
    """Wait until the file's content is on the disk."""
    descriptor = os.open(path, os.O_WRONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def sync_file_system(folder: Path) -> bool:
    """Sync every file on the folder's file system in one call, and return whether that could be done."""
    if sys.platform != "linux":
        return False
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError:
        return False
    try:
        return bool(ctypes.CDLL(None).syncfs(descriptor) == 0)
    finally:
        os.close(descriptor)


def replace_atomically(path: Path, data: bytes, *, synced: bool = True) -> None:
    """Write the file so that a crash leaves the old content or the new, never a part."""
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(data)
            file.flush()
            if synced:
                os.fsync(descriptor)
        for wait_s in _WAITS_FOR_READERS_S:
            with contextlib.suppress(PermissionError):
                Path(name).replace(path)
                return
            time.sleep(wait_s)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
