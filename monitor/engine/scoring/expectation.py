"""What heart rate and rhythm to expect of this wearer just now, and how far from them is unusual.

docs/score.md has the method. Amounts are in the units of a rise, of which one is about 2.6 % of heart rate.
"""

import math
from typing import Annotated

from monitor.core.intervals import Floats
from monitor.core.reading import BaselineKind
from monitor.engine.jit import kernel
from monitor.engine.scoring.effort import Effort, explained, learn_slope, spread_factor
from monitor.engine.scoring.features import COUNT
from monitor.engine.scoring.habits import FIRST_MINUTES, LATELY_MINUTES, MEMORY_MINUTES, Habits, HabitState, load_habits
from monitor.engine.scoring.reference import FIRST_RHYTHM, Reference, learn, rate_for, rise_over
from monitor.engine.state import State

MOST_EXPLAINED = 5.0  # The largest rise that the day, the hour or movement may each account for.
USUAL_SPREADS = 3.0  # A minute beyond this many is no ordinary waking minute.
FALLING_PACE = 2.0  # The drift falls faster than it rises, so that it keeps to the calm side of a restless hour.
FULL_GAIN_SPREAD = 2.4  # With a wider spread a rise counts for less,
GAIN_POWER = 0.75  # though not quite in proportion, or a restless heart could never raise an alert.
LEAST_SPREAD = 1.0
CALM_GAIN = 0.3  # Being calmer than expected says little, and must not pin the score at 0.
ASLEEP_AFTER_MINUTES = 45.0
LONGEST_STRESS_MINUTES = 720.0  # A raised heart rate that lasts longer means that the learned baseline is too low.


class Expectation(State):
    """This class holds the wearer's habits and recent past, from which their heart rate and rhythm are predicted."""

    habits: HabitState
    effort: Effort
    # The last minutes, other than those of stress and sleep:
    drift: float  # where the heart rate lay, against the usual level;
    rhythm: Annotated[Floats, COUNT]  # where the other features lay, against the baseline;
    restlessness: float  # and the mean square of the rises.
    scored_ms: float
    low_minutes: float


def start_expectation(expectation: Expectation, habits: Habits) -> None:
    """Begin from what was learned on earlier days."""
    load_habits(expectation.habits, habits)
    expectation.restlessness = habits.spread**2


def reset_expectation(expectation: Expectation) -> None:
    """Forget what was measured against the last baseline."""
    expectation.habits.shift = expectation.habits.shift_minutes = expectation.habits.aroused_minutes = 0.0
    expectation.drift = expectation.low_minutes = expectation.effort.lately_minutes = 0.0
    expectation.rhythm[:] = 0


@kernel
def lasting_rise(expectation: Expectation) -> float:
    """The rise over the baseline that is expected at this time of this wearer's day, at their usual effort."""
    return expectation.habits.shift + expectation.drift


@kernel
def passing_rise(expectation: Expectation, afterglow: float) -> float:
    """The rise that this very minute's movement, and the activity before it, account for."""
    return min(explained(expectation.effort, expectation.habits) + afterglow, MOST_EXPLAINED)


@kernel
def gain_for(expectation: Expectation, arousal: float) -> float:
    """The factor that turns arousal into the score's log-odds."""
    lately = math.sqrt(expectation.restlessness)
    spread = math.sqrt(
        lately * math.sqrt(lately * expectation.habits.spread)
    )  # A geometric mean: three parts the recent spread, and one part the all-day spread.
    gain = math.pow(
        FULL_GAIN_SPREAD / max(spread * spread_factor(expectation.effort, expectation.habits), FULL_GAIN_SPREAD),
        GAIN_POWER,
    )
    return gain if arousal > 0 else CALM_GAIN * gain


@kernel
def follow_time(expectation: Expectation, now_ms: float) -> None:
    """Forget the last minutes after a long break. Call it on each scored beat."""
    passed_minutes, expectation.scored_ms = (now_ms - expectation.scored_ms) / 60_000, now_ms
    if passed_minutes > LATELY_MINUTES:
        _fade(expectation, math.exp(1 - passed_minutes / LATELY_MINUTES))
        expectation.low_minutes = expectation.effort.lately_minutes = 0.0
        expectation.restlessness = expectation.habits.spread**2


@kernel
def learn_minute(expectation: Expectation, reference: Reference, features: Floats, rise: float, stressed: bool) -> None:
    """Take in a scored minute, whose heart rate lay `rise` above the expected one."""
    habits = expectation.habits
    reach, above_usual = USUAL_SPREADS * habits.spread, rise + expectation.drift
    low = above_usual < -reach and (reference.kind == BaselineKind.PERSONAL.value or reference.minutes > FIRST_MINUTES)
    expectation.low_minutes = min(max(expectation.low_minutes + (1 if low else -1), 0.0), 2 * ASLEEP_AFTER_MINUTES)
    habits.aroused_minutes = max(habits.aroused_minutes + (1 if above_usual > MOST_EXPLAINED else -1), 0.0)
    moved = _learn_usual(expectation, reference, features, above_usual, not (low or stressed or above_usual > reach))
    if expectation.low_minutes > ASLEEP_AFTER_MINUTES:  # Asleep: fade, so the usual level applies on waking.
        _fade(expectation, 1 - 1 / LATELY_MINUTES)
        return
    learn_slope(expectation.effort, habits, rise_over(reference, features), low)
    habits.minutes += 1
    strayed = min(abs(rise), reach)
    rate = 1 / (MEMORY_MINUTES if stressed else min(habits.minutes + LATELY_MINUTES, MEMORY_MINUTES))
    habits.spread = max(math.sqrt(habits.spread**2 + rate * (strayed**2 - habits.spread**2)), LEAST_SPREAD)
    if stressed:  # Only let a negative drift return to 0, or a long stress would come to look ordinary.
        drift = expectation.drift - min(expectation.drift, 0.0) / LATELY_MINUTES
    else:
        drift = expectation.drift + (min(rise, reach) if rise > 0 else FALLING_PACE * rise) / LATELY_MINUTES
        expectation.restlessness += ((2 * strayed**2 if rise > 0 else 0.0) - expectation.restlessness) / LATELY_MINUTES
        for place in range(FIRST_RHYTHM, COUNT):
            expectation.rhythm[place] += (
                features[place] - reference.features[place] - expectation.rhythm[place]
            ) / LATELY_MINUTES
    expectation.drift = min(max(drift - moved, -reach), MOST_EXPLAINED)


@kernel
def _fade(expectation: Expectation, kept: float) -> None:
    expectation.drift *= kept
    for place in range(COUNT):
        expectation.rhythm[place] *= kept


@kernel
def _learn_usual(
    expectation: Expectation, reference: Reference, features: Floats, above_usual: float, ordinary: bool
) -> float:
    """Move the usual waking level toward this minute, and return by how much."""
    habits = expectation.habits
    if reference.kind == BaselineKind.PERSONAL.value:
        habits.shift_minutes += ordinary
        before, rate = habits.shift, rate_for(habits.shift_minutes + LATELY_MINUTES, ordinary)
        habits.shift = min(max(before + rate * above_usual, -MOST_EXPLAINED), MOST_EXPLAINED)
        return habits.shift - before
    if habits.aroused_minutes > LONGEST_STRESS_MINUTES:
        reference.minutes, ordinary = FIRST_MINUTES, True
    reference.minutes += ordinary
    rate = rate_for(reference.minutes, ordinary)
    moved = rate * rise_over(reference, features)
    learn(reference, features, rate)
    expectation.effort.lately_rise -= moved
    return moved
