"""Where a wearer's recordings are kept, and what they are called."""

import contextlib
import heapq
import math
import os
import re
from collections.abc import Collection, Iterable
from datetime import UTC, date, datetime, time
from pathlib import Path

from monitor.session.clock import MOST_LATE_S, now
from monitor.storage import private

SUMMARIES, CORRECTIONS_SUFFIX = "summaries", ".corrections.json"
GLIMPSE_BYTES = 32_768
MOST_GLIMPSED = 20
LEEWAY_S = 2 * 86_400.0  # For other zones, and for an episode that reaches into the next day.
_CLOCK_ROW = re.compile(rb",clock,(\d{4}-\d\d-\d\dT[\d:.+-]+),")
_STAMPED_ROW = re.compile(rb'(?m)^"?([\d.]+)"?,.{0,200}?(\d{4}-\d\d-\d\dT[\d:.]{8,15}[+-]\d\d:\d\d(?::\d\d)?)')
_MOVE_WITHOUT_STAMP = re.compile(rb',,clock_moved,"{""seconds"":(-?[\d.]+)')
_NAME = re.compile(r"(?P<wearer>.+)_(?P<time>\d{4}-\d\d-\d\d_\d{6})(?:-(?P<number>\d+))?\.csv")
_PHONE_STREAM = re.compile(
    r"(HR|PPI|ACC|EVENT_LOG|LOG|ECG|PPG|GYRO|MAGNETOMETER|(?:SKIN_)?TEMPERATURE)(?:_part(\d+))?\.jsonl(?:\.json)?"
)
_PHONE_STREAMS_READ = ("HR", "PPI", "ACC", "EVENT_LOG")
_OWN_HEADER = b"time_s,rr_ms,label,arrival,"
_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)"
    r"(?:(?:[ T_-]{0,3}| at )([01]\d|2[0-3])[-_.:h]?([0-5]\d)(?:[-_.:]?([0-5]\d))?)?(?!\d)"
)


def time_in_name(path: Path) -> datetime | None:
    """Return the local time in any file's name, with the year first. A date alone stands for its noon."""
    for found in reversed([*_DATE.finditer(path.name)]):
        year, month, day, hour, minute, second = map(int, found.groups("0"))
        with contextlib.suppress(ValueError, OverflowError, OSError):
            return datetime(year, month, day, hour if found[4] else 12, minute, second).astimezone()
    return None


def files_in(folder: Path) -> list[Path]:
    """Return the files in a folder and its subfolders, without hidden ones, our summaries and corrections."""
    inside = ((path, path.relative_to(folder).parts) for path in sorted(folder.rglob("*")))
    return one_for_each_recording(
        path
        for path, names in inside
        if not any(each.startswith(".") or each == SUMMARIES for each in names)
        and not path.name.endswith(CORRECTIONS_SUFFIX)
        and (named_wearer(path) or not path.is_dir())
    )


def phone_files_among(names: Iterable[str]) -> list[str]:
    """Return the names of those files of Polar Recorder that are read, with the beats first and the parts in order."""
    found = (each for each in map(_PHONE_STREAM.fullmatch, names) if each and each[1] in _PHONE_STREAMS_READ)
    return [each[0] for each in sorted(found, key=lambda each: (_PHONE_STREAMS_READ.index(each[1]), int(each[2] or 1)))]


def files_of(recording: Path) -> list[Path]:
    """Return the files that make up a recording. Only Polar Recorder's have several, which share a folder."""
    if not _PHONE_STREAM.fullmatch(recording.name):
        return [recording]
    names = phone_files_among(each.name for each in recording.parent.iterdir())
    return [recording.with_name(each) for each in names] or [recording]


def one_for_each_recording(paths: Iterable[Path]) -> list[Path]:
    """Return the paths, with the first file of a recording standing for all of its others."""
    return list(dict.fromkeys(files_of(each)[0] for each in paths))


def named_wearer(path: Path) -> str | None:
    """Return the wearer of a file that is named as our recordings are."""
    return name["wearer"] if (name := _NAME.fullmatch(path.name.removesuffix(".gz"))) else None


def wearer_in(path: Path, known: Collection[str]) -> str | None:
    """Return the known wearer whose name begins the name of the file, or else of its nearest folder."""
    longest_first = sorted(known, key=lambda name: (-len(name), name))
    named = (name for part in reversed(path.parts) for name in longest_first if _begins_with(part, name))
    return next(named, None)


def _begins_with(text: str, name: str) -> bool:
    return bool(re.match(rf"{re.escape(name)}(?![^\W_])", text, re.IGNORECASE))


def named_time(path: Path) -> datetime | None:
    """The local time in a recording's name, if it is one."""
    with contextlib.suppress(ValueError, OverflowError, OSError):
        if name := _NAME.fullmatch(path.name):
            return datetime.strptime(name["time"], "%Y-%m-%d_%H%M%S").astimezone()
    return None


def may_hold(path: Path, day: date) -> bool:
    """Tell from a glimpse whether a recording may have beats near a day, so that others need not be read."""
    if (began := named_time(path)) is None or not _has_own_header(path):
        return True
    (length_s, ended_s), noon_s = _length_and_end_s(path), datetime.combine(day, time(12), UTC).timestamp()
    starts_s = [began.timestamp(), ended_s - length_s]
    if 0 < began.timestamp() - noon_s < MOST_LATE_S + LEEWAY_S:
        starts_s += _clock_times_s(path)
    return math.isinf(length_s) or any(-LEEWAY_S < noon_s - each < length_s + LEEWAY_S for each in starts_s)


def _clock_times_s(path: Path) -> list[float]:
    """Return the times to which a recording's clock was set, which are earlier where a gateway sent old beats."""
    with contextlib.suppress(OSError, ValueError, OverflowError):
        return [datetime.fromisoformat(each.decode()).timestamp() for each in _CLOCK_ROW.findall(path.read_bytes())]
    return []


def _has_own_header(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return _OWN_HEADER in file.read(2 * len(_OWN_HEADER))
    return False


def _length_and_end_s(path: Path) -> tuple[float, float]:
    """Return a recording's beat time, and the timestamp of its end.

    The name has no zone and was given before any correction of the clock, so the last time inside the file counts.
    """
    began_s = began.timestamp() if (began := named_time(path)) else -math.inf
    with contextlib.suppress(OSError, ValueError, IndexError, OverflowError), path.open("rb") as file:
        head = file.read(GLIMPSE_BYTES)
        file.seek(max(path.stat().st_size - GLIMPSE_BYTES, 0))
        tail = file.read()
        length_s = float(tail.split(b"\n")[-2].partition(b",")[0].strip(b'"'))
        if not (row := next(reversed([*_STAMPED_ROW.finditer(tail)] or [*_STAMPED_ROW.finditer(head)]), None)):
            return length_s, began_s + length_s
        moved_s = sum(map(float, _MOVE_WITHOUT_STAMP.findall(row.string, row.end())))
        return length_s, datetime.fromisoformat(row[2].decode()).timestamp() + length_s - float(row[1]) + moved_s
    return math.inf, began_s


class Recordings:
    """The folder of recordings."""

    def __init__(self, data_dir: Path) -> None:
        self.folder = data_dir / "recordings"

    def files(self) -> list[Path]:
        """Return a file for each recording, of any app. Raise PermissionError if the folder is another user's."""
        with contextlib.suppress(FileNotFoundError, NotADirectoryError), os.scandir(self.folder):
            return files_in(self.folder)
        return []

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
        """Return our own recordings with their wearers, oldest first; None stands for everyone."""
        names = [found for path in self.folder.glob("*.csv") if (found := _NAME.fullmatch(path.name))]
        names.sort(key=lambda name: (name["time"], int(name["number"] or 1), name["wearer"]))
        return [(name["wearer"], self.folder / name[0]) for name in names if wearer in (None, name["wearer"])]

    def latest(self, wearer: str | None) -> Path | None:
        """Return the recording that ended last."""
        paths = [path for _, path in self.find(wearer)]
        # A name is out of order after a change of zone or a wrong clock, and the time of writing after a copy.
        likely = {*paths[-MOST_GLIMPSED:], *heapq.nlargest(MOST_GLIMPSED, paths, key=_written_ns)}
        return max(
            (each for each in reversed(paths) if each in likely),
            key=lambda each: _length_and_end_s(each)[1],
            default=None,
        )


def _written_ns(path: Path) -> int:
    with contextlib.suppress(OSError):
        return path.stat().st_mtime_ns
    return 0
