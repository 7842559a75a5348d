"""What a wearer says of their days afterwards. Notes are tied to times, so they outlive a rescoring."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Annotated, Self, TypeAlias

import msgspec
from msgspec.structs import replace

from monitor.core.errors import InputError, RunError
from monitor.core.text import LONGEST_MARKER, checked_wearer
from monitor.storage import private
from monitor.storage.locks import locked

VERSION = 1
SAME_MARKER_WITHIN_S = 5.0  # A recording may place its marker some beats from where a view showed it.

Time: TypeAlias = Annotated[datetime, msgspec.Meta(tz=True)]
Text: TypeAlias = Annotated[str, msgspec.Meta(max_length=LONGEST_MARKER)]


class TimedMarker(msgspec.Struct, frozen=True, order=True, forbid_unknown_fields=True):
    """A marker, at the time that the wearer's clock showed."""

    time: Time
    text: str

    def is_like(self, other: Self) -> bool:
        """Whether both stand for the same marker."""
        return self.text == other.text and abs((self.time - other.time).total_seconds()) <= SAME_MARKER_WITHIN_S


class Answer(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """What the wearer said of the episode that lay between two times."""

    start: Time
    end: Time
    felt_stress: bool | None = None
    text: Text = ""


class Change(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One edit: the old marker or answer goes, and the new one comes. Either may be missing."""

    old_marker: TimedMarker | None = None
    new_marker: TimedMarker | None = None
    old_answer: Answer | None = None
    new_answer: Answer | None = None


class Notes(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The content of a wearer's notes."""

    version: int
    answers: tuple[Answer, ...] = ()
    markers: tuple[TimedMarker, ...] = ()  # Those that were added or moved,
    removed_markers: tuple[TimedMarker, ...] = ()  # and those of recordings that were deleted or moved.

    def markers_with(self, recorded: Iterable[TimedMarker]) -> list[TimedMarker]:
        """Return the recorded markers as the wearer has edited them, in order."""
        kept = (each for each in recorded if not any(map(each.is_like, self.removed_markers)))
        return sorted({*kept, *self.markers})

    def changed(self, change: Change) -> "Notes":
        """Return the notes with an edit."""
        old, new, answer = change.old_marker, change.new_marker, change.new_answer
        added_before = [each for each in self.markers if old and each.is_like(old)]
        removed = [old] if old and not added_before and old not in self.removed_markers else []
        markers = {*self.markers} - {*added_before} | {*filter(None, [new])}
        replaced = [(each.start, each.end) for each in (change.old_answer, answer) if each]
        answers = [each for each in self.answers if (each.start, each.end) not in replaced]
        answers += [answer] if answer and (answer.felt_stress is not None or answer.text) else []
        return replace(
            self,
            answers=tuple(sorted(answers, key=lambda each: each.start)),
            markers=tuple(sorted(markers)),
            removed_markers=(*self.removed_markers, *removed),
        )


NO_NOTES = Notes(VERSION)


class Notebooks:
    """The folder of notes, with a file for each wearer."""

    def __init__(self, data_dir: Path) -> None:
        self.folder = data_dir / "notes"

    def load(self, wearer: str) -> Notes:
        """Return the notes, which are empty if there is no file; raise InputError if they cannot be used."""
        path = self.folder / f"{wearer}.json"  # Another app's file may name a wearer who could have none.
        try:
            fields = msgspec.json.decode(path.read_bytes().removeprefix(b"\xef\xbb\xbf"), type=dict)
            if fields.get("version", VERSION) == VERSION:
                return msgspec.convert(fields, Notes)
            problem = f"have version {fields['version']!r}, which this release cannot read"
        except (FileNotFoundError, NotADirectoryError):
            return NO_NOTES
        except OSError as error:
            problem = f"cannot be read ({error.strerror})"
        except (ValueError, msgspec.MsgspecError, RecursionError) as error:
            problem = f"are damaged ({error})"
        raise InputError(f"the notes {path} {problem}; they are left as they are, so mend them or move them away")

    def change(self, wearer: str, change: Change, longest_wait_s: float = 5.0) -> None:
        """Make an edit, which is on the disk on return. Edits of other processes are kept, and so is a damaged file."""
        try:
            with locked(private.private_folder(self.folder), wearer, f"the notes of {wearer}", longest_wait_s):
                text = msgspec.json.format(msgspec.json.encode(self.load(wearer).changed(change)))
                private.replace_atomically(self._path(wearer), text + b"\n")
        except OSError as error:
            raise RunError(f"the notes cannot be saved in {self.folder}: {error.strerror}") from None

    def _path(self, wearer: str) -> Path:
        return self.folder / f"{checked_wearer(wearer)}.json"
