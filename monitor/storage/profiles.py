"""What is remembered of a wearer between sessions: their strap and their baseline."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import msgspec

from monitor.core.errors import InputError
from monitor.core.text import checked_wearer
from monitor.engine.scoring.baseline import Baseline
from monitor.session.events import now
from monitor.storage import private

VERSION = 1
BASELINE_OLD_AFTER = timedelta(days=30)


class KnownStrap(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    address: str
    name: str


class Profile(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    version: int
    strap: KnownStrap | None = None
    baseline: Baseline | None = None
    baseline_time: datetime | None = None

    def reminder(self) -> str | None:
        """Return advice to renew a personal baseline that is over `BASELINE_OLD_AFTER` old, or else None."""
        if not (self.baseline and self.baseline.kind == "personal" and self.baseline_time):
            return None
        age = now() - self.baseline_time.astimezone()
        return (
            f"the baseline is {age.days} days old; renew it with calibrate or b" if age > BASELINE_OLD_AFTER else None
        )


class Profiles:
    def __init__(self, data_dir: Path) -> None:
        self.folder = data_dir / "profiles"

    def path(self, wearer: str) -> Path:
        """Return where the wearer's profile belongs, or raise InputError for a name that is not allowed."""
        return self.folder / f"{checked_wearer(wearer)}.json"

    def load(self, wearer: str) -> Profile:
        """Return the profile, or an empty one if there is none; raise InputError if it cannot be used."""
        path = self.path(wearer)
        try:
            fields = msgspec.json.decode(path.read_bytes().removeprefix(b"\xef\xbb\xbf"), type=dict)
            if fields.get("version", VERSION) == VERSION:
                return msgspec.convert(fields, Profile)
            problem = f"has version {fields['version']!r}, which this release cannot read"
        except (FileNotFoundError, NotADirectoryError):
            return Profile(VERSION)
        except OSError as error:
            problem = f"cannot be read ({error.strerror})"
        except (ValueError, msgspec.MsgspecError, RecursionError) as error:
            problem = f"is damaged ({error})"
        raise InputError(f"the profile {path} {problem}; it is left as it is, so mend it or move it away")

    def update(self, wearer: str, **changes: Any) -> None:
        """Save changes to a profile, reading it first so that a damaged one is never overwritten."""
        stored = self.load(wearer)
        if baseline := changes.get("baseline"):
            changes["baseline_time"] = now()
            # Another process may have calibrated while this one was learning.
            if baseline.kind == "learned" and stored.baseline and stored.baseline.kind == "personal":
                del changes["baseline"], changes["baseline_time"]
        profile = msgspec.structs.replace(stored, **changes)
        if profile != stored:
            private.private_folder(self.folder)
            private.replace_atomically(self.path(wearer), msgspec.json.format(msgspec.json.encode(profile)) + b"\n")
