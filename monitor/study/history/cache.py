"""Summaries, kept beside the recordings. One that is missing, outdated or damaged is simply made again."""

import contextlib
import hashlib
import logging
import os
import time
import zlib
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

from monitor.storage import private
from monitor.storage.recordings import SUMMARIES, files_of
from monitor.study.history.summary import Summary

SUFFIX = ".summary"
CHECK_BYTES = 4
SAMPLE_BYTES = 65_536
log = logging.getLogger(__name__)


class Entry(msgspec.Struct, frozen=True):
    """The summaries of a recording's parts, or why there can be none."""

    state: tuple[int, int, str]  # Of the recording and of this program, from before the recording was read.
    parts: list[Summary] | str
    recorded: dict[str, Any] = {}  # The recording's own settings,
    scored_with: bytes = b""  # and what they came to under the configuration and the environment.
    sample: int = 0  # Of the bytes that were read, by which to tell a recording that has only grown.
    zone: str = ""  # This machine's, if the recording's times depend on it.
    overlaps: tuple[str, ...] = ()  # The parts of earlier recordings whose beats were looked for in this one.


def state_of(recording: Path) -> tuple[int, int, str]:
    """What must not have changed for a summary to hold."""
    found = [each.stat() for each in files_of(recording)]
    return sum(each.st_size for each in found), max(each.st_mtime_ns for each in found), _program_digest()


def sample_of(recording: Path, size_bytes: int) -> int:
    """A checksum of the start and the end of the recording's first so many bytes."""
    with recording.open("rb") as file:
        start = file.read(min(size_bytes, SAMPLE_BYTES))
        file.seek(max(size_bytes - SAMPLE_BYTES, 0))
        return zlib.crc32(start + file.read(min(size_bytes, SAMPLE_BYTES)))


def is_current(entry: Entry, recording: Path) -> bool:
    """Whether the recording is as it was."""
    with contextlib.suppress(OSError):
        return entry.state == state_of(recording)
    return False


def has_only_grown(entry: Entry, recording: Path) -> bool:
    """Whether what was summarised still stands at the start of the recording."""
    with contextlib.suppress(OSError):
        return state_of(recording)[0] > entry.state[0] and sample_of(recording, entry.state[0]) == entry.sample
    return False


def local_zone() -> str:
    """Return a name for this machine's zone and its changes of the clocks."""
    return f"{time.tzname} {time.timezone} {time.altzone}"


class Cache:
    """The folder of summaries."""

    def __init__(self, recordings_folder: Path) -> None:
        self.folder = recordings_folder / SUMMARIES
        self._failing = False

    def load(self, recording: Path) -> Entry | None:
        """Return the entry, if it is whole and the program has not changed."""
        with contextlib.suppress(OSError, ValueError, msgspec.MsgspecError):
            stored = self._path(recording).read_bytes()
            if stored[:CHECK_BYTES] == _check_of(stored[CHECK_BYTES:]):
                entry = msgspec.msgpack.decode(stored[CHECK_BYTES:], type=Entry)
                return entry if entry.state[2] == _program_digest() and entry.zone in ("", local_zone()) else None
        return None

    def save(self, recording: Path, entry: Entry) -> None:
        """Keep the entry, or say once that this cannot be done. Nothing is kept of a file from elsewhere."""
        if not recording.is_relative_to(self.folder.parent):
            return
        try:
            body = msgspec.msgpack.encode(entry)
            private.private_folder(self.folder)
            private.replace_atomically(self._path(recording), _check_of(body) + body, synced=False)
        except (OSError, UnicodeError) as error:
            if not self._failing:
                why = getattr(error, "strerror", error)
                log.warning("summaries cannot be kept in %s (%s), so they are made each time", self.folder, why)
            self._failing = True

    def keep_only(self, recordings: Collection[Path]) -> None:
        """Delete the summaries of all other recordings, since whoever deletes one wants its heart data gone."""
        for path in set(self.folder.glob(f"*{SUFFIX}")).difference(map(self._path, recordings)):
            with contextlib.suppress(OSError):
                path.unlink()

    def _path(self, recording: Path) -> Path:
        if recording.parent == self.folder.parent and recording.suffix == ".csv":
            return self.folder / (recording.stem + SUFFIX)
        # Files of other apps may share a stem.
        return self.folder / (hashlib.sha256(os.fsencode(recording)).hexdigest()[:32] + SUFFIX)


def _check_of(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(CHECK_BYTES)


@cache
def _program_digest() -> str:
    """Return a digest of the program. It serves as the format's version, which nobody can then forget to raise."""
    package = Path(__file__).parents[2]
    paths = sorted([*package.rglob("*.py"), *package.rglob("*.json")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]
