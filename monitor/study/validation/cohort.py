"""Labelled recordings of many people, cut into minutes. docs/study.md gives the layout."""

import hashlib
import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, Intervals, signals_of
from monitor.core.reading import Status
from monitor.core.settings import EngineSettings, Settings
from monitor.core.text import counted
from monitor.engine.scoring.features import to_features
from monitor.engine.session_monitor import SessionMonitor
from monitor.engine.state import as_array
from monitor.engine.stream.stream import MINUTE_S
from monitor.formats import read_each
from monitor.formats.request import Request
from monitor.storage.recordings import CORRECTIONS_SUFFIX
from monitor.study.analysis.own_rest import OwnRest
from monitor.study.analysis.protocol import REST, STRESS, Protocol, condition_of
from monitor.study.analysis.segments import BeatRange, minutes_in, part, spans

FINGERPRINT_BEATS = 30
FIXED_REFERENCE = Settings(engine=EngineSettings(adaptive=False))
log = logging.getLogger(__name__)


class Trial(NamedTuple):
    """One segment of a recording, named by its condition."""

    recording: Intervals
    segment: BeatRange
    minute_ends: list[int]  # The place in the recording of each clean minute's last beat.


@dataclass
class Person:
    """One participant's trials and clean minutes."""

    study: str
    name: str
    settings: Settings
    trials: list[Trial] = field(default_factory=list)
    minutes: dict[str, list[Any]] = field(default_factory=dict)  # By condition, the last reading of each minute.
    poor_minutes: int = 0
    fingerprints: set[str] = field(default_factory=set)  # To recognise a recording under another name.

    def add(self, recording: Intervals, segment: BeatRange) -> None:
        """Keep a trial, with the last reading of each clean minute, and count the poor ones."""
        condition, beats = segment.name, part(recording, segment.first, segment.end)
        self.trials.append(trial := Trial(recording, segment, []))
        if condition in (REST, STRESS) and len(beats) >= FINGERPRINT_BEATS:
            opening = np.round(beats.rr_ms[:FINGERPRINT_BEATS]).astype("<i8")
            self.fingerprints.add(hashlib.sha256(opening.tobytes()).hexdigest()[:8])
        for first, end in minutes_in(beats):
            row = self._last_reading(part(beats, first, end))
            if row["status"] in (Status.OK, Status.ACTIVITY):
                self.minutes.setdefault(condition, []).append(row)
                trial.minute_ends.append(segment.first + end - 1)
            else:
                self.poor_minutes += 1

    def _last_reading(self, minute: Intervals) -> Any:
        engine = EngineSettings(window_s=MINUTE_S, clean=self.settings.engine.clean)
        kept = {name: each for name, each in signals_of(minute).items() if name == "kept"}
        batches = SessionMonitor(engine, self.settings.alerts).push_many(minute.rr_ms, minute.gap_s, kept, flush=True)
        return [as_array(each)[-1:].copy() for each in batches if len(each)][-1][0]

    def beats(self, condition: str) -> list[Intervals]:
        """Return the beats of each trial of the condition."""
        return [part(each.recording, *each.segment[1:]) for each in self.trials if each.segment.name == condition]

    def features(self, condition: str) -> Floats:
        """Return a row of features for each clean minute of the condition."""
        return np.array([to_features(row) for row in self.minutes.get(condition, [])])

    @cached_property
    def rest(self) -> OwnRest | None:
        """The first rest that gives a baseline."""
        for recording, segment, _ in (each for each in self.trials if each.segment.name == REST):
            try:
                return OwnRest(recording, segment, self.settings)
            except InputError as error:
                log.warning("%s: a rest is not used as the baseline: %s", self.name, error)
        return None

    @property
    def can_be_fitted_on(self) -> bool:
        """Whether there is a minute of rest for a baseline, and another and one of stress to compare with it."""
        return len(self.minutes.get(REST, [])) >= 2 and STRESS in self.minutes


def read_cohort(
    paths: Sequence[Path],
    settings: Settings = FIXED_REFERENCE,
    request: Request | None = None,
    sheet: Path | None = None,
) -> list[Person]:
    """Read everyone who has a clean minute of rest; a folder is a study."""
    protocol, files = Protocol(sheet), [each for each in _files(paths) if not (sheet and each == sheet.resolve())]
    found: dict[tuple[Path, str], list[tuple[Intervals, BeatRange]]] = {}
    for path in files:
        for name, recording, segments in _recordings_in(path, request or Request(), protocol):
            found.setdefault((path.parent, name), []).extend((recording, each) for each in segments if each.name)
    protocol.warn_of_unused(files)

    people = []
    for (folder, name), trials in found.items():
        person = Person(folder.name, name, settings)
        trials.sort(key=lambda each: each[1].name.lower() != REST)  # The baseline is a synonym only if it has to be.
        for recording, segment in trials if any(condition_of(each.name) == REST for _, each in trials) else ():
            person.add(recording, segment._replace(name=condition_of(segment.name)))
        if REST in person.minutes:
            people.append(person)
    if not people:
        cure = "give the sheet rows labelled rest" if sheet else "name files as PERSON_rest.csv and PERSON_stress.csv"
        raise InputError(f"no clean minute labelled rest was found; {cure}")
    if left_out := sorted({name for _, name in found} - {person.name for person in people}):
        log.info(
            "left out %s with no clean minute labelled rest: %s", counted(len(left_out), "subject"), ", ".join(left_out)
        )
    conditions = Counter(condition for person in people for condition in person.minutes)
    log.info("found %s: %s", counted(len(people), "subject"), ", ".join(person.name for person in people))
    log.info("conditions: %s", ", ".join(f"{name} ({count})" for name, count in conditions.items()))
    return people


def _recordings_in(
    path: Path, request: Request, protocol: Protocol
) -> Iterator[tuple[str, Intervals, list[BeatRange]]]:
    """Yield the person, the beats and the segments of each recording in a file. One that is unusable is reported."""
    for recording in read_each(path, request):
        try:
            if isinstance(recording, InputError):
                raise recording
            for warning in (*recording.warnings, *["it is simulated, so it is no evidence"] * recording.simulated):
                log.warning("%s: %s", path, warning)
            if recording.corrections:
                log.info("%s: %s", path, recording.description)
            name, condition = protocol.person_and_condition(path, recording)
            segments = protocol.segments_of(path, recording) or spans(recording.labels, len(recording))
        except InputError as error:
            log.warning("skipped %s", error)
            continue
        if not recording.made_up:
            yield name, recording, segments or [BeatRange(condition, 0, len(recording))]


def _files(given: Sequence[Path]) -> Iterator[Path]:
    for each in given:
        if not each.exists():
            raise InputError(f"{each}: there is no such folder or file")
    # Nobody may count twice, or they would be scored by weights fitted on themselves.
    inside = {
        path
        for each in given
        for path in each.resolve().rglob("[!.]*")
        if path.suffix.lower() not in (".md", ".hea", ".dat")
    }
    paths = {path for path in (*inside, *map(Path.resolve, given)) if path.is_file()}
    yield from (path for path in sorted(paths) if not path.name.endswith(CORRECTIONS_SUFFIX))
