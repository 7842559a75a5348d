"""How a running monitor lets `view`, `watch` and `mark` find it: by a small private file that it keeps locked."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import msgspec

from monitor.storage import private
from monitor.storage.locks import Locks


class RunningMonitor(msgspec.Struct, frozen=True):
    """Where a monitor can be reached."""

    data_dir: str
    command: str
    url: str = ""  # For programs on this machine. It is empty if there is no page,
    why_no_page: str = ""  # and this says why.
    link: str = ""  # For people, who may be elsewhere.
    is_exposed: bool = False  # Other machines can reach it.
    fingerprint: bytes = b""  # Of its certificate.
    key: str = ""  # Of a replay, which stores none.
    process_id: int = msgspec.field(default_factory=os.getpid)


def folder_for(data_dir: Path, command: str) -> Path:
    """Return where a monitor's file belongs. A replay leaves nothing in the data folder."""
    if command == "run":
        return data_dir / "running"
    if sys.platform == "win32":  # Each user has a temporary folder of their own.
        return Path(tempfile.gettempdir(), "stress-monitor")
    return Path(tempfile.gettempdir(), f"stress-monitor-{os.getuid()}")


@contextlib.contextmanager
def announced(monitor: RunningMonitor) -> Iterator[None]:
    """Keep the monitor's file for the length of the block. It may raise OSError."""
    folder = private.private_folder(folder_for(Path(monitor.data_dir), monitor.command))
    if not _is_ours(folder):
        raise PermissionError(0, f"{folder} belongs to another user")
    path = folder / f"{os.getpid()}-{os.urandom(4).hex()}.json"
    with contextlib.closing(Locks(folder)) as locks:
        for stale in [each for each in folder.glob("*.json") if locks.take(each.name)]:
            stale.unlink(missing_ok=True)
            locks.release(stale.name)
        locks.take(path.name)
        private.replace_atomically(path, msgspec.json.encode(monitor), synced=False)
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                path.unlink()


def running_monitors(data_dir: Path) -> list[RunningMonitor]:
    """Return the monitors of a data folder, live ones first and then the newest. It may raise PermissionError."""
    found = []
    for folder in (folder_for(data_dir, "run"), folder_for(data_dir, "replay")):
        with contextlib.suppress(FileNotFoundError, NotADirectoryError), contextlib.closing(Locks(folder)) as locks:
            if not (folder.is_relative_to(data_dir) or _is_ours(folder)):
                continue
            # The port of a monitor that has crashed may be someone else's by now, who must not get the key.
            for path in [each for each in folder.iterdir() if each.suffix == ".json" and not locks.take(each.name)]:
                with contextlib.suppress(FileNotFoundError, msgspec.MsgspecError):
                    found.append((path.stat().st_mtime, msgspec.json.decode(path.read_bytes(), type=RunningMonitor)))
    found.sort(key=lambda each: (each[1].command != "run", -each[0]))
    return [each for _, each in found if each.command == "run" or each.data_dir == str(data_dir.resolve())]


def _is_ours(folder: Path) -> bool:
    return sys.platform == "win32" or folder.lstat().st_uid == os.getuid()
