"""From a minute's features to the status, the two scores, their levels and the alert of a reading."""

import math

import numpy as np

from monitor.core.intervals import Floats
from monitor.core.reading import BaselineKind, Level, Status
from monitor.core.settings import UNSCORED_GRACE_S, AlertSettings, EngineSettings
from monitor.engine.jit import kernel
from monitor.engine.scoring.activity import Activity, follow_dose, follow_heart_rate, follow_recovery, is_settling
from monitor.engine.scoring.alerts import Alerts, end_alert, follow_alert, is_stressed, set_up_alerts
from monitor.engine.scoring.average import Average, include, set_up_average
from monitor.engine.scoring.effort import follow_movement, is_still, vigour
from monitor.engine.scoring.expectation import (
    MOST_EXPLAINED,
    Expectation,
    follow_time,
    gain_for,
    lasting_rise,
    learn_minute,
    passing_rise,
)
from monitor.engine.scoring.features import FEATURES, Minute
from monitor.engine.scoring.levels import Levels, follow_levels, steady
from monitor.engine.scoring.model import Model
from monitor.engine.scoring.reference import (
    HEART_RATE,
    MOST_TEMPERING,
    UNITS_A_LOG,
    Reference,
    learn,
    rate_for,
    rhythm_over,
    rise_over,
)
from monitor.engine.state import Byte, State
from monitor.engine.window.row import Row

POOR_SIGNAL_HOLD_S = 5.0  # So that a borderline signal does not flicker.
CALM_BELOW = 40.0  # The fast score of a minute that a baseline takes in when the score does not adapt,
FIRST_CALM_BELOW = 70.0  # and the same, in any case, while the population is still the reference.


class Grading(State):
    """How a score came about: its log-odds are the intercept + `gain` × (the term of `rise` + the rhythm's terms)."""

    rise: float  # Over the expected heart rate.
    rhythm_share: float  # Of the rhythm's terms. It is under 1 where they would take off too much.
    gain: float


class Scorer(State):
    """All that the score has learned, and all that it is in the middle of."""

    minute: Minute
    average: Average
    reference: Reference
    expectation: Expectation
    activity: Activity
    alerts: Alerts
    levels: Levels
    grading: Grading
    fast_grading: Grading
    adaptive: bool
    intercept: float
    population_gain: float
    beat_ms: float  # The time of the last beat,
    scored_ms: float  # and of the last that had a score.
    poor_until_ms: float
    learning_due_ms: float
    paced_until_ms: float  # Until then the last minute holds paced breathing, which is no ordinary rest.
    held_status: Byte  # Paused or calibrating, as the session says; else OK.


def set_up_scorer(scorer: Scorer, engine: EngineSettings, alerts: AlertSettings, model: Model) -> None:
    """Give the kernels their settings. The baseline and the habits are loaded apart from these."""
    set_up_average(scorer.average, engine.window_s)
    set_up_alerts(scorer.alerts, alerts, adaptive=engine.adaptive)
    for name in Levels.__annotations__.keys() & alerts.__struct_fields__:
        setattr(scorer.levels, name, getattr(alerts, name))
    scorer.activity.from_bpm, scorer.adaptive = engine.activity_bpm, engine.adaptive
    scorer.intercept, scorer.population_gain = model.intercept, model.population_gain


def contributions(scorer: Scorer, *, fast: bool) -> dict[str, float]:
    """The terms of the latest score's log-odds, each against what is expected of its feature."""
    reference = scorer.reference
    features, grading = (
        (scorer.minute.features, scorer.fast_grading) if fast else (scorer.average.features, scorer.grading)
    )
    changes = grading.rhythm_share * (features - reference.features - scorer.expectation.rhythm)
    changes[HEART_RATE] = grading.rise / UNITS_A_LOG
    terms = grading.gain * reference.weights * changes
    return {FEATURES[place]: float(terms[place]) for place in np.flatnonzero(reference.weights)}


@kernel
def score(scorer: Scorer, signal: Status, now_ms: float, row: Row) -> None:
    """Fill in the row's score. `signal` says whether `scorer.minute` can carry one."""
    alerts, expectation, levels = scorer.alerts, scorer.expectation, scorer.levels
    row.status = _status(scorer, signal, row, now_ms)
    if row.status == Status.OK.value:
        passed_s, scorer.scored_ms = (now_ms - scorer.scored_ms) / 1000, now_ms
        _adapt(scorer, now_ms)
        average, passing = scorer.average, passing_rise(expectation, scorer.activity.afterglow)
        include(average, scorer.minute.features, passing, now_ms)
        row.score = _grade(scorer, average.features, average.passing, scorer.grading)
        row.score_minute = _grade(scorer, scorer.minute.features, passing, scorer.fast_grading)
        row.rise_pct = 100 * math.expm1(scorer.fast_grading.rise / UNITS_A_LOG)
        alert_starts = follow_alert(alerts, row.score_minute, expectation.habits.minutes, passed_s, now_ms)
        # An alert never waits for the number, so the number jumps to the one that raised it.
        row.score_fast = steady(levels, row.score_minute, passed_s, alert_starts or not scorer.adaptive)
        follow_levels(levels, row.score, row.score_fast)
        row.level, row.level_fast = levels.slow, levels.fast
    else:
        row.score = row.score_fast = row.score_minute = row.rise_pct = np.nan
        row.level = row.level_fast = Level.NONE.value
        go_unscored(scorer, now_ms)
    row.alert, row.repeat = alerts.active, alerts.repeat
    row.baseline = scorer.reference.kind


@kernel
def go_unscored(scorer: Scorer, now_ms: float) -> None:
    """Let an alert and the levels outlive a dropout of a few seconds, and no more."""
    if now_ms - scorer.scored_ms >= 1000 * UNSCORED_GRACE_S:
        scorer.levels.slow = scorer.levels.fast = Level.NONE.value
        end_alert(scorer.alerts, now_ms, False)


@kernel
def _is_adapting(scorer: Scorer) -> bool:
    """Nothing can be expected of a wearer whose own rest is not known yet."""
    return scorer.adaptive and scorer.reference.kind != BaselineKind.POPULATION.value


@kernel
def _rise(scorer: Scorer, features: Floats, passing: float) -> float:
    """How far the heart rate lies above the expected one, of which `passing` is due to movement."""
    return rise_over(scorer.reference, features) - lasting_rise(scorer.expectation) - passing


@kernel
def _grade(scorer: Scorer, features: Floats, passing: float, grading: Grading) -> float:
    """Return the score of these features, and note how it came about."""
    reference = scorer.reference
    grading.rise, rhythm = _rise(scorer, features, passing), rhythm_over(reference, features, scorer.expectation.rhythm)
    grading.rhythm_share = -MOST_TEMPERING / rhythm if scorer.adaptive and rhythm < -MOST_TEMPERING else 1.0
    arousal = reference.weights[HEART_RATE] * grading.rise / UNITS_A_LOG + grading.rhythm_share * rhythm
    if reference.kind == BaselineKind.POPULATION.value:
        grading.gain = scorer.population_gain
    else:
        grading.gain = gain_for(scorer.expectation, arousal) if scorer.adaptive else 1.0
    return float(100 / (1 + np.exp(-(scorer.intercept + grading.gain * arousal))))


@kernel
def _status(scorer: Scorer, signal: Status, row: Row, now_ms: float) -> int:
    on_foot = _follow_body(scorer, row, now_ms)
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
    return Status.ACTIVITY.value if _may_be_activity(scorer, row.walking) else Status.OK.value


@kernel
def _follow_body(scorer: Scorer, row: Row, now_ms: float) -> bool:
    """Take in a beat's movement, and return whether the wearer counts as being on foot."""
    effort, habits = scorer.expectation.effort, scorer.expectation.habits
    passed_s, scorer.beat_ms = (now_ms - scorer.beat_ms) / 1000, now_ms
    follow_movement(effort, habits, row.movement, row.walking, passed_s)
    if _is_adapting(scorer):
        return follow_dose(scorer.activity, row.walking, vigour(effort, habits), passed_s, now_ms)
    return is_settling(scorer.activity, row.walking, now_ms)


@kernel
def _may_be_activity(scorer: Scorer, walking: float) -> bool:
    """Whether activity could account for so much of the last minute's heart rate that no score would be honest."""
    activity, expectation = scorer.activity, scorer.expectation
    if activity.afterglow > 0:
        follow_recovery(activity, _rise(scorer, scorer.minute.features, passing_rise(expectation, 0.0)))
    still = scorer.adaptive and is_still(expectation.effort, expectation.habits, walking)
    return follow_heart_rate(activity, scorer.minute.row.hr_bpm, still) or activity.afterglow > MOST_EXPLAINED


@kernel
def _adapt(scorer: Scorer, now_ms: float) -> None:
    """Learn from the last minute, once it no longer overlaps the one that was learned from before."""
    reference, expectation, features = scorer.reference, scorer.expectation, scorer.minute.features
    if _is_adapting(scorer):
        follow_time(expectation, now_ms)
    if now_ms < max(scorer.learning_due_ms, scorer.paced_until_ms):
        return
    scorer.learning_due_ms = now_ms + 60_000
    if _is_adapting(scorer):
        rise = _rise(scorer, features, passing_rise(expectation, scorer.activity.afterglow))
        learn_minute(expectation, reference, features, rise, is_stressed(scorer.alerts, rise, now_ms))
    elif reference.kind != BaselineKind.PERSONAL.value:
        is_new = reference.kind == BaselineKind.POPULATION.value
        calm = _grade(scorer, features, 0.0, scorer.fast_grading) < (FIRST_CALM_BELOW if is_new else CALM_BELOW)
        reference.minutes += calm
        learn(reference, features, rate_for(reference.minutes, calm))
