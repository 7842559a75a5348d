"""The steadying of the fast score, and the levels. A level follows its number, so the two never disagree."""

from monitor.core.reading import Level
from monitor.engine.jit import kernel
from monitor.engine.state import Byte, State

HALF_LIFE_S = 12.0  # A minute's score swings by tens of points as single breaths enter and leave it.


class Levels(State):
    """The thresholds of the levels, the present level of each score, and the fast score as it is shown."""

    moderate_from: float
    high_from: float
    level_hysteresis: float

    slow: Byte
    fast: Byte
    steadied: float


@kernel
def steady(levels: Levels, score_minute: float, passed_s: float, at_once: bool) -> float:
    """Move the fast score toward the last minute's, and return it. After a time without a score it starts afresh."""
    kept = 0.0 if at_once or levels.fast == Level.NONE.value else 0.5 ** (passed_s / HALF_LIFE_S)
    levels.steadied = score_minute + kept * (levels.steadied - score_minute)
    return levels.steadied


@kernel
def follow_levels(levels: Levels, score: float, score_fast: float) -> None:
    """Update both levels for a scored beat."""
    levels.slow, levels.fast = _level_after(levels, levels.slow, score), _level_after(levels, levels.fast, score_fast)


@kernel
def _level_after(levels: Levels, level: int, score: float) -> int:
    """Enter a level at its threshold, and leave it only `level_hysteresis` below that."""
    if score >= levels.high_from - (levels.level_hysteresis if level == Level.HIGH.value else 0.0):
        return Level.HIGH.value
    if score >= levels.moderate_from - (levels.level_hysteresis if level >= Level.MODERATE.value else 0.0):
        return Level.MODERATE.value
    return Level.LOW.value
