"""The learned baseline: a running mean of the wearer's calm, clean minutes."""

from typing import Annotated

from monitor.core.intervals import Floats
from monitor.engine.jit import kernel
from monitor.engine.scoring.features import COUNT
from monitor.engine.state import State

FEWEST_MINUTES = 3  # Until then the population is the reference.
MEMORY_MINUTES = 1440  # Calm minutes fade over three working days,
AROUSED_MEMORY_MINUTES = 6000  # and the others seep in over weeks, so that a lasting change arrives.


class Learner(State):
    features: Annotated[Floats, COUNT]
    minutes: float
    due_ms: float


@kernel
def learn(learner: Learner, features: Floats, calm: bool, now_ms: float) -> None:
    """Take in the last minute. The next is due when it no longer overlaps this one."""
    learner.due_ms = now_ms + 60_000
    if calm:
        learner.minutes += 1
        rate = 1 / min(learner.minutes, MEMORY_MINUTES)
    else:
        rate = 1 / AROUSED_MEMORY_MINUTES
    for place in range(COUNT):
        learner.features[place] += rate * (features[place] - learner.features[place])
