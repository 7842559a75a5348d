"""The alert, and the episodes that alerts form. Both run on beat time."""

import math

from monitor.core.settings import UNSCORED_GRACE_S, AlertSettings
from monitor.engine.jit import kernel
from monitor.engine.scoring.habits import FIRST_MINUTES
from monitor.engine.scoring.reference import FEWEST_MINUTES
from monitor.engine.state import State

PATIENCE_S = 170.0  # The time that a score just at `start_from` must last.
PAUSE_S = 240.0  # A stress is taken to go on through a dip, or a time without a score, that is no longer than this.
EPISODE_S = 600.0  # Alerts that are closer together are one episode.
PATIENCE_BY_SENSITIVITY = {"low": 1.5, "normal": 1.0, "high": 1 / 1.5}


class Alerts(State):
    """The settings of the alert, whether it is on, and how near it is to switching."""

    start_from: float
    start_after_s: float
    end_below: float
    end_after_s: float
    cool_down_s: float
    adaptive: bool  # Patience and episodes belong to the adaptive score.
    patience_s: float

    active: bool
    repeat: bool  # The alert that is on continues an episode.
    crossing: bool  # The fast score is on the side that would switch the alert,
    crossed_ms: float  # and has been since then.
    evidence_s: float  # The time since it was last under `start_from`, weighted by how high it was.
    ended_ms: float
    quiet_until_ms: float
    carried_until_ms: float  # An episode from before a restart is open until then.


def set_up_alerts(alerts: Alerts, settings: AlertSettings, *, adaptive: bool) -> None:
    """Give the kernels their settings."""
    for name in Alerts.__annotations__.keys() & settings.__struct_fields__:
        setattr(alerts, name, getattr(settings, name))
    alerts.start_from, alerts.adaptive = settings.alert_from, adaptive
    alerts.patience_s = PATIENCE_BY_SENSITIVITY[settings.sensitivity] * PATIENCE_S if adaptive else 0.0


def episode_until_ms(alerts: Alerts, now_ms: float) -> float:
    """Return the time until which a new alert would continue an episode, if the monitor stopped now."""
    ended_ms = now_ms if alerts.active else alerts.ended_ms if alerts.adaptive else -math.inf
    return float(max(ended_ms + 1000 * EPISODE_S, alerts.carried_until_ms))


@kernel
def follow_alert(alerts: Alerts, score_fast: float, known_minutes: float, passed_s: float, now_ms: float) -> bool:
    """Start or end the alert, given a scored beat and the time since the last one. Return whether it starts."""
    if score_fast < alerts.start_from or passed_s > PAUSE_S:
        alerts.evidence_s = 0.0
    else:
        # Height hurries an alert less and less, since a startle or a flight of stairs is high too, but short.
        haste = 1 + math.log1p(_log_odds(score_fast) - _log_odds(alerts.start_from))
        alerts.evidence_s += min(passed_s, UNSCORED_GRACE_S) * haste
    crossing = score_fast < alerts.end_below if alerts.active else score_fast >= alerts.start_from
    if crossing and not alerts.crossing:
        alerts.crossed_ms = now_ms
    alerts.crossing = crossing
    hold_s = alerts.end_after_s if alerts.active else alerts.start_after_s
    if not crossing or now_ms - alerts.crossed_ms < 1000 * hold_s:
        return False
    if alerts.active:
        end_alert(alerts, now_ms, True)
    elif now_ms >= alerts.quiet_until_ms and _is_convincing(alerts, known_minutes):
        alerts.active, alerts.crossing = True, False
        alerts.repeat = alerts.adaptive and now_ms - alerts.ended_ms < 1000 * EPISODE_S
        alerts.repeat, alerts.carried_until_ms = alerts.repeat or now_ms < alerts.carried_until_ms, 0.0
    return alerts.active


@kernel
def end_alert(alerts: Alerts, now_ms: float, recovered: bool) -> None:
    """End the alert, if there is one. An adaptive one that is only cut off has no cool-down, and so comes back."""
    if alerts.active:
        alerts.ended_ms = now_ms
        if recovered or not alerts.adaptive:
            alerts.quiet_until_ms = now_ms + 1000 * alerts.cool_down_s
    alerts.active = alerts.repeat = alerts.crossing = False


@kernel
def is_stressed(alerts: Alerts, rise: float, now_ms: float) -> bool:
    """Whether an alert is on, or the heart is still up in the pause after one."""
    return alerts.active or (rise > 0 and now_ms - alerts.ended_ms < 1000 * PAUSE_S)


@kernel
def _is_convincing(alerts: Alerts, known_minutes: float) -> bool:
    """Patience comes with knowing the wearer's day, so that a short task just after a first baseline still alerts."""
    share = (known_minutes - FEWEST_MINUTES) / (FIRST_MINUTES - FEWEST_MINUTES)
    return alerts.evidence_s >= alerts.patience_s * min(share, 1.0)


@kernel
def _log_odds(score: float) -> float:
    bounded = min(max(score, 1e-6), 100 - 1e-6)
    return math.log(bounded / (100 - bounded))
