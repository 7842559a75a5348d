"""Whose recording a file is, and which rows of a protocol sheet are meant for it."""

import itertools
import logging
import re
from collections.abc import Iterable
from pathlib import Path

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.text import clock_face, quoted
from monitor.storage.recordings import named_wearer
from monitor.study.analysis.segment_file import TimeRange, read_ranges
from monitor.study.analysis.segments import BeatRange, in_ranges, range_warnings

REST, STRESS = "rest", "stress"
_SYNONYMS = {"baseline": REST, "sitting": REST, "task": STRESS, "maths": STRESS, "arithmetic": STRESS}
MOST_NAMED = 10
log = logging.getLogger(__name__)


class Protocol:
    """The sheet of `--segments-from`. Without one it has no rows, and files speak for themselves."""

    def __init__(self, sheet: Path | None = None) -> None:
        self.sheet, self._ranges = sheet, read_ranges(sheet) if sheet else []
        self._unused = dict.fromkeys(each.person for each in self._ranges if each.person)

    def ranges_for(self, path: Path, intervals: Intervals) -> list[TimeRange]:
        """Return the rows that name the file, its person or nobody. Raise InputError if there are only other rows."""
        own = [each for each in self._ranges if not each.person or _matches(each.person, path, intervals.participant)]
        if self._ranges and not own:
            person = intervals.participant or _person_names_of(path)[-1]
            raise InputError(f"{path}: no row of the sheet names it or its person, {quoted(person)}")
        for each in own:
            self._unused.pop(each.person, None)
        return own

    def segments_of(self, path: Path, intervals: Intervals, first: int = 0, end: int | None = None) -> list[BeatRange]:
        """Return the beats of a file's rows, with a warning for each that has none from `first` up to `end`."""
        if not (ranges := self.ranges_for(path, intervals)):
            return []
        try:
            segments = in_ranges(intervals, ranges)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        empty = [each for each in segments if max(each.first, first) >= min(each.end, end or len(intervals))]
        for doubt in range_warnings(intervals, ranges):
            log.warning("%s: %s", path, doubt)
        if len(empty) == len(segments):
            length = clock_face(intervals.time_s[-1])
            raise InputError(f"{path}: no segment holds a beat; times count from the start, and it is {length} long")
        for each in empty:
            log.warning("%s: the segment %s holds no beat, so it is left out", path, quoted(each.name))
        return [each for each in segments if each.first < each.end]

    def person_and_condition(self, path: Path, intervals: Intervals) -> tuple[str, str]:
        """Return whose beats these are, by the table, the sheet or the file's name, and the condition in that name."""
        ranges, labels = self.ranges_for(path, intervals), {condition_of(each.text) for each in intervals.labels}
        is_whole = bool(ranges) or {REST, STRESS} <= labels
        by_name, condition = split_name(path.name.partition(".")[0], whole_session=is_whole)
        by_sheet = next((each.person for each in ranges if each.person and not _names_file(each.person, path)), "")
        if intervals.participant or named_wearer(path):  # The rest of such a name is no condition.
            return intervals.participant or by_sheet or named_wearer(path) or "", ""
        return by_sheet or by_name, condition

    def warn_of_unused(self, unread: Iterable[Path] = ()) -> None:
        """Name the people of the sheet who had no file, not even an unreadable one."""
        unread = list(unread)
        if unused := [each for each in self._unused if not any(_matches(each, path, "") for path in unread)]:
            more = f" and {len(unused) - MOST_NAMED} more" if len(unused) > MOST_NAMED else ""
            named = ", ".join(map(quoted, unused[:MOST_NAMED]))
            log.warning("%s: the rows of %s%s match no file", self.sheet, named, more)


def condition_of(label: str) -> str:
    """Return the label in lower case, with synonyms such as "baseline" and "task" turned into rest and stress."""
    return _SYNONYMS.get(label.lower(), label.lower())


def split_name(stem: str, *, whole_session: bool = False) -> tuple[str, str]:
    """The person and the condition in a file's name. Either may hold underscores, as in subject_01_hand_bike.

    A `whole_session` labels both rest and stress itself, so its name need hold no condition.
    """
    parts = stem.split("_")
    known = [place for place, part in enumerate(parts) if place and condition_of(part) in (REST, STRESS)]
    numbered = [place + 1 for place, part in enumerate(parts) if re.search(r"\d", part)]
    end = min([*known, *numbered], default=len(parts) if whole_session else 1)
    if known or whole_session:  # Bare numbers are no condition then.
        end += len(list(itertools.takewhile(str.isdigit, parts[end:])))
    return "_".join(parts[:end]), "_".join(parts[end:])


def _person_names_of(path: Path) -> tuple[str, ...]:
    stem = path.name.partition(".")[0]
    return split_name(stem, whole_session=True)[0], split_name(stem)[0]


def _names_file(person: str, path: Path) -> bool:
    wanted, stems = person.replace("\\", "/").casefold(), (path.name.partition(".")[0].casefold(), path.stem.casefold())
    return wanted in stems or f"/{path.absolute().as_posix().casefold()}".endswith(f"/{wanted}")


def _matches(person: str, path: Path, participant: str) -> bool:
    """Whether a sheet's person is this file or its person, who in a table of several is the `participant`.

    A bare number matches too, since a spreadsheet drops the zeros of 007, and people leave out the letter of p07.
    """
    wanted, people = (
        person.casefold(),
        [each.casefold() for each in ([participant] if participant else _person_names_of(path))],
    )
    if wanted in people or (_names_file(person, path) and (not participant or "." in person)):
        return True
    numbers = re.findall(r"\d+", people[-1])
    return wanted.isdecimal() and [each.lstrip("0") for each in numbers] == [wanted.lstrip("0")]
