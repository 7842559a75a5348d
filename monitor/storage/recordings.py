"""Where a wearer's recordings are kept, and what they are called."""

import contextlib
import re
from datetime import datetime
from pathlib import Path

from monitor.session.events import now
from monitor.storage import private

_NAME = re.compile(r"(?P<wearer>.+)_(?P<time>\d{4}-\d\d-\d\d_\d{6})(?:-(?P<number>\d+))?\.csv")


def named_time(path: Path) -> datetime | None:
    """The local time in a recording's name, if it is one."""
    with contextlib.suppress(ValueError, OverflowError, OSError):
        if name := _NAME.fullmatch(path.name):
            return datetime.strptime(name["time"], "%Y-%m-%d_%H%M%S").astimezone()
    return None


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
