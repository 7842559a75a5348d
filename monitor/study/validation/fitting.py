"""Fits the score: a ridge logistic regression on changes from a person's own rest.

`python -m monitor.study.validation.fitting DIR...` prints the model that the package ships.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import msgspec
import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_expit

from monitor.core.intervals import Floats
from monitor.engine.scoring.features import FEATURES, to_indices
from monitor.engine.scoring.model import Model
from monitor.engine.scoring.reference import FIRST_RHYTHM, HEART_RATE, MOST_TEMPERING
from monitor.study.analysis.protocol import REST, STRESS
from monitor.study.validation.cohort import Person, read_cohort

MODEL_FEATURES = (
    "hr_bpm",
    "rmssd_ms",
    "inflection_pct",
    "difference_autocorr",
    "gini_sequential",
    "gini_nonsequential",
    "porta_pct",
    "guzik_squared_pct",
    "dfa_alpha1",
)
# Heart rate is the established marker. Every other index has to earn its weight.
PENALTY = 4.0
HEART_RATE_PENALTY = 0.5
CREDIT = (
    "Fitted on the Glasgow University ECG database (Howell and Porr 2018, CC BY 3.0) and on "
    "EEG During Mental Arithmetic Tasks (Zyma et al. 2019, PhysioNet, ODC-By 1.0)."
)


def fit(people: Sequence[Person], names: Sequence[str] = MODEL_FEATURES) -> Model:
    """Fit the model so that each person counts once, and rest as much as stress, however many minutes they have."""
    pairs = [(person.features(REST), person.features(STRESS)) for person in people if person.can_be_fitted_on]
    places = [FEATURES.index(name) for name in names]
    groups = [group for rest, stress in pairs for group in _changes(rest, stress)]
    spreads = np.sqrt(np.mean([np.mean(rest**2, axis=0) for rest in groups[::2]], axis=0)) + 1e-9

    penalties = [HEART_RATE_PENALTY if name == "hr_bpm" else PENALTY for name in names]
    intercept, weights = _logistic([(group / spreads)[:, places] for group in groups], penalties)
    weights /= spreads[places]

    population = np.mean([rest.mean(axis=0) for rest, _ in pairs], axis=0)
    from_population = [(group - population)[:, places] @ weights for pair in pairs for group in pair]
    _, gain = _logistic([group[:, None] for group in from_population], [PENALTY])
    return Model(
        credit=CREDIT,
        intercept=_rounded(intercept),
        weights={name: _rounded(weight) for name, weight in zip(names, weights, strict=True)},
        spreads={name: _rounded(spreads[place]) for name, place in zip(names, places, strict=True)},
        population={name: _rounded(value) for name, value in to_indices(population).items()},
        population_gain=_rounded(gain[0]),
        fitted_on=tuple(sorted(mark for person in people for mark in person.fingerprints)),
    )


def score_of(changes: Floats, model: Model) -> Floats:
    """The score of each row of changes from a wearer's own baseline."""
    terms = changes * [model.weights.get(name, 0.0) for name in FEATURES]
    rhythm = np.maximum(terms[..., FIRST_RHYTHM:].sum(axis=-1), -MOST_TEMPERING)
    return np.asarray(100 * expit(model.intercept + terms[..., HEART_RATE] + rhythm))


def _changes(rest: Floats, stress: Floats) -> tuple[Floats, Floats]:
    """Return the changes at rest and under stress, with each minute of rest in turn as the baseline."""
    rest_changes = [np.delete(rest, place, axis=0) - rest[place] for place in range(len(rest))]
    return np.concatenate(rest_changes), np.concatenate([stress - baseline for baseline in rest])


def _logistic(groups: Sequence[Floats], penalties: Sequence[float]) -> tuple[float, Floats]:
    """Return the intercept and weights of a ridge fit. The groups alternate rest and stress, and count equally."""
    design = np.concatenate([np.column_stack([np.ones(len(group)), group]) for group in groups])
    signs = np.concatenate([np.full(len(group), 1.0 if odd % 2 else -1.0) for odd, group in enumerate(groups)])
    shares = np.concatenate([np.full(len(group), 1 / len(group)) for group in groups])
    ridge = np.array([0.0, *penalties])

    def loss(weights: Floats) -> tuple[float, Floats]:
        margins = signs * (design @ weights)
        gradient = ridge * weights - design.T @ (shares * signs * expit(-margins))
        return float(ridge @ weights**2 / 2 - shares @ log_expit(margins)), gradient

    best = minimize(loss, np.zeros(len(ridge)), jac=True, method="BFGS", options={"gtol": 1e-7}).x
    return float(best[0]), best[1:]


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")


if __name__ == "__main__":
    model = fit(read_cohort([Path(folder) for folder in sys.argv[1:]]))
    print(msgspec.json.format(msgspec.json.encode(model)).decode())
