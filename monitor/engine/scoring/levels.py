"""The levels of the two scores. Both have hysteresis, and that of the fast score is steadied further."""

from monitor.core.reading import Level
from monitor.core.settings import UNSCORED_GRACE_S
from monitor.engine.jit import kernel
from monitor.engine.state import Byte, State

# The fast score must lie beyond a bound by this many points times seconds, so a clear change shows soonest.
STEADYING = 1200.0


class Levels(State):
    """This class holds the thresholds of the levels, and the present level of the slow and the fast score."""

    moderate_from: float
    high_from: float
    level_hysteresis: float

    slow: Byte
    fast: Byte
    pressure: float  # The points times seconds gathered toward a change of the fast level.


@kernel
def follow_levels(levels: Levels, score: float, score_fast: float, passed_s: float, alert_starts: bool) -> None:
    """Update both levels for a scored beat. When an alert starts, the fast level changes at once."""
    levels.slow = _level_after(levels, levels.slow, score)
    wanted = _level_after(levels, levels.fast, score_fast)
    if wanted == levels.fast:
        levels.pressure = 0.0
        return
    levels.pressure += min(passed_s, UNSCORED_GRACE_S) * _points_beyond(levels, score_fast, wanted > levels.fast)
    if levels.pressure >= STEADYING or levels.fast == Level.NONE.value or alert_starts:
        levels.fast, levels.pressure = wanted, 0.0


@kernel
def _level_after(levels: Levels, level: int, score: float) -> int:
    """Enter a level at its threshold, and leave it only `level_hysteresis` below that."""
    if score >= levels.high_from - (levels.level_hysteresis if level == Level.HIGH.value else 0.0):
        return Level.HIGH.value
    if score >= levels.moderate_from - (levels.level_hysteresis if level >= Level.MODERATE.value else 0.0):
        return Level.MODERATE.value
    return Level.LOW.value


@kernel
def _points_beyond(levels: Levels, score: float, upward: bool) -> float:
    """How far the score lies outside the fast level, and never less than the hysteresis."""
    if upward:
        bound = levels.moderate_from if levels.fast == Level.LOW.value else levels.high_from
    else:
        bound = levels.high_from if levels.fast == Level.HIGH.value else levels.moderate_from
    return max(abs(score - bound), levels.level_hysteresis)
