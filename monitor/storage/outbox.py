"""What a monitor still owes its broker, kept on disk for the next start in case this process dies."""

import contextlib
import hashlib
import logging
from pathlib import Path

import msgspec

from monitor.storage import private

VERSION = 1
log = logging.getLogger(__name__)


class SavedOutbox(msgspec.Struct, frozen=True):
    """This is the content of the outbox file: what the broker must still be told if this process dies."""

    version: int = VERSION
    events: tuple[tuple[str, str], ...] = ()  # Topic and payload, oldest first.
    alerts: dict[str, str] = {}  # By wearer, the event that started an alert that is still on.
    wearers: tuple[str, ...] = ()  # The wearers whom the broker may still show as `online`.


class OutboxFile:
    """This class loads and saves the outbox on disk.

    Each broker and monitor has its own file, so that no event goes to a broker that it was not meant for.
    """

    def __init__(self, data_dir: Path, owner: str) -> None:
        self.path = data_dir / "outbox" / f"{hashlib.sha256(owner.encode()).hexdigest()[:16]}.json"
        self._saved = SavedOutbox()
        self._failing = False

    def load(self) -> SavedOutbox:
        """Return what the last run saved. A file that cannot be used is reported, and moved aside."""
        try:
            found = msgspec.json.decode(self.path.read_bytes(), type=SavedOutbox)
            if found.version != VERSION:
                raise ValueError(f"it has version {found.version}")
            self._saved = found
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError, msgspec.MsgspecError, RecursionError) as error:
            aside = self.path.with_suffix(".unreadable")
            log.warning("the events that waited for the broker cannot be read (%s); see %s", error, aside)
            with contextlib.suppress(OSError):
                self.path.replace(aside)
        return self._saved

    def save(self, outbox: SavedOutbox) -> bool:
        """Write the outbox if it has changed, without waiting for the disk, and return whether it had changed."""
        if outbox == self._saved:
            return False
        try:
            if outbox == SavedOutbox():
                self.path.unlink(missing_ok=True)
            else:
                private.private_folder(self.path.parent)
                private.replace_atomically(self.path, msgspec.json.encode(outbox), synced=False)
            self._saved, self._failing = outbox, False
        except OSError as error:
            if not self._failing:
                log.warning(
                    "events cannot be kept in %s (%s), so a crash would lose them", self.path.parent, error.strerror
                )
            self._failing = True
        return True
