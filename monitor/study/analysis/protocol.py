"""Which rows of a protocol sheet are meant for which file."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from monitor.core.errors import InputError
from monitor.core.text import quoted
from monitor.study.analysis.segment_file import TimeRange
from monitor.study.validation.cohort import split_name

MOST_NAMED = 10
log = logging.getLogger(__name__)


def ranges_for(path: Path, ranges: Sequence[TimeRange]) -> list[TimeRange]:
    """Return the rows that name the file, its person or nobody. Raise InputError if the sheet has only other rows."""
    own = [each for each in ranges if not each.person or _matches_file(each.person, path)]
    if ranges and not own:
        raise InputError(f"{path}: no row of the sheet names it or its person, {quoted(_person_names_of(path)[-1])}")
    return own


def warn_of_unused(sheet: Path | None, ranges: Sequence[TimeRange], files: Sequence[Path]) -> None:
    """Name the people of the sheet who have no file."""
    people = dict.fromkeys(each.person for each in ranges if each.person)
    if unused := [each for each in people if not any(_matches_file(each, path) for path in files)]:
        more = f" and {len(unused) - MOST_NAMED} more" if len(unused) > MOST_NAMED else ""
        log.warning("%s: the rows of %s%s match no file", sheet, ", ".join(map(quoted, unused[:MOST_NAMED])), more)


def _person_names_of(path: Path) -> tuple[str, ...]:
    stem = path.name.partition(".")[0]
    return stem, split_name(stem, whole_session=True)[0], split_name(stem)[0]


def _matches_file(person: str, path: Path) -> bool:
    """Whether a sheet's person is this file or its person.

    A bare number matches too, since a spreadsheet drops the zeros of 007, and people leave out the letter of p07.
    """
    wanted, people = person.replace("\\", "/").casefold(), [each.casefold() for each in _person_names_of(path)]
    if wanted in (*people, path.stem.casefold()) or f"/{path.absolute().as_posix().casefold()}".endswith(f"/{wanted}"):
        return True
    numbers = re.findall(r"\d+", people[-1])
    return wanted.isdecimal() and [each.lstrip("0") for each in numbers] == [wanted.lstrip("0")]
