"""How much of a minute's rise in heart rate the wearer's movement explains.

This is the idea of Myrtek's "additional heart rate", with a slope that is learned as the day goes.
Movement comes in its source's own unit, so nothing here depends on that unit.
"""

import math

from monitor.engine.jit import kernel
from monitor.engine.scoring.habits import FIRST_MINUTES, LATELY_MINUTES, MEMORY_MINUTES, HabitState
from monitor.engine.state import State

HALF_LIFE_S = 30.0  # The heart follows the body with a lag, and a feature spans a minute.
FAINT_SHARE = 0.1  # Changes in effort below this share of the usual are too faint to give a slope.
VIGOROUS = 2.5  # This many times the usual effort is more than gestures.
MOST_SPREAD_FACTOR = 2.0


class Effort(State):
    """This class tracks the wearer's smoothed movement, so that a rise in heart rate can be put down to it."""

    level: float  # Smoothed, and drawn to the usual level while movement is unknown.
    is_known: bool
    started: bool
    # The slope is taken from changes against these running means, so that the time of day does not enter it.
    lately_minutes: float
    lately_level: float
    lately_rise: float


@kernel
def follow_movement(effort: Effort, habits: HabitState, movement: float, walking: float, passed_s: float) -> None:
    """Take in one beat's movement and walking, which are NaN if they are unknown."""
    effort.is_known = not math.isnan(movement)
    target = math.sqrt(movement) if effort.is_known else habits.usual_effort
    kept = 0.5 ** (passed_s / HALF_LIFE_S) if effort.started else 0.0
    effort.level = target + kept * (effort.level - target)
    effort.started = effort.started or effort.is_known
    if math.isnan(walking) and vigour(effort, habits) > 1:
        # A vigorous minute gets no score, so learn here too, or a usual effort that is too low would stay so.
        share = min(passed_s / 60, 1.0) / min(habits.movement_minutes + 1, MEMORY_MINUTES)
        habits.usual_effort += share * (effort.level - habits.usual_effort)


@kernel
def vigour(effort: Effort, habits: HabitState) -> float:
    """The effort, as a multiple of the least that is vigorous for this wearer; NaN if that is not known."""
    return effort.level / (VIGOROUS * habits.usual_effort) if effort.is_known and habits.usual_effort > 0 else math.nan


@kernel
def is_still(effort: Effort, habits: HabitState, walking: float) -> bool:
    """Whether the wearer is known to make no more than gestures."""
    if effort.is_known and (habits.usual_effort > 0 or effort.level == 0):
        return effort.level <= VIGOROUS * habits.usual_effort
    return walking == 0


@kernel
def explained(effort: Effort, habits: HabitState) -> float:
    """Return how much more rise this effort explains than the usual effort does; negative in stillness."""
    variance = habits.effort_variance + (FAINT_SHARE * habits.usual_effort) ** 2
    if habits.effort_covariance <= 0 or variance <= 0:
        return 0.0
    return _trust(habits) * habits.effort_covariance / variance * (effort.level - habits.usual_effort)


@kernel
def spread_factor(effort: Effort, habits: HabitState) -> float:
    """The factor on the usual spread at this effort. A still body is easier to predict than a moving one."""
    if habits.usual_effort <= 0:
        return 1.0
    return min(1 + _trust(habits) * (effort.level / habits.usual_effort - 1), MOST_SPREAD_FACTOR)


@kernel
def learn_slope(effort: Effort, habits: HabitState, rise: float, drowsy: bool) -> None:
    """Take in a waking minute, if its movement is known. A `drowsy` one does not count toward the usual effort."""
    if not effort.is_known:
        return
    if effort.lately_minutes == 0:
        effort.lately_level, effort.lately_rise = effort.level, rise
    effort.lately_minutes += 1
    habits.movement_minutes += 1
    more_effort, more_rise = effort.level - effort.lately_level, rise - effort.lately_rise
    rate = 1 / min(habits.movement_minutes, MEMORY_MINUTES)
    if not drowsy or habits.movement_minutes == 1:
        habits.usual_effort += rate * (effort.level - habits.usual_effort)
    habits.effort_variance += rate * (more_effort * more_effort - habits.effort_variance)
    habits.effort_covariance += rate * (more_effort * more_rise - habits.effort_covariance)
    effort.lately_level += more_effort / min(effort.lately_minutes, LATELY_MINUTES)
    effort.lately_rise += more_rise / min(effort.lately_minutes, LATELY_MINUTES)


def forget_movement(effort: Effort, habits: HabitState) -> None:
    """Forget what was learned about movement, since a new source measures it in another unit."""
    habits.movement_minutes = habits.usual_effort = habits.effort_variance = habits.effort_covariance = 0.0
    effort.lately_minutes = effort.level = 0.0
    effort.started = False


@kernel
def _trust(habits: HabitState) -> float:
    return habits.movement_minutes / (habits.movement_minutes + FIRST_MINUTES)
