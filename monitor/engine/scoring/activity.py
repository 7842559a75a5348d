"""Whether the wearer is too active to be scored, and how much of a rise their last activity may have left.

That leftover is called the afterglow. It is in the units of a rise, and grows with how long and how hard they move.
"""

import math

from monitor.core.settings import UNSCORED_GRACE_S
from monitor.engine.jit import kernel
from monitor.engine.scoring.effort import VIGOROUS
from monitor.engine.state import State

HYSTERESIS_BPM = 5.0
AFTERGLOW_A_SECOND = 0.07  # Of an ordinary walk.
AFTERGLOW_FADES_S = 600.0
STEPS_WITHIN_S = 10.0  # Of an absence. An accelerometer takes some seconds to start again on a new link.
# Without an expected heart rate, scoring waits after a walk: a minute for it to wear off, and a minute to be scored.
SETTLING_S = 120.0


class Activity(State):
    """This class tracks whether the wearer is exerting themselves, and how much recent activity still lingers."""

    from_bpm: float
    exerting: bool
    afterglow: float
    settled_ms: float
    steps_until_ms: float  # An absence that begins before this began on foot.
    absence_s: float  # The last time without beats, for as long as it may yet prove to have ended on foot,
    returned_ms: float  # and when it ended.


@kernel
def follow_dose(activity: Activity, walking: float, vigour: float, passed_s: float, now_ms: float) -> bool:
    """Update the afterglow, and return whether the wearer is on foot.

    `vigour` is 1 at the least movement of a walk, and NaN if it is unknown.
    """
    on_foot = walking == 1 or (math.isnan(walking) and vigour > 1)
    if activity.afterglow > 0:
        activity.afterglow *= math.exp(-passed_s / AFTERGLOW_FADES_S)
    _follow_absence(activity, on_foot, passed_s, now_ms)
    if on_foot or (activity.exerting and vigour > 1):
        hardness = min(vigour, VIGOROUS) if vigour > 1 else 1.0
        activity.afterglow += AFTERGLOW_A_SECOND * hardness * min(passed_s, UNSCORED_GRACE_S)
    return on_foot


@kernel
def _follow_absence(activity: Activity, on_foot: bool, passed_s: float, now_ms: float) -> None:
    """Count a time without beats as a walk if it begins or ends on foot, since that is how people leave a link."""
    left_on_foot = False
    if passed_s > UNSCORED_GRACE_S:
        activity.absence_s, activity.returned_ms = passed_s - UNSCORED_GRACE_S, now_ms
        left_on_foot = now_ms - 1000 * passed_s < activity.steps_until_ms
    if activity.absence_s > 0 and (left_on_foot or on_foot) and now_ms - activity.returned_ms < 1000 * STEPS_WITHIN_S:
        lasting_s = -AFTERGLOW_FADES_S * math.expm1(-activity.absence_s / AFTERGLOW_FADES_S)
        activity.afterglow, activity.absence_s = activity.afterglow + AFTERGLOW_A_SECOND * lasting_s, 0.0
    if on_foot:
        activity.steps_until_ms = now_ms + 1000 * STEPS_WITHIN_S


@kernel
def follow_recovery(activity: Activity, rise: float) -> None:
    """Cap the afterglow at the present rise, so that a later rise is not put down to the earlier activity."""
    activity.afterglow = min(activity.afterglow, max(rise, 0.0))


@kernel
def is_settling(activity: Activity, walking: float, now_ms: float) -> bool:
    """Whether the wearer walks, or did within `SETTLING_S`."""
    if walking == 1:
        activity.settled_ms = now_ms + 1000 * SETTLING_S
    return now_ms < activity.settled_ms


@kernel
def follow_heart_rate(activity: Activity, hr_bpm: float, is_still: bool) -> bool:
    """Return whether the last minute's heart rate shows exertion; never so if the wearer is known to be still."""
    activity.exerting = not is_still and hr_bpm >= activity.from_bpm - (HYSTERESIS_BPM if activity.exerting else 0.0)
    return activity.exerting
