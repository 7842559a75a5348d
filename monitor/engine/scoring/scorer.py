"""From a minute's features to the status, the two scores, the level and the alert of a reading."""

import numpy as np

from monitor.core.intervals import Floats
from monitor.core.reading import BaselineKind, Level, Status
from monitor.core.settings import AlertSettings, EngineSettings
from monitor.engine.jit import kernel
from monitor.engine.scoring.activity import Activity, follow_heart_rate, follow_walking
from monitor.engine.scoring.alerts import Alerts, follow_alert, follow_level, go_unscored, set_up_alerts
from monitor.engine.scoring.average import Average, include, set_up_average
from monitor.engine.scoring.day import Day, follow_time, gain_for, lasting_arousal, learn_minute, passing_arousal
from monitor.engine.scoring.effort import follow_movement
from monitor.engine.scoring.features import FEATURES, Minute
from monitor.engine.scoring.model import Model
from monitor.engine.scoring.reference import Reference, arousal_over, learn, rate_for
from monitor.engine.state import Byte, State
from monitor.engine.window.row import Row

POOR_SIGNAL_HOLD_S = 5.0  # So that a borderline signal does not flicker.
CALM_BELOW = 40.0  # The fast score of a minute that a baseline takes in when the score does not adapt,
FIRST_CALM_BELOW = 70.0  # and the same, in any case, while the population is still the reference.


class Grading(State):
    """How a score came about: its log-odds are the intercept + `gain` × (arousal − `expected`)."""

    expected: float
    gain: float


class Scorer(State):
    minute: Minute
    average: Average
    reference: Reference
    day: Day
    activity: Activity
    alerts: Alerts
    grading: Grading
    fast_grading: Grading
    adaptive: bool
    intercept: float
    population_gain: float
    poor_until_ms: float
    learning_due_ms: float
    held_status: Byte  # Paused or calibrating, as the session says; else OK.


def set_up_scorer(scorer: Scorer, engine: EngineSettings, alerts: AlertSettings, model: Model) -> None:
    """Give the kernels their settings. The baseline and the habits are loaded apart from these."""
    set_up_average(scorer.average, engine.window_s)
    set_up_alerts(scorer.alerts, alerts, adaptive=engine.adaptive)
    scorer.activity.from_bpm, scorer.adaptive = engine.activity_bpm, engine.adaptive
    scorer.intercept, scorer.population_gain = model.intercept, model.population_gain


def contributions(scorer: Scorer, *, fast: bool) -> dict[str, float]:
    """The terms of the latest score's log-odds. What is expected of the wearer comes off the heart rate's."""
    reference = scorer.reference
    features, grading = (
        (scorer.minute.features, scorer.fast_grading) if fast else (scorer.average.features, scorer.grading)
    )
    terms = reference.weights * (features - reference.features)
    terms[FEATURES.index("hr_bpm")] -= grading.expected
    shown = np.flatnonzero((reference.weights != 0) | (terms != 0))
    return {FEATURES[place]: float(grading.gain * terms[place]) for place in shown}


@kernel
def score(scorer: Scorer, signal: Status, now_ms: float, row: Row) -> None:
    """Fill in the row's score. `signal` says whether `scorer.minute` can carry one."""
    alerts, day = scorer.alerts, scorer.day
    follow_movement(day.effort, day.known, row.movement, now_ms)
    row.status = _status(scorer, signal, row.walking, now_ms)
    if row.status == Status.OK.value:
        _adapt(scorer, now_ms)
        average, passing = scorer.average, passing_arousal(day)
        include(average, scorer.minute.features, passing, now_ms)
        row.score = _grade(scorer, average.features, average.passing, scorer.grading)
        row.score_fast = _grade(scorer, scorer.minute.features, passing, scorer.fast_grading)
        follow_level(alerts, row.score)
        follow_alert(alerts, row.score_fast, day.known.minutes, now_ms)
        row.level = alerts.level
    else:
        row.score = row.score_fast = np.nan
        row.level = Level.NONE.value
        if row.status == Status.ACTIVITY.value:
            day.active_ms = now_ms
        go_unscored(alerts, now_ms)
    row.alert = alerts.active
    row.baseline = scorer.reference.kind


@kernel
def _grade(scorer: Scorer, features: Floats, passing: float, grading: Grading) -> float:
    """The score of these features, of whose arousal `passing` is due to movement."""
    grading.expected = lasting_arousal(scorer.day) + passing
    surplus = arousal_over(scorer.reference, features) - grading.expected
    if scorer.reference.kind == BaselineKind.POPULATION.value:
        grading.gain = scorer.population_gain
    else:
        grading.gain = gain_for(scorer.day, surplus) if scorer.adaptive else 1.0
    return float(100 / (1 + np.exp(-(scorer.intercept + grading.gain * surplus))))


@kernel
def _status(scorer: Scorer, signal: Status, walking: float, now_ms: float) -> int:
    on_foot = follow_walking(scorer.activity, walking, now_ms)
    if scorer.held_status != Status.OK.value:
        return int(scorer.held_status)
    if on_foot:
        return Status.ACTIVITY.value
    if signal == Status.POOR_SIGNAL:
        scorer.poor_until_ms = now_ms + 1000 * POOR_SIGNAL_HOLD_S
    if signal != Status.OK:
        return signal.value
    if now_ms < scorer.poor_until_ms:
        return Status.POOR_SIGNAL.value
    return Status.ACTIVITY.value if follow_heart_rate(scorer.activity, scorer.minute.row.hr_bpm) else Status.OK.value


@kernel
def _adapt(scorer: Scorer, now_ms: float) -> None:
    """Learn from the last minute, once it no longer overlaps the one that was learned from before."""
    reference, features = scorer.reference, scorer.minute.features
    is_new = reference.kind == BaselineKind.POPULATION.value
    adapting = scorer.adaptive and not is_new
    if adapting:
        follow_time(scorer.day, arousal_over(reference, features), now_ms)
    if now_ms < scorer.learning_due_ms:
        return
    scorer.learning_due_ms = now_ms + 60_000
    if adapting:
        learn_minute(scorer.day, reference, features, scorer.alerts.active)
    elif reference.kind != BaselineKind.PERSONAL.value:
        calm = _grade(scorer, features, 0.0, scorer.fast_grading) < (FIRST_CALM_BELOW if is_new else CALM_BELOW)
        reference.minutes += calm
        learn(reference, features, rate_for(reference.minutes, calm))
