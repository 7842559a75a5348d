"""Tells strong sinus arrhythmia from ectopic beats.

In some hearts the interval shortens through each breath in, and lengthens at once on breathing out. That
looks like an early beat and its pause. But it comes with every breath, and the interval stays long after it.
"""

from monitor.engine.jit import kernel
from monitor.engine.state import State

LEAST_JUMP, MOST_DROP = 0.05, 0.27  # Shares of the interval. A beat earlier than that is ectopic.
LEAST_OF_USUAL, MOST_OF_USUAL = 0.3, 2.5  # Multiples of the usual jump.
# These three are shares of the jump.
SMALL_STEP = 0.2  # No ectopic beat makes a jump with steps this small on both sides.
MOST_FALL_AFTER = 0.45  # The usual step after a jump. After a compensated ectopic beat it is a half.
UNEVEN_FALL = 0.35  # How far the usual step before a jump may exceed an even share.
FEWEST_BREATHS, REMEMBERED_BREATHS = 6, 8
LONGEST_BREATH_BEATS = 18
# A jump at every third beat is trigeminy, unless three beats are long enough for a calm breath.
TRIGEMINY_BELOW_BEATS, SHORTEST_THIRD_MS = 3.3, 1250.0


class Sawtooth(State):
    """The abrupt lengthenings among the intervals as received, and the means over the last few of them."""

    breaths: int  # How many jumps have come at a steady pace.
    beats_since: int
    last_step_ms: float
    period_beats: float
    jump_ms: float
    fall_before_ms: float
    fall_after_ms: float


@kernel
def follow_sawtooth(saw: Sawtooth, previous_ms: float, rr_ms: float) -> None:
    """Update the sawtooth's statistics with the step from one interval to the next."""
    step_ms = rr_ms - previous_ms
    saw.beats_since += 1
    overdue = saw.beats_since >= 2 * saw.period_beats
    if saw.beats_since == 1 and saw.breaths > 0:
        saw.fall_after_ms += (-step_ms - saw.fall_after_ms) / min(saw.breaths, REMEMBERED_BREATHS)
    elif step_ms > LEAST_JUMP * previous_ms and (overdue or step_ms > LEAST_OF_USUAL * saw.jump_ms):
        _count_jump(saw, step_ms)
    if -step_ms > MOST_DROP * previous_ms:
        saw.breaths = 0
    saw.last_step_ms = step_ms


@kernel
def is_breath(saw: Sawtooth, before_ms: float, rr_ms: float, next_ms: float, after_ms: float) -> bool:
    """Whether a short interval and the long one after it are the end of a breath in."""
    drop_ms, jump_ms = before_ms - rr_ms, next_ms - rr_ms
    stays_long = abs(next_ms - after_ms) < SMALL_STEP * jump_ms
    if stays_long and drop_ms < SMALL_STEP * jump_ms:
        return True
    modest = drop_ms < MOST_DROP * before_ms and jump_ms < MOST_OF_USUAL * saw.jump_ms
    return modest and _is_on_time(saw, saw.beats_since + 2) and _is_breathing(saw, before_ms)


@kernel
def _is_breathing(saw: Sawtooth, level_ms: float) -> bool:
    if saw.breaths < FEWEST_BREATHS or (saw.period_beats < TRIGEMINY_BELOW_BEATS and level_ms < SHORTEST_THIRD_MS):
        return False
    gradual = saw.fall_before_ms < (1 / max(saw.period_beats - 1, 1.0) + UNEVEN_FALL) * saw.jump_ms
    return gradual and saw.fall_after_ms < MOST_FALL_AFTER * saw.jump_ms


@kernel
def _is_on_time(saw: Sawtooth, beats: int) -> bool:
    return abs(beats - saw.period_beats) <= max(1.3, saw.period_beats / 4)


@kernel
def _count_jump(saw: Sawtooth, jump_ms: float) -> None:
    if saw.breaths == 0 or saw.beats_since > LONGEST_BREATH_BEATS:
        saw.breaths, saw.period_beats = 1, 0.0
    elif saw.breaths == 1 or _is_on_time(saw, saw.beats_since):
        saw.period_beats += (saw.beats_since - saw.period_beats) / min(saw.breaths, FEWEST_BREATHS)
        saw.breaths = min(saw.breaths + 1, 3 * FEWEST_BREATHS)
    else:
        saw.breaths = max(saw.breaths // 2, 1)
    share = 1 / min(saw.breaths, REMEMBERED_BREATHS)
    saw.jump_ms += share * (jump_ms - saw.jump_ms)
    saw.fall_before_ms += share * (-saw.last_step_ms - saw.fall_before_ms)
    saw.beats_since = 0
