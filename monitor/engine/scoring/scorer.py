"""From a minute's features to the status, the two scores, the level and the alert of a reading."""

from typing import Annotated

import numpy as np

from monitor.core.intervals import Floats
from monitor.core.reading import BaselineKind, Level, Status
from monitor.engine.jit import kernel
from monitor.engine.scoring.alerts import Alerts, follow_alert, follow_level, go_unscored
from monitor.engine.scoring.average import Average, include
from monitor.engine.scoring.baseline import Baseline
from monitor.engine.scoring.features import COUNT, FEATURES, Minute, to_features, to_indices
from monitor.engine.scoring.learning import FEWEST_MINUTES, Learner, learn
from monitor.engine.scoring.model import Model
from monitor.engine.state import Byte, State
from monitor.engine.window.row import Row

ACTIVITY_HYSTERESIS_BPM = 5.0
POOR_SIGNAL_HOLD_S = 5.0  # So that a borderline signal does not flicker.
CALM_BELOW = 40.0  # The fast score of a minute that the learned baseline takes in,
FIRST_CALM_BELOW = 70.0  # and the same while the population is still the reference.


class Scorer(State):
    minute: Minute
    average: Average
    learner: Learner
    alerts: Alerts
    reference: Annotated[Floats, COUNT]
    weights: Annotated[Floats, COUNT]
    intercept: float
    gain: float
    activity_bpm: float
    poor_until_ms: float
    kind: Byte
    held_status: Byte  # Paused or calibrating, as the session says; else OK.
    exerting: bool


def load_baseline(scorer: Scorer, baseline: Baseline, model: Model) -> None:
    """Make the baseline the scorer's reference, and restart learning from it; the model supplies what it lacks."""
    weights = model.weights if baseline.weights is None else baseline.weights
    scorer.weights[:] = [weights.get(name, 0.0) for name in FEATURES]
    scorer.intercept = model.intercept
    scorer.gain = model.population_gain if baseline.kind == "population" else 1.0
    scorer.kind = BaselineKind[baseline.kind.upper()]
    scorer.reference[:] = to_features({**model.population, **baseline.indices})
    scorer.learner.features[:] = scorer.reference
    scorer.learner.minutes = max(baseline.minutes, FEWEST_MINUTES) if baseline.kind == "learned" else 0


def learned_baseline(scorer: Scorer, given: Baseline) -> Baseline:
    """Return the scorer's present reference as a learned baseline, with the weights of the given one."""
    indices, minutes = to_indices(scorer.reference), float(scorer.learner.minutes)
    return Baseline(kind="learned", indices=indices, minutes=minutes, weights=given.weights)


def contributions(scorer: Scorer) -> dict[str, float]:
    """The terms of the latest score's log-odds."""
    terms = scorer.gain * scorer.weights * (scorer.average.features - scorer.reference)
    return {FEATURES[place]: float(terms[place]) for place in np.flatnonzero(scorer.weights)}


@kernel
def _score_of(scorer: Scorer, features: Floats) -> float:
    change = 0.0
    for place in range(COUNT):
        change += scorer.weights[place] * (features[place] - scorer.reference[place])
    return float(100 / (1 + np.exp(-(scorer.intercept + scorer.gain * change))))


@kernel
def score(scorer: Scorer, signal: Status, now_ms: float, row: Row) -> None:
    """Fill in the row's score. `signal` says whether `scorer.minute` can carry one."""
    alerts, features = scorer.alerts, scorer.minute.features
    row.status = _status(scorer, signal, now_ms)
    if row.status == Status.OK.value:
        _keep_learning(scorer, now_ms)
        include(scorer.average, features, now_ms)
        row.score = _score_of(scorer, scorer.average.features)
        row.score_fast = _score_of(scorer, features)
        follow_level(alerts, row.score)
        follow_alert(alerts, row.score_fast, now_ms)
        row.level = alerts.level
    else:
        row.score = row.score_fast = np.nan
        row.level = Level.NONE.value
        go_unscored(alerts, now_ms)
    row.alert = alerts.active
    row.baseline = scorer.kind


@kernel
def _status(scorer: Scorer, signal: Status, now_ms: float) -> int:
    if scorer.held_status != Status.OK.value:
        return int(scorer.held_status)
    if signal == Status.POOR_SIGNAL:
        scorer.poor_until_ms = now_ms + 1000 * POOR_SIGNAL_HOLD_S
    if signal != Status.OK:
        return signal.value
    if now_ms < scorer.poor_until_ms:
        return Status.POOR_SIGNAL.value
    slack_bpm = ACTIVITY_HYSTERESIS_BPM if scorer.exerting else 0.0
    scorer.exerting = scorer.minute.row.hr_bpm >= scorer.activity_bpm - slack_bpm
    return Status.ACTIVITY.value if scorer.exerting else Status.OK.value


@kernel
def _keep_learning(scorer: Scorer, now_ms: float) -> None:
    learner, features = scorer.learner, scorer.minute.features
    if scorer.kind == BaselineKind.PERSONAL.value or now_ms < learner.due_ms:
        return
    calm_below = CALM_BELOW if scorer.kind == BaselineKind.LEARNED.value else FIRST_CALM_BELOW
    learn(learner, features, _score_of(scorer, features) < calm_below, now_ms)
    if learner.minutes >= FEWEST_MINUTES:
        scorer.kind, scorer.gain = BaselineKind.LEARNED.value, 1.0
        for place in range(COUNT):
            scorer.reference[place] = learner.features[place]
