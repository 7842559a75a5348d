"""What is remembered of a wearer between sessions: their strap, their baselines and their habits."""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from monitor.core.errors import InputError, RunError
from monitor.core.text import checked_wearer
from monitor.engine.scoring.baseline import Baseline, earlier_after_change
from monitor.engine.scoring.habits import Habits
from monitor.session.account import DayCounts
from monitor.session.clock import now
from monitor.session.snapshot import SavedSnapshot
from monitor.storage import private

VERSION = 4
READABLE_VERSIONS = (1, 2, 3, 4)  # Each has only added fields.
TRIAL_BYTES = 16_384
BASELINE_OLD_AFTER = timedelta(days=30)


class KnownStrap(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The strap that a wearer last used."""

    address: str
    name: str


class EarlierBaseline(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A baseline that was replaced, and when it was measured."""

    baseline: Baseline
    time: datetime | None


class Profile(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The content of a wearer's profile."""

    version: int
    strap: KnownStrap | None = None
    baseline: Baseline | None = None
    baseline_time: datetime | None = None
    baseline_changed: datetime | None = None  # When it was put in force, which tells a running monitor.
    earlier_baselines: tuple[EarlierBaseline, ...] = ()
    habits: Habits | None = None
    paused: bool = False
    today: DayCounts | None = None  # Of the day that was last worn,
    days_before: tuple[DayCounts, ...] = ()  # and of those before it, since the clock may have been wrong.
    steps: bytes = b""  # The last day's timeline.
    counted_by: str | None = None  # The monitor that speaks for those counts while the wearer is away.
    snapshot: SavedSnapshot | None = None

    @property
    def counted_days(self) -> list[DayCounts]:
        """The counts of the days that were last worn, latest last."""
        return [*self.days_before, *filter(None, [self.today])]

    def reminder(self) -> str | None:
        """Return advice to renew a personal baseline that is over `BASELINE_OLD_AFTER` old, or else None."""
        if not (self.baseline and self.baseline.kind == "personal" and self.baseline_time):
            return None
        age = now() - self.baseline_time.astimezone()
        return (
            f"the baseline is {age.days} days old; renew it with calibrate or b" if age > BASELINE_OLD_AFTER else None
        )


class Profiles:
    """The folder of profiles."""

    def __init__(self, data_dir: Path) -> None:
        self.folder = data_dir / "profiles"

    def path(self, wearer: str) -> Path:
        """Return where the wearer's profile belongs, or raise InputError for a name that is not allowed."""
        return self.folder / f"{checked_wearer(wearer)}.json"

    def names(self) -> list[str]:
        """The wearers who have a profile."""
        return sorted(path.stem for path in self.folder.glob("*.json"))

    def load(self, wearer: str) -> Profile:
        """Return the profile, or an empty one if there is none; raise InputError if it cannot be used."""
        path = self.path(wearer)
        try:
            fields = msgspec.json.decode(path.read_bytes().removeprefix(b"\xef\xbb\xbf"), type=dict)
            if fields.get("version", VERSION) in READABLE_VERSIONS:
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
        self._save(wearer, stored, replace(stored, **changes))

    def set_baseline(self, wearer: str, baseline: Baseline, **changes: Any) -> Profile:
        """Put a baseline in force, keep the one that it replaces, and return the profile."""
        stored = self.load(wearer)
        profile = replace(stored if baseline == stored.baseline else _with_baseline(stored, baseline), **changes)
        self._save(wearer, stored, profile)
        return profile

    def check_writable(self, wearer: str) -> None:
        """Raise an error now if the wearer's profile could not be saved later."""
        self.load(wearer)
        try:
            with tempfile.TemporaryFile(dir=private.private_folder(self.folder), buffering=0) as trial:
                trial.write(bytes(TRIAL_BYTES))
        except OSError as error:
            raise RunError(f"a profile cannot be saved in {self.folder}: {error.strerror}; see --data-dir") from None

    def _save(self, wearer: str, stored: Profile, profile: Profile) -> None:
        if profile != stored:
            text = msgspec.json.format(msgspec.json.encode(replace(profile, version=VERSION)))
            private.private_folder(self.folder)
            private.replace_atomically(self.path(wearer), text + b"\n")


def _with_baseline(stored: Profile, baseline: Baseline) -> Profile:
    dated = [EarlierBaseline(stored.baseline, stored.baseline_time)] if stored.baseline else []
    dated += stored.earlier_baselines

    def time_of(wanted: Baseline) -> datetime | None:
        return next((each.time for each in dated if each.baseline == wanted), now())

    earlier = earlier_after_change([each.baseline for each in stored.earlier_baselines], stored.baseline, baseline)
    return replace(
        stored,
        baseline=baseline,
        baseline_time=time_of(baseline),
        baseline_changed=now(),
        earlier_baselines=tuple(EarlierBaseline(each, time_of(each)) for each in earlier),
        habits=stored.habits and replace(stored.habits, shift=0.0, shift_minutes=0.0, aroused_minutes=0.0),
    )
