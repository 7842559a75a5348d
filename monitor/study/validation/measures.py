"""One person's score, change of heart rate and indices in each condition."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.intervals import Floats
from monitor.core.reading import INDICES, QUANTITIES, Quantity
from monitor.engine.scoring.model import Model
from monitor.engine.stream.cleaned_recording import CleanedRecording
from monitor.study.analysis.hindsight import mean_score, scores_in_hindsight
from monitor.study.analysis.own_rest import OwnRest, hr_change_pct
from monitor.study.analysis.results import GENERAL
from monitor.study.analysis.segments import part
from monitor.study.validation.cohort import Person, Trial

HEART_RATE_ALONE = "hr_change_pct"
MEASURES: dict[str, Quantity] = {
    "score": QUANTITIES["score"],
    HEART_RATE_ALONE: GENERAL[HEART_RATE_ALONE]._replace(label="HR change alone"),
    **{name: QUANTITIES[name] for name in INDICES},
}


class Measured(NamedTuple):
    """A measure in one condition of one person. NaN is unknown."""

    minutes: Floats  # Of each clean minute.
    value: float  # Of the condition. The score and the change of heart rate are those that `analyze` gives it.


Measures = dict[str, dict[str, Measured]]  # By condition, and then by name.


def measures_of(person: Person, model: Model | None) -> Measures:
    """Return every measure in each condition that has a clean minute. Without a model, there is no score."""
    found: Measures = {}
    for condition, rows in person.minutes.items():
        columns = {name: np.array([row[name] for row in rows]) for name in INDICES}
        found[condition] = {name: Measured(each, _mean(each)) for name, each in columns.items()}
        found[condition] |= dict.fromkeys(("score", HEART_RATE_ALONE), Measured(np.full(len(rows), np.nan), np.nan))
    if rest := person.rest:
        for condition, own in found.items():
            trials = [each for each in person.trials if each.segment.name == condition]
            own[HEART_RATE_ALONE] = _changes(trials, rest, own["hr_bpm"].minutes)
        for condition, scores in _scores(person, rest, model).items() if model else ():
            found[condition]["score"] = scores
    return found


def _scores(person: Person, rest: OwnRest, model: Model) -> dict[str, Measured]:
    played = {each: rest.readings_of(each, model) for each in {trial.recording for trial in person.trials}}
    found = {}
    for condition in person.minutes:
        minutes, readings, scores = [], [], []
        for recording, segment, ends in (each for each in person.trials if each.segment.name == condition):
            is_own_baseline = recording is rest.recording and segment == rest.segment and not rest.is_held_out
            minutes.append(played[recording]["score_minute"][ends] * (np.nan if is_own_baseline else 1))
            readings.append(played[recording][segment.first : segment.end])
            scores.append(scores_in_hindsight(readings[-1]))
        found[condition] = Measured(
            np.concatenate(minutes), mean_score(np.concatenate(readings), np.concatenate(scores))
        )
    return found


def _changes(trials: Sequence[Trial], rest: OwnRest, minutes_bpm: Floats) -> Measured:
    resting_bpm = np.concatenate([rest.resting_bpm(each.recording)[each.minute_ends] for each in trials])
    beats = (part(recording, segment.first, segment.end) for recording, segment, _ in trials)
    usable_ms = np.concatenate([CleanedRecording.of(each, rest.settings.engine.clean).usable_ms for each in beats])
    change_pct = hr_change_pct(60_000 / usable_ms.mean(), rest.baseline.indices["hr_bpm"])
    return Measured(hr_change_pct(minutes_bpm, resting_bpm), float(change_pct))


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan
