"""A person's corrections to a recording, in a file beside it. The recording itself is never touched."""

import hashlib
import os
import stat
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from monitor.core.errors import InputError, RunError
from monitor.storage import private
from monitor.storage.locks import locked
from monitor.storage.recordings import CORRECTIONS_SUFFIX, files_in, files_of

VERSION = 1


class Correction(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """What to do with the intervals between two beat times."""

    action: Literal["set_aside", "keep"]
    from_s: float
    to_s: float
    intervals: Annotated[int, msgspec.Meta(ge=1)] | None = None  # How many they were, to notice another reading.
    participant: str = ""  # In a table of several people.


class _Content(msgspec.Struct, forbid_unknown_fields=True):
    version: int
    recording_sha256: str
    corrections: list[Correction]


class CorrectionsFile:
    """The corrections of one recording."""

    def __init__(self, recording: Path) -> None:
        self._files = _files_behind(recording)
        self.path = Path(f"{self._files[0] if self._files else recording}{CORRECTIONS_SUFFIX}")

    def exists(self) -> bool:
        """Whether the recording has corrections. Standard input never has."""
        return bool(self._files) and os.path.lexists(self.path)

    def digest(self) -> str:
        """Return what tells whether the recording has changed."""
        digest = hashlib.sha256()
        for path in self._files:
            with path.open("rb") as file:
                hashlib.file_digest(file, lambda: digest)
        return digest.hexdigest()

    def load(self, participant: str) -> list[Correction]:
        """Return a person's corrections in the order of their making, or raise InputError if they cannot be used."""
        return [each for each in self._everyones() if each.participant == participant]

    def _everyones(self) -> list[Correction]:
        if not self.exists():
            return []
        try:
            fields = msgspec.json.decode(self.path.read_bytes().removeprefix(b"\xef\xbb\xbf"), type=dict)
            if fields.get("version", VERSION) != VERSION:
                problem = f"have version {fields['version']!r}, which this release cannot read"
            elif (content := msgspec.convert(fields, _Content)).recording_sha256 != self.digest():
                problem = "were made before the recording changed"
            else:
                return content.corrections
        except OSError as error:
            problem = f"cannot be read ({error.strerror})"
        except (ValueError, msgspec.MsgspecError, RecursionError) as error:
            problem = f"are damaged ({error})"
        raise self.refusal(problem)

    def refusal(self, problem: str) -> InputError:
        """Return the error for corrections that cannot be applied."""
        return InputError(
            f"the corrections in {self.path.name} {problem}; move that file away, or give --no-corrections"
        )

    def change(self, old: Correction | None, new: Correction | None, digest: str, lock_folder: Path) -> None:
        """Take one back and add another, if the recording still has this digest. Edits of other processes are kept."""
        try:
            with locked(lock_folder, str(self.path.resolve()), "these corrections"):
                if self.digest() != digest:
                    raise InputError("the recording has changed since it was shown; load the page again")
                corrections = [*(each for each in self._everyones() if each not in (old, new)), *filter(None, [new])]
                self._save(_Content(VERSION, digest, corrections))
        except OSError as error:
            raise RunError(f"the corrections cannot be saved as {self.path}: {error.strerror}") from None

    def _save(self, content: _Content) -> None:
        if not content.corrections:
            self.path.unlink(missing_ok=True)
            return
        private.replace_atomically(self.path, msgspec.json.format(msgspec.json.encode(content)) + b"\n")
        # Whoever may read the recording has to get the same results from it.
        self.path.chmod(stat.S_IMODE(self._files[0].stat().st_mode) & 0o666 | 0o600)


def _files_behind(recording: Path) -> list[Path]:
    """Return the files of a recording that is named by a file, by its folder, or as a WFDB record is."""
    if recording.is_dir():
        return [each for first in files_in(recording)[:1] for each in files_of(first)]
    if not recording.exists():
        recording = Path(f"{recording}.hea")
    return [each for each in files_of(recording) if each.is_file()]
