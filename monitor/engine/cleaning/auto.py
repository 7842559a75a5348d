"""`--clean auto`: streaming artefact correction, after Lipponen and Tarvainen (2019).

As in the paper, a step between intervals is suspect when it is large against the wearer's own
recent steps, and the intervals around it tell what kind of artefact it is. Departures:

- Thresholds come from past beats alone, and from accepted ones, so that a run of ectopic beats
  does not hide itself. They are bounded as a share of the interval.
- An interval that fits is released at once; only a suspect one waits for three more.
- A step that the following beats confirm is a true change of rate, and is left alone.
- The abrupt lengthening of strong sinus arrhythmia is left alone too.
- Corrected values are local means, not splines, and are marked as estimates.
"""

from monitor.engine.cleaning.median import Median, add_value, median_of
from monitor.engine.cleaning.queue import LOOKAHEAD, Artefact, Queue, Verdict, set_aside, set_verdict
from monitor.engine.cleaning.sawtooth import Sawtooth, follow_sawtooth, is_breath
from monitor.engine.jit import kernel
from monitor.engine.state import State

SHORTEST_MS = 240.0  # 250 beats a minute
LONGEST_MS = 2400.0  # 25 beats a minute
MOST_PIECES = 4

LEVEL_SPAN = 11
STEP_SPAN = 61
FEWEST_STEPS = 8
STEPS_IN_LIMIT = 5.2  # The paper's factor: 3.5 SD if steps are normal.
FEWEST_STEPS_IN_LIMIT = 2.2  # Overrides the bounds, for the sake of strong sinus arrhythmia.

# Multiples of the limit.
EARLY_IN_LIMITS = 0.25  # A beat this early is suspect; the pause after it decides.
PAUSE_IN_LIMITS = 0.7
ZIGZAG_IN_LIMITS = 2.7

MOST_PAUSE = 10.0  # In multiples of how early the beat was. Breathing out can be more abrupt.

# Shares of the interval.
LEAST_LIMIT = 0.16
MOST_LIMIT = 0.2
FIRST_LIMIT = 0.25
SPLIT_TOLERANCE = 0.15  # How near to its neighbours a split or merged interval must come.
OUTLIER_SHARE = 0.35


class Auto(State):
    """What `--clean auto` remembers of the beats so far."""

    level: Median  # Of two-beat means as received, in which an early beat and its pause cancel.
    step: Median  # Of |d| between accepted intervals.
    received_ms: float  # The last interval as received; 0 at the start and after a gap.
    previous_ms: float  # The last interval as corrected; 0 likewise.
    previous_accepted: bool
    sawtooth: Sawtooth
    partner_artefact: int  # A verdict already reached for the next interval.
    partner_ms: float


@kernel
def restart_auto(auto: Auto) -> None:
    """Forget the heart rate after a gap, but keep the usual size of the wearer's steps."""
    auto.received_ms = auto.previous_ms = 0.0
    auto.previous_accepted = False
    auto.level.seen = 0


@kernel
def judge_auto(auto: Auto, queue: Queue, must_decide: bool, verdict: Verdict) -> bool:
    """Give the oldest interval of the queue its verdict, or return False to wait for more."""
    rr_ms = queue.rr_ms[0]
    limit_ms = _limit_ms(auto, auto.previous_ms)
    if auto.partner_artefact != Artefact.NONE.value:
        merged = auto.partner_artefact == Artefact.EXTRA.value
        set_verdict(verdict, Artefact.EXTRA, 1, auto.partner_ms, not merged)
        verdict.artefact = auto.partner_artefact
        auto.partner_artefact = Artefact.NONE.value
    elif _fits(queue, auto.previous_ms, limit_ms):
        set_verdict(verdict, Artefact.NONE, 1, rr_ms, False)
    elif must_decide:
        _classify(auto, queue, verdict)
    else:
        return False
    _learn(auto, rr_ms, verdict)
    return True


@kernel
def _plausible(rr_ms: float) -> bool:
    return SHORTEST_MS <= rr_ms <= LONGEST_MS


@kernel
def _near(rr_ms: float, other_ms: float, share: float) -> bool:
    return abs(rr_ms - other_ms) <= share * other_ms


@kernel
def _fits(queue: Queue, previous_ms: float, limit_ms: float) -> bool:
    """Whether the oldest interval is clearly normal. For a slightly early beat, that takes the next interval too."""
    rr_ms = queue.rr_ms[0]
    if not _plausible(rr_ms) or abs(rr_ms - previous_ms) > limit_ms:
        return False
    on_time = previous_ms - rr_ms <= EARLY_IN_LIMITS * limit_ms
    return bool(on_time or (queue.count > 1 and queue.rr_ms[1] - rr_ms <= PAUSE_IN_LIMITS * limit_ms))


@kernel
def _limit_ms(auto: Auto, level_ms: float) -> float:
    """The largest step that is normal for this wearer."""
    if auto.step.seen < FEWEST_STEPS:
        return FIRST_LIMIT * level_ms
    step_ms = median_of(auto.step, STEP_SPAN)
    bounded_ms = min(max(STEPS_IN_LIMIT * step_ms, LEAST_LIMIT * level_ms), MOST_LIMIT * level_ms)
    return max(bounded_ms, FEWEST_STEPS_IN_LIMIT * step_ms)


@kernel
def _classify(auto: Auto, queue: Queue, verdict: Verdict) -> None:
    rr_ms = queue.rr_ms[0]
    settled = auto.level.seen > LEVEL_SPAN // 2
    level_ms = median_of(auto.level, LEVEL_SPAN) if settled else _most_typical_ms(auto, queue)
    before_ms = auto.previous_ms if _near(auto.previous_ms, level_ms, FIRST_LIMIT) else level_ms
    limit_ms = _limit_ms(auto, before_ms)
    if not _plausible(level_ms):
        set_aside(verdict)
    elif _plausible(rr_ms) and _is_new_rate(queue):
        set_verdict(verdict, Artefact.NONE, 1, rr_ms, False)
    elif rr_ms < before_ms:
        _classify_short(auto, queue, before_ms, limit_ms, verdict)
    else:
        _classify_long(auto, queue, before_ms, limit_ms, verdict)


@kernel
def _most_typical_ms(auto: Auto, queue: Queue) -> float:
    """Return the plausible queued interval that is nearest to the others, or 0; used while history is short."""
    best_ms, least_distance = 0.0, float("inf")
    for candidate in range(queue.count):
        candidate_ms = queue.rr_ms[candidate]
        distance = min(abs(auto.previous_ms - candidate_ms), SHORTEST_MS)
        for other in range(queue.count):
            distance += min(abs(queue.rr_ms[other] - candidate_ms), SHORTEST_MS)
        if _plausible(candidate_ms) and distance < least_distance:
            best_ms, least_distance = candidate_ms, distance
    return best_ms


@kernel
def _is_new_rate(queue: Queue) -> bool:
    """Whether three more intervals stay near the first."""
    for later in range(1, queue.count):
        if not _near(queue.rr_ms[later], queue.rr_ms[0], LEAST_LIMIT):
            return False
    return bool(queue.count > LOOKAHEAD)


@kernel
def _classify_short(auto: Auto, queue: Queue, before_ms: float, limit_ms: float, verdict: Verdict) -> None:
    rr_ms = queue.rr_ms[0]
    has_next = queue.count > 1
    next_ms = queue.rr_ms[1] if has_next else before_ms
    after_ms = queue.rr_ms[2] if queue.count > 2 else before_ms
    both_ms = rr_ms + next_ms
    fits_merged = _near(both_ms, before_ms, SPLIT_TOLERANCE) or (
        _near(both_ms, after_ms, SPLIT_TOLERANCE) and _near(after_ms, before_ms, OUTLIER_SHARE)
    )
    early = before_ms - rr_ms > EARLY_IN_LIMITS * limit_ms
    pause = PAUSE_IN_LIMITS * limit_ms < next_ms - rr_ms < MOST_PAUSE * (before_ms - rr_ms)
    # Breathing also shortens and then lengthens the interval, but smoothly: its third difference is small.
    zigzag = before_ms - 3 * rr_ms + 3 * next_ms - after_ms > ZIGZAG_IN_LIMITS * limit_ms
    # A normal beat that happens to be a little early, just before a missed or a misplaced one.
    bystander = (
        before_ms - rr_ms < limit_ms / 2
        and next_ms - before_ms > limit_ms
        and (before_ms - after_ms > limit_ms or next_ms > (2 - SPLIT_TOLERANCE) * before_ms)
    )
    breath = is_breath(
        auto.sawtooth, auto.received_ms if auto.previous_accepted else before_ms, rr_ms, next_ms, after_ms
    )
    if has_next and fits_merged and _plausible(both_ms):
        set_verdict(verdict, Artefact.EXTRA, 0, 0.0, False)
        auto.partner_artefact, auto.partner_ms = Artefact.EXTRA.value, both_ms
    elif has_next and early and pause and zigzag and not (bystander or breath):
        compensated = abs(both_ms - 2 * before_ms) < (before_ms - rr_ms) / 2
        estimate_ms = both_ms / 2 if compensated else before_ms
        set_verdict(verdict, Artefact.ECTOPIC, 1, estimate_ms, True)
        # Correct the next interval only if it is a pause: a shorter one is normal, and a longer one is a missed beat.
        if EARLY_IN_LIMITS * limit_ms < next_ms - before_ms < (1 - SPLIT_TOLERANCE) * before_ms:
            auto.partner_artefact, auto.partner_ms = Artefact.ECTOPIC.value, estimate_ms
    elif not _plausible(rr_ms) or not _near(rr_ms, before_ms, OUTLIER_SHARE):
        set_aside(verdict)
    else:
        set_verdict(verdict, Artefact.NONE, 1, rr_ms, False)


@kernel
def _classify_long(auto: Auto, queue: Queue, before_ms: float, limit_ms: float, verdict: Verdict) -> None:
    rr_ms = queue.rr_ms[0]
    next_ms = queue.rr_ms[1] if queue.count > 1 else before_ms
    around_ms = (before_ms + next_ms) / 2 if _near(next_ms, before_ms, OUTLIER_SHARE) else before_ms
    pieces = round(rr_ms / around_ms)
    mean_ms = (rr_ms + next_ms) / 2
    late_then_early = min(rr_ms - before_ms, before_ms - next_ms) > limit_ms
    if 2 <= pieces <= MOST_PIECES and _near(rr_ms / pieces, around_ms, SPLIT_TOLERANCE):
        set_verdict(verdict, Artefact.MISSED, pieces, rr_ms / pieces, True)
    elif late_then_early and abs(mean_ms - before_ms) < limit_ms / 2:
        set_verdict(verdict, Artefact.MISPLACED, 1, mean_ms, True)
        auto.partner_artefact, auto.partner_ms = Artefact.MISPLACED.value, mean_ms
    elif not _plausible(rr_ms) or rr_ms > (1 + OUTLIER_SHARE) * around_ms + limit_ms:
        set_aside(verdict)
    else:
        set_verdict(verdict, Artefact.NONE, 1, rr_ms, False)


@kernel
def _learn(auto: Auto, rr_ms: float, verdict: Verdict) -> None:
    accepted = verdict.artefact == Artefact.NONE.value
    if _plausible(rr_ms) and _plausible(auto.received_ms):
        follow_sawtooth(auto.sawtooth, auto.received_ms, rr_ms)
        add_value(auto.level, (rr_ms + auto.received_ms) / 2, LEVEL_SPAN)
    if accepted and auto.previous_accepted:
        add_value(auto.step, abs(rr_ms - auto.previous_ms), STEP_SPAN)
    if verdict.pieces > 0:
        auto.previous_ms = verdict.rr_ms
    auto.received_ms = rr_ms
    auto.previous_accepted = accepted
