"""Level bands and the alert. Both have hysteresis, and both run on beat time."""

from monitor.core.reading import Level
from monitor.core.settings import UNSCORED_GRACE_S, AlertSettings
from monitor.engine.jit import kernel
from monitor.engine.state import Byte, State


class Alerts(State):
    start_from: float
    start_after_s: float
    end_below: float
    end_after_s: float
    cool_down_s: float
    moderate_from: float
    high_from: float
    level_hysteresis: float
    level: Byte
    active: bool
    crossing: bool  # The fast score is on the side that would switch the alert,
    crossed_ms: float  # and has been since then.
    scored_ms: float
    quiet_until_ms: float


def set_up_alerts(alerts: Alerts, settings: AlertSettings) -> None:
    """Copy every alert setting into the state's field of the same name."""
    for name in settings.__struct_fields__:
        setattr(alerts, name, getattr(settings, name))


@kernel
def follow_level(alerts: Alerts, score: float) -> None:
    """Update the level, which is entered at its threshold and left only `level_hysteresis` below it."""
    high_slack = alerts.level_hysteresis if alerts.level == Level.HIGH.value else 0.0
    moderate_slack = alerts.level_hysteresis if alerts.level >= Level.MODERATE.value else 0.0
    if score >= alerts.high_from - high_slack:
        alerts.level = Level.HIGH.value
    elif score >= alerts.moderate_from - moderate_slack:
        alerts.level = Level.MODERATE.value
    else:
        alerts.level = Level.LOW.value


@kernel
def follow_alert(alerts: Alerts, score_fast: float, now_ms: float) -> None:
    """Start or end the alert once the fast score has stayed past its threshold; none starts in a cool-down."""
    alerts.scored_ms = now_ms
    crossing = score_fast < alerts.end_below if alerts.active else score_fast >= alerts.start_from
    if crossing and not alerts.crossing:
        alerts.crossed_ms = now_ms
    alerts.crossing = crossing
    hold_s = alerts.end_after_s if alerts.active else alerts.start_after_s
    if not crossing or now_ms - alerts.crossed_ms < 1000 * hold_s:
        return
    if alerts.active:
        end_alert(alerts, now_ms)
    elif now_ms >= alerts.quiet_until_ms:
        alerts.active, alerts.crossing = True, False


@kernel
def go_unscored(alerts: Alerts, now_ms: float) -> None:
    """Note a time without a score, which ends the level and the alert once it lasts more than a few seconds."""
    if now_ms - alerts.scored_ms >= 1000 * UNSCORED_GRACE_S:
        alerts.level = Level.NONE.value
        end_alert(alerts, now_ms)


@kernel
def end_alert(alerts: Alerts, now_ms: float) -> None:
    """Clear the alert and any pending crossing, and start the cool-down if an alert was active."""
    if alerts.active:
        alerts.quiet_until_ms = now_ms + 1000 * alerts.cool_down_s
    alerts.active = alerts.crossing = False
