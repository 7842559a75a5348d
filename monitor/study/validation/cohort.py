"""Labelled recordings of many people, cut into minutes. docs/validation.md gives the layout."""

import hashlib
import itertools
import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, Intervals
from monitor.core.reading import Status
from monitor.core.text import counted
from monitor.engine.monitor import Monitor
from monitor.engine.scoring.features import to_features
from monitor.formats import read
from monitor.formats.request import Request
from monitor.study.analysis.segments import Segment, cut_at, windows

REST, STRESS = "rest", "stress"
_SYNONYMS = {"baseline": REST, "sitting": REST, "task": STRESS, "maths": STRESS, "arithmetic": STRESS}
FINGERPRINT_BEATS = 30
log = logging.getLogger(__name__)


@dataclass
class Person:
    """This class holds one participant's recordings and clean minutes, by condition."""

    study: str
    name: str
    recordings: dict[str, list[Intervals]] = field(default_factory=dict)  # By condition.
    minutes: dict[str, list[Any]] = field(default_factory=dict)  # By condition, the last reading of each minute.
    poor_minutes: int = 0
    fingerprints: set[str] = field(default_factory=set)  # To recognise a recording under another name.

    def add(self, condition: str, intervals: Intervals, clean: str) -> None:
        """Keep a recording under its condition, with the last reading of each clean minute; count the poor ones."""
        self.recordings.setdefault(condition, []).append(intervals)
        if condition in (REST, STRESS) and len(intervals) >= FINGERPRINT_BEATS:
            opening = np.round(intervals.rr_ms[:FINGERPRINT_BEATS]).astype("<i8")
            self.fingerprints.add(hashlib.sha256(opening.tobytes()).hexdigest()[:8])
        for window in windows(intervals):
            row = Monitor(60, clean).process(window.rr_ms, window.gap_s)[-1]
            if row["status"] in (Status.OK.word, Status.ACTIVITY.word):
                self.minutes.setdefault(condition, []).append(row)
            else:
                self.poor_minutes += 1

    def features(self, condition: str) -> Floats:
        """Return a row of features for each clean minute of the condition."""
        return np.array([to_features(row) for row in self.minutes.get(condition, [])])

    @property
    def can_be_scored(self) -> bool:
        """Whether there is a minute of rest for the baseline, and another and one of stress to compare with it."""
        return len(self.minutes.get(REST, [])) >= 2 and STRESS in self.minutes


def read_cohort(folders: Sequence[Path], clean: str = "auto", request: Request | None = None) -> list[Person]:
    """Read everyone who has a clean minute of rest; a folder is a study."""
    found: dict[tuple[Path, str], list[Segment]] = {}
    for path in _files(folders):
        if intervals := _read_beats(path, request or Request()):
            labelled = cut_at(intervals, intervals.labels)
            whole_session = {REST, STRESS} <= {condition_of(each.name) for each in labelled}
            name, condition = split_name(path.name.partition(".")[0], whole_session=whole_session)
            segments = labelled or [Segment(condition, intervals)]
            found.setdefault((path.parent, name), []).extend(segments)

    people = []
    for (folder, name), segments in found.items():
        named = [(condition_of(segment.name), segment.intervals) for segment in segments if segment.name]
        person = Person(folder.name, name)
        if any(condition == REST for condition, _ in named):
            for condition, intervals in named:
                person.add(condition, intervals, clean)
        if REST in person.minutes:
            people.append(person)
    if not people:
        raise InputError("no clean minute labelled rest was found; name files as PERSON_rest.csv and PERSON_stress.csv")
    if left_out := sorted({name for _, name in found} - {person.name for person in people}):
        log.info(
            "left out %s with no clean minute labelled rest: %s", counted(len(left_out), "subject"), ", ".join(left_out)
        )
    conditions = Counter(condition for person in people for condition in person.minutes)
    log.info("found %s: %s", counted(len(people), "subject"), ", ".join(person.name for person in people))
    log.info("conditions: %s", ", ".join(f"{name} ({count})" for name, count in conditions.items()))
    return people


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


def _read_beats(path: Path, request: Request) -> Intervals | None:
    try:
        intervals = read(path, request)
    except InputError as error:
        log.warning("skipped %s", error)
        return None
    for warning in (*intervals.warnings, *["it is simulated, so it is no evidence"] * intervals.simulated):
        log.warning("%s: %s", path, warning)
    return None if intervals.made_up else intervals


def condition_of(label: str) -> str:
    """Return the label in lower case, with synonyms such as "baseline" and "task" turned into rest and stress."""
    return _SYNONYMS.get(label.lower(), label.lower())


def _files(folders: Sequence[Path]) -> Iterator[Path]:
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"{folder}: not a folder")
    # Nobody may count twice, or they would be scored by weights fitted on themselves.
    paths = {path for folder in folders for path in folder.resolve().rglob("[!.]*") if path.is_file()}
    yield from (path for path in sorted(paths) if path.suffix.lower() not in (".md", ".hea", ".dat"))
