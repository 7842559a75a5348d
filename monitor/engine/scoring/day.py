"""What is to be expected of this wearer just now, and how far from it is unusual. docs/score.md has the method.

All amounts are arousal, in log-odds above the baseline. One unit is about 2.6 % of heart rate.
"""

import math

from monitor.core.intervals import Floats
from monitor.core.reading import BaselineKind
from monitor.engine.jit import kernel
from monitor.engine.scoring.effort import LATELY_MINUTES, MEMORY_MINUTES, Effort, explained, learn_slope, looseness
from monitor.engine.scoring.habits import Habits, Known, load_habits
from monitor.engine.scoring.reference import Reference, arousal_over, learn, rate_for
from monitor.engine.state import State

USUAL_SPREADS = 2.0  # A minute beyond this many is no ordinary waking minute.
HIGHEST_ORDINARY = 5.0  # Nor is one this far above the usual level, however wide the spread.
DEEPEST_SPREADS = 3.0  # How far the drift may sink below the usual level.
LEASH = 3.0  # How far the usual level may leave a personal baseline, and the drift may rise above that.
FULL_GAIN_SPREAD = 2.1  # With a wider spread, a change counts for less.
LEAST_SPREAD = 1.0
CALM_GAIN = 0.3  # Being calmer than expected says little, and must not pin the score at 0.
AFTERGLOW_S = 600.0
PRIOR_MINUTES = 10.0  # What the seated spread, and a personal baseline, count for at the start.
FIRST_MINUTES = 20.0  # Until a learned baseline stands on these, a lower level is rest and not sleep.
ASLEEP_AFTER_MINUTES = 45.0
WAKING_PACE = 3.0  # How many low minutes one ordinary minute makes up for.
LONGEST_STRESS_MINUTES = 720.0  # A level that lasts longer shows that the baseline was learned too low.


class Day(State):
    known: Known
    effort: Effort
    drift: float  # Where the last quarter of an hour lay, against the usual level.
    restlessness: float  # As the spread squared, but of that quarter of an hour, and of its rises alone.
    afterglow: float  # What is left over from the last activity.
    active_ms: float  # When the status was last `activity`.
    scored_ms: float
    low_minutes: float


def start_day(day: Day, habits: Habits) -> None:
    """Begin from what was learned on earlier days."""
    load_habits(day.known, habits)
    day.restlessness = habits.spread**2


def restart_day(day: Day) -> None:
    """Forget what was measured against the last baseline."""
    day.known.shift = day.known.shift_minutes = day.known.aroused_minutes = 0.0
    day.drift = day.afterglow = day.low_minutes = day.effort.lately_minutes = 0.0


@kernel
def passing_arousal(day: Day) -> float:
    """The arousal that this very minute's movement, and the activity before it, explain."""
    return explained(day.effort, day.known) + day.afterglow


@kernel
def lasting_arousal(day: Day) -> float:
    """The arousal that is expected at this time of this wearer's day, at their usual effort."""
    return day.known.shift + day.drift


@kernel
def gain_for(day: Day, surplus: float) -> float:
    """The factor that turns arousal beyond the expected into the score's log-odds."""
    spread = math.sqrt(day.known.spread * math.sqrt(day.restlessness)) * looseness(day.effort, day.known)
    gain = FULL_GAIN_SPREAD / max(spread, FULL_GAIN_SPREAD)
    return gain if surplus > 0 else CALM_GAIN * gain


@kernel
def follow_time(day: Day, arousal: float, now_ms: float) -> None:
    """Let the afterglow fade, and after a long break the drift too. Call it on each scored beat."""
    passed_s, was_active = (now_ms - day.scored_ms) / 1000, day.active_ms > day.scored_ms
    day.scored_ms = now_ms
    if passed_s > 60 * LATELY_MINUTES:
        day.drift *= math.exp(1 - passed_s / (60 * LATELY_MINUTES))
        day.low_minutes = day.effort.lately_minutes = 0.0
        day.restlessness = day.known.spread**2
    if was_active or day.afterglow > 0:
        # It only ever falls, with the heart, so that a new rise is not put down to the activity.
        surplus = max(arousal - lasting_arousal(day) - explained(day.effort, day.known), 0.0)
        left, faded_s = (surplus, (now_ms - day.active_ms) / 1000) if was_active else (day.afterglow, passed_s)
        day.afterglow = min(left * math.exp(-faded_s / AFTERGLOW_S), surplus)


@kernel
def learn_minute(day: Day, reference: Reference, features: Floats, alert: bool) -> None:
    """Take in a scored minute. A minute of sleep teaches next to nothing."""
    known, arousal = day.known, arousal_over(reference, features)
    surplus = arousal - lasting_arousal(day) - passing_arousal(day)
    reach, above_usual = USUAL_SPREADS * known.spread, surplus + day.drift
    settled = reference.kind == BaselineKind.PERSONAL.value or reference.minutes > FIRST_MINUTES
    low, high = settled and above_usual < -reach, above_usual > min(reach, HIGHEST_ORDINARY) or alert
    day.low_minutes = min(max(day.low_minutes + (1 if low else -WAKING_PACE), 0.0), 2 * ASLEEP_AFTER_MINUTES)
    known.aroused_minutes = max(known.aroused_minutes + (1 if above_usual > LEASH else -1), 0.0)
    moved = _learn_usual(day, reference, features, above_usual, not (low or high))
    if day.low_minutes > ASLEEP_AFTER_MINUTES:
        day.drift -= day.drift / LATELY_MINUTES
        return
    learn_slope(day.effort, known, arousal, low)
    known.minutes += 1
    if alert:  # Or a long stress would come to look ordinary.
        return
    # The drift falls twice as fast as it rises, so that it keeps to the calm side of a restless hour.
    step = min(surplus, reach) if surplus > 0 else 2 * surplus
    day.drift = min(max(day.drift - moved + step / LATELY_MINUTES, -DEEPEST_SPREADS * known.spread), LEASH)
    if day.drift < LEASH:  # Else arousal has been high for so long that the drift can follow it no further.
        _learn_spread(day, min(abs(surplus) / looseness(day.effort, known), reach), surplus > 0)


@kernel
def _learn_spread(day: Day, strayed: float, upward: bool) -> None:
    known = day.known
    rate = 1 / min(known.minutes + PRIOR_MINUTES, MEMORY_MINUTES)
    known.spread = max(math.sqrt((1 - rate) * known.spread**2 + rate * strayed**2), LEAST_SPREAD)
    day.restlessness += (2 * upward * strayed**2 - day.restlessness) / LATELY_MINUTES


@kernel
def _learn_usual(day: Day, reference: Reference, features: Floats, above_usual: float, ordinary: bool) -> float:
    """Move the usual waking level toward this minute, and return by how much."""
    known = day.known
    if reference.kind == BaselineKind.PERSONAL.value:
        known.shift_minutes += ordinary
        before, rate = known.shift, rate_for(known.shift_minutes + PRIOR_MINUTES, ordinary)
        known.shift = min(max(before + rate * above_usual, -LEASH), LEASH)
        return known.shift - before
    if known.aroused_minutes > LONGEST_STRESS_MINUTES:
        reference.minutes, ordinary = FIRST_MINUTES, True
    reference.minutes += ordinary
    rate = rate_for(reference.minutes, ordinary)
    moved = rate * arousal_over(reference, features)
    learn(reference, features, rate)
    day.effort.lately_arousal -= moved
    return moved
