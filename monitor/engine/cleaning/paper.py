"""`--clean paper`: the filter of the Gini study (Sánchez-Hechavarría and colleagues), made causal.

An interval more than 3 SD from the mean, or 20 % from the previous one, is replaced by a cubic
spline. Departures: the mean and SD are those of the last 300 intervals, and the spline passes
through two good intervals on each side, as far as three beats of waiting can find them.
"""

from typing import Annotated

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.cleaning.queue import Artefact, Queue, Verdict, set_aside, set_verdict
from monitor.engine.jit import kernel
from monitor.engine.state import Ints, State

SPAN = 300
FEWEST_FOR_SD = 10
MOST_SDS = 3.0
MOST_STEP = 0.2
KNOTS_A_SIDE = 2


class Paper(State):
    """What `--clean paper` remembers of the beats so far."""

    recent_ms: Annotated[Floats, SPAN]
    seen: int
    previous_ms: float  # As received; 0 at the start and after a gap.
    good_ms: Annotated[Floats, KNOTS_A_SIDE]  # The last good intervals, newest first,
    good_beat: Annotated[Ints, KNOTS_A_SIDE]  # and their numbers.
    good_count: int
    knot_beat: Annotated[Floats, 2 * KNOTS_A_SIDE]
    knot_ms: Annotated[Floats, 2 * KNOTS_A_SIDE]


@kernel
def restart_paper(paper: Paper) -> None:
    """Forget all earlier intervals, as after a gap."""
    paper.previous_ms = 0.0
    paper.good_count = 0
    paper.seen = 0


@kernel
def judge_paper(paper: Paper, queue: Queue, must_decide: bool, verdict: Verdict) -> bool:
    """Give the oldest interval of the queue its verdict, or return False to wait for more."""
    rr_ms = queue.rr_ms[0]
    mean_ms, reach_ms = _normal_range(paper)
    if _is_good(rr_ms, paper.previous_ms, mean_ms, reach_ms):
        set_verdict(verdict, Artefact.NONE, 1, rr_ms, False)
        paper.good_ms[1], paper.good_beat[1] = paper.good_ms[0], paper.good_beat[0]
        paper.good_ms[0], paper.good_beat[0] = rr_ms, paper.seen
        paper.good_count = min(paper.good_count + 1, KNOTS_A_SIDE)
    elif must_decide:
        _replace(paper, queue, mean_ms, reach_ms, verdict)
    else:
        return False
    paper.recent_ms[paper.seen % SPAN] = rr_ms
    paper.seen += 1
    paper.previous_ms = rr_ms
    return True


@kernel
def _normal_range(paper: Paper) -> tuple[float, float]:
    count = min(paper.seen, SPAN)
    if count < FEWEST_FOR_SD:
        return 0.0, np.inf
    total, squares = 0.0, 0.0
    for beat in range(count):
        total += paper.recent_ms[beat]
    for beat in range(count):
        squares += (paper.recent_ms[beat] - total / count) ** 2
    return total / count, MOST_SDS * np.sqrt(squares / (count - 1))


@kernel
def _is_good(rr_ms: float, previous_ms: float, mean_ms: float, reach_ms: float) -> bool:
    steady = previous_ms == 0 or abs(rr_ms - previous_ms) <= MOST_STEP * previous_ms
    return steady and abs(rr_ms - mean_ms) <= reach_ms + 1e-9


@kernel
def _replace(paper: Paper, queue: Queue, mean_ms: float, reach_ms: float, verdict: Verdict) -> None:
    beats, values_ms = paper.knot_beat, paper.knot_ms
    count = paper.good_count
    for knot in range(count):
        beats[knot], values_ms[knot] = paper.good_beat[knot] - paper.seen, paper.good_ms[knot]
    for later in range(1, queue.count):
        good = _is_good(queue.rr_ms[later], queue.rr_ms[later - 1], mean_ms, reach_ms)
        if good and count < paper.good_count + KNOTS_A_SIDE:
            beats[count], values_ms[count] = later, queue.rr_ms[later]
            count += 1
    if count == 0:
        set_aside(verdict)
        return
    estimate_ms = _polynomial_at_zero(beats, values_ms, count)
    # With knots on one side only, or far apart, a spline swings: hold the nearest knot instead.
    if count == paper.good_count or not 0.5 < estimate_ms / values_ms[0] < 2:
        estimate_ms = values_ms[0]
    # The study treats a replaced interval like any other, so it is not marked as an estimate.
    set_verdict(verdict, Artefact.OUTLIER, 1, estimate_ms, False)


@kernel
def _polynomial_at_zero(x: Floats, y: Floats, count: int) -> float:
    """Evaluate Lagrange's polynomial through the knots at 0. With four knots it is the not-a-knot cubic spline."""
    total = 0.0
    for knot in range(count):
        term = y[knot]
        for other in range(count):
            if other != knot:
                term *= x[other] / (x[other] - x[knot])
        total += term
    return total
