"""Level bands and the alert. Both have hysteresis, and both run on beat time."""

import math

from monitor.core.reading import Level
from monitor.core.settings import UNSCORED_GRACE_S, AlertSettings
from monitor.engine.jit import kernel
from monitor.engine.state import Byte, State

# The time that a score just at `start_from` must last. Each log-odds above it counts that time once more.
PATIENCE_S = 270.0
# Patience comes with knowing the wearer's day, so that a short task just after a baseline still alerts.
PATIENT_FROM_MINUTES = 8.0
PATIENT_AT_MINUTES = 23.0
EVIDENCE_KEPT_S = 60.0  # Through a time without a score.
EPISODE_CALM_S = 120.0  # The calm that closes an episode,
EPISODE_BREAK_S = 900.0  # and the time without a score that does.
# By sensitivity: the factors on the odds of `start_from`, and on the patience.
SENSITIVITIES = {"low": (2.0, 1.5), "normal": (1.0, 1.0), "high": (1 / 1.5, 1 / 1.5)}


class Alerts(State):
    start_from: float
    start_after_s: float
    end_below: float
    end_after_s: float
    cool_down_s: float
    moderate_from: float
    high_from: float
    level_hysteresis: float
    patience_s: float
    episode_calm_s: float

    level: Byte
    active: bool
    crossing: bool  # The fast score is on the side that would switch the alert,
    crossed_ms: float  # and has been since then.
    evidence_s: float  # The time at or over `start_from`, weighted by how high the score was.
    calm_owed_s: float  # Until the last alert's episode is over.
    scored_ms: float
    quiet_until_ms: float


def set_up_alerts(alerts: Alerts, settings: AlertSettings, *, adaptive: bool) -> None:
    """Give the kernels their settings. Patience and episodes belong to the adaptive score."""
    for name in Alerts.__annotations__.keys() & settings.__struct_fields__:
        setattr(alerts, name, getattr(settings, name))
    odds_factor, patience_factor = SENSITIVITIES[settings.sensitivity]
    if odds_factor != 1:
        raised = odds_factor * settings.start_from
        alerts.start_from = max(100 * raised / (raised + 100 - settings.start_from), settings.end_below)
    alerts.patience_s = patience_factor * PATIENCE_S if adaptive else 0.0
    alerts.episode_calm_s = min(settings.cool_down_s, EPISODE_CALM_S) if adaptive else 0.0


@kernel
def follow_level(alerts: Alerts, score: float) -> None:
    """Enter a level at its threshold, and leave it only `level_hysteresis` below that."""
    high_slack = alerts.level_hysteresis if alerts.level == Level.HIGH.value else 0.0
    moderate_slack = alerts.level_hysteresis if alerts.level >= Level.MODERATE.value else 0.0
    if score >= alerts.high_from - high_slack:
        alerts.level = Level.HIGH.value
    elif score >= alerts.moderate_from - moderate_slack:
        alerts.level = Level.MODERATE.value
    else:
        alerts.level = Level.LOW.value


@kernel
def follow_alert(alerts: Alerts, score_fast: float, known_minutes: float, now_ms: float) -> None:
    """Start or end the alert, given a scored beat's fast score."""
    passed_s, alerts.scored_ms = (now_ms - alerts.scored_ms) / 1000, now_ms
    _follow_episode(alerts, score_fast, passed_s)
    crossing = score_fast < alerts.end_below if alerts.active else score_fast >= alerts.start_from
    if crossing and not alerts.crossing:
        alerts.crossed_ms = now_ms
    if alerts.active or not crossing or passed_s > EVIDENCE_KEPT_S:
        alerts.evidence_s = 0.0
    elif alerts.crossing:
        alerts.evidence_s += passed_s * (1 + _log_odds(score_fast) - _log_odds(alerts.start_from))
    alerts.crossing = crossing
    hold_s = alerts.end_after_s if alerts.active else alerts.start_after_s
    if not crossing or now_ms - alerts.crossed_ms < 1000 * hold_s:
        return
    if alerts.active:
        end_alert(alerts, now_ms)
    elif now_ms >= alerts.quiet_until_ms and alerts.calm_owed_s <= 0 and _is_convincing(alerts, known_minutes):
        alerts.active, alerts.crossing = True, False


@kernel
def go_unscored(alerts: Alerts, now_ms: float) -> None:
    """Let an alert outlive a dropout of a few seconds, and no more."""
    if now_ms - alerts.scored_ms >= 1000 * UNSCORED_GRACE_S:
        alerts.level = Level.NONE.value
        end_alert(alerts, now_ms)


@kernel
def end_alert(alerts: Alerts, now_ms: float) -> None:
    """End the alert, if there is one, and start its cool-down."""
    if alerts.active:
        alerts.quiet_until_ms = now_ms + 1000 * alerts.cool_down_s
        alerts.calm_owed_s = alerts.episode_calm_s
    alerts.active = alerts.crossing = False


@kernel
def _follow_episode(alerts: Alerts, score_fast: float, passed_s: float) -> None:
    """An episode has one alert. It goes on through a dropout, and through a dip that does not last."""
    if alerts.calm_owed_s <= 0:
        return
    if passed_s > EPISODE_BREAK_S:
        alerts.calm_owed_s = 0.0
    elif score_fast >= alerts.start_from:
        alerts.calm_owed_s = alerts.episode_calm_s
    elif score_fast < alerts.end_below:
        alerts.calm_owed_s -= passed_s


@kernel
def _is_convincing(alerts: Alerts, known_minutes: float) -> bool:
    share = (known_minutes - PATIENT_FROM_MINUTES) / (PATIENT_AT_MINUTES - PATIENT_FROM_MINUTES)
    return alerts.evidence_s >= alerts.patience_s * min(share, 1.0)


@kernel
def _log_odds(score: float) -> float:
    bounded = min(max(score, 1e-6), 100 - 1e-6)
    return math.log(bounded / (100 - bounded))
