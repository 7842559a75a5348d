"""The baseline as the kernels hold it, and how a learned one moves."""

from typing import Annotated

from monitor.core.intervals import Floats
from monitor.core.reading import BaselineKind
from monitor.engine.jit import kernel
from monitor.engine.scoring.baseline import Baseline
from monitor.engine.scoring.features import COUNT, FEATURES, to_features, to_indices
from monitor.engine.scoring.model import Model
from monitor.engine.state import Byte, State

HEART_RATE, FIRST_RHYTHM = 0, 1  # Places among the features.
UNITS_A_LOG = 38.6  # Of heart rate. A unit of rise is then about 2.6 %, and one log-odds under the general weights.
# The most log-odds that the rhythm may take off a score. The weights come from silent arithmetic,
# and speech moves the rhythm the other way.
MOST_TEMPERING = 1.5
FEWEST_MINUTES = 3  # Until then the population is the reference.
MEMORY_MINUTES = 1440  # Ordinary minutes fade over three working days,
UNUSUAL_MEMORY_MINUTES = 6000  # and the others seep in over weeks, so that a lasting change arrives.


class Reference(State):
    """This class holds the baseline's features and weights as arrays, for the kernels to score against."""

    kind: Byte
    features: Annotated[Floats, COUNT]
    weights: Annotated[Floats, COUNT]
    learned: Annotated[Floats, COUNT]  # The running mean, which becomes `features` after the fewest minutes.
    minutes: float


def load_baseline(reference: Reference, baseline: Baseline, model: Model) -> None:
    """Make the baseline the reference, and restart learning from it. The model supplies what it lacks."""
    weights = model.weights if baseline.weights is None else baseline.weights
    reference.weights[:] = [weights.get(name, 0.0) for name in FEATURES]
    reference.kind = BaselineKind[baseline.kind.upper()]
    reference.features[:] = reference.learned[:] = to_features({**model.population, **baseline.indices})
    reference.minutes = max(baseline.minutes, FEWEST_MINUTES) if baseline.kind == "learned" else 0


def learned_baseline(reference: Reference, given: Baseline) -> Baseline:
    """Return the present reference as a learned baseline, with the weights of the given one."""
    indices, minutes = to_indices(reference.features), float(reference.minutes)
    return Baseline(kind="learned", indices=indices, minutes=minutes, weights=given.weights)


@kernel
def rise_over(reference: Reference, features: Floats) -> float:
    """How far the heart rate lies above the baseline's."""
    return float(UNITS_A_LOG * (features[HEART_RATE] - reference.features[HEART_RATE]))


@kernel
def rhythm_over(reference: Reference, features: Floats, expected: Floats) -> float:
    """The weighted sum, in log-odds, of the other features' changes from the baseline beyond those `expected`."""
    total = 0.0
    for place in range(FIRST_RHYTHM, COUNT):
        total += reference.weights[place] * (features[place] - reference.features[place] - expected[place])
    return total


@kernel
def rate_for(minutes: float, ordinary: bool) -> float:
    """The share that a new minute gets in a running mean of this many ordinary minutes, itself included."""
    return 1 / min(minutes, MEMORY_MINUTES) if ordinary else 1 / UNUSUAL_MEMORY_MINUTES


@kernel
def learn(reference: Reference, features: Floats, rate: float) -> None:
    """Move the learned baseline that share of the way to a minute's features."""
    for place in range(COUNT):
        reference.learned[place] += rate * (features[place] - reference.learned[place])
    if reference.minutes >= FEWEST_MINUTES:
        reference.kind = BaselineKind.LEARNED.value
        for place in range(COUNT):
            reference.features[place] = reference.learned[place]
