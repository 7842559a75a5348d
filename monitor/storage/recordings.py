"""Where a wearer's recordings are kept, and what they are called."""

import contextlib
import math
import re
from datetime import datetime, timedelta
from pathlib import Path

from monitor.session.events import now
from monitor.storage import private

GLIMPSE_BYTES = 131_072
CLOCKS_GO_BACK_BY = timedelta(hours=2)
_STAMP = re.compile(rb"\d{4}-\d\d-\d\dT[\d:.]{8,15}[+-]\d\d:\d\d")
_NAME = re.compile(r"(?P<wearer>.+)_(?P<time>\d{4}-\d\d-\d\d_\d{6})(?:-(?P<number>\d+))?\.csv")


def named_time(path: Path) -> datetime | None:
    """The local time in a recording's name, if it is one."""
    with contextlib.suppress(ValueError, OverflowError, OSError):
        if name := _NAME.fullmatch(path.name):
            return datetime.strptime(name["time"], "%Y-%m-%d_%H%M%S").astimezone()
    return None


def last_beat_time_s(path: Path) -> float:
    """How long a recording is, by its last whole line; infinite if that does not say."""
    with contextlib.suppress(OSError, ValueError, IndexError), path.open("rb") as file:
        file.seek(max(path.stat().st_size - GLIMPSE_BYTES, 0))
        return float(file.read().split(b"\n")[-2].partition(b",")[0])
    return math.inf


def _began_s(path: Path) -> float:
    """By the first time stamp inside it, which unlike its name has a zone."""
    with contextlib.suppress(OSError, ValueError, OverflowError), path.open("rb") as file:
        if stamp := _STAMP.search(file.read(GLIMPSE_BYTES)):
            return datetime.fromisoformat(stamp[0].decode()).timestamp()
    return began.timestamp() if (began := named_time(path)) else -math.inf


class Recordings:
    def __init__(self, data_dir: Path) -> None:
        self.folder = data_dir / "recordings"

    def create(self, wearer: str) -> Path:
        """Create an empty private file named after the wearer and the local time, numbered if that is taken."""
        stem = f"{wearer}_{now():%Y-%m-%d_%H%M%S}"
        if not self.folder.is_dir():
            private.private_folder(self.folder)
        number = 1
        while True:
            path = self.folder / f"{stem}{f'-{number}' if number > 1 else ''}.csv"
            with contextlib.suppress(FileExistsError):
                private.create_private(path)
                return path
            number += 1

    def find(self, wearer: str | None) -> list[tuple[str, Path]]:
        """Return the recordings with their wearers, oldest first; None stands for everyone."""
        names = [found for path in self.folder.glob("*.csv") if (found := _NAME.fullmatch(path.name))]
        names.sort(key=lambda name: (name["time"], int(name["number"] or 1), name["wearer"]))
        return [(name["wearer"], self.folder / name[0]) for name in names if wearer in (None, name["wearer"])]

    def latest(self, wearer: str | None) -> Path | None:
        """The newest recording. Names go by local time, and so are out of order in the hour that comes twice."""
        paths = [path for _, path in self.find(wearer)]
        if not paths or (last := named_time(paths[-1])) is None:
            return paths[-1] if paths else None
        recent = [path for path in paths if (began := named_time(path)) and last - began < CLOCKS_GO_BACK_BY]
        return max(reversed(recent), key=_began_s)
