"""How much of a minute's arousal the wearer's movement explains.

This is the idea of Myrtek's "additional heart rate", with a slope that is learned as the day goes.
Movement comes in its source's own unit, so nothing here depends on that unit.
"""

import math

from monitor.engine.jit import kernel
from monitor.engine.scoring.habits import Known
from monitor.engine.state import State

HALF_LIFE_S = 45.0  # The heart follows the body with a lag, and a feature spans a minute.
HALF_TRUSTED_MINUTES = 20.0
MEMORY_MINUTES = 480.0
LATELY_MINUTES = 15.0
FAINT_SHARE = 0.1  # Changes in effort below this share of the usual are too faint to give a slope.
LOOSENING = 0.7  # The share of the spread that grows in step with effort.


class Effort(State):
    level: float  # Smoothed, and drawn to the usual level while movement is unknown.
    is_known: bool
    started: bool
    followed_ms: float
    # The slope is taken from changes against these running means, so that the time of day does not enter it.
    lately_minutes: float
    lately_level: float
    lately_arousal: float


@kernel
def follow_movement(effort: Effort, known: Known, movement: float, now_ms: float) -> None:
    """Take in one beat's movement, which is NaN if it is unknown."""
    effort.is_known = not math.isnan(movement)
    target = math.sqrt(movement) if effort.is_known else known.usual_effort
    kept = 0.5 ** ((now_ms - effort.followed_ms) / (1000 * HALF_LIFE_S)) if effort.started else 0.0
    effort.level = target + kept * (effort.level - target)
    effort.followed_ms = now_ms
    effort.started = effort.started or effort.is_known


@kernel
def explained(effort: Effort, known: Known) -> float:
    """The arousal that this effort adds to that of the usual effort. It is negative in stillness."""
    variance = known.effort_variance + (FAINT_SHARE * known.usual_effort) ** 2
    if known.effort_covariance <= 0 or variance <= 0:
        return 0.0
    return _trust(known) * known.effort_covariance / variance * (effort.level - known.usual_effort)


@kernel
def looseness(effort: Effort, known: Known) -> float:
    """How many times the usual spread is to be allowed at this effort. A moving body is harder to predict."""
    if known.usual_effort <= 0:
        return 1.0
    return 1 + _trust(known) * LOOSENING * (effort.level / known.usual_effort - 1)


@kernel
def learn_slope(effort: Effort, known: Known, arousal: float, drowsy: bool) -> None:
    """Take in a waking minute, if its movement is known. A `drowsy` one does not count toward the usual effort."""
    if not effort.is_known:
        return
    if effort.lately_minutes == 0:
        effort.lately_level, effort.lately_arousal = effort.level, arousal
    effort.lately_minutes += 1
    known.movement_minutes += 1
    more_effort, more_arousal = effort.level - effort.lately_level, arousal - effort.lately_arousal
    rate = 1 / min(known.movement_minutes, MEMORY_MINUTES)
    if not drowsy or known.movement_minutes == 1:
        known.usual_effort += rate * (effort.level - known.usual_effort)
    known.effort_variance += rate * (more_effort * more_effort - known.effort_variance)
    known.effort_covariance += rate * (more_effort * more_arousal - known.effort_covariance)
    effort.lately_level += more_effort / min(effort.lately_minutes, LATELY_MINUTES)
    effort.lately_arousal += more_arousal / min(effort.lately_minutes, LATELY_MINUTES)


def forget_movement(effort: Effort, known: Known) -> None:
    """Start again, for a source with another unit."""
    known.movement_minutes = known.usual_effort = known.effort_variance = known.effort_covariance = 0.0
    effort.lately_minutes = effort.level = 0.0
    effort.started = False


@kernel
def _trust(known: Known) -> float:
    return known.movement_minutes / (known.movement_minutes + HALF_TRUSTED_MINUTES)
