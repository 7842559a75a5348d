"""Whether the wearer is too active to be scored: walking, settling after a walk, or at an exercise's heart rate."""

from monitor.engine.jit import kernel
from monitor.engine.state import State

HYSTERESIS_BPM = 5.0
SETTLING_S = 120.0  # A minute for the heart to slow down, and the minute that is then scored.


class Activity(State):
    from_bpm: float
    exerting: bool
    settled_ms: float  # The beat time at which the last walk is far enough behind.


@kernel
def follow_walking(activity: Activity, walking: float, now_ms: float) -> bool:
    """Return whether the wearer walks, or has stopped too recently to be scored."""
    if walking == 1:
        activity.settled_ms = now_ms + 1000 * SETTLING_S
    return now_ms < activity.settled_ms


@kernel
def follow_heart_rate(activity: Activity, hr_bpm: float) -> bool:
    """Return whether the last minute's heart rate is that of exertion."""
    activity.exerting = hr_bpm >= activity.from_bpm - (HYSTERESIS_BPM if activity.exerting else 0.0)
    return activity.exerting
