"""A wearer's own weights, from how they responded to a task."""

from dataclasses import replace

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.scoring.baseline import Baseline
from monitor.engine.scoring.features import FEATURES, to_features
from monitor.engine.scoring.model import Model

MOST_OWN_SHARE = 0.3  # One task on one day is thin evidence.


def personalised(baseline: Baseline, task_features: Floats, model: Model) -> Baseline:
    """Turn the weights part of the way toward the wearer's response, without lengthening them.

    Both are measured in spreads of rest. A response no larger than that noise turns them less.
    """
    places = [FEATURES.index(name) for name in model.weights]
    spreads = np.array([model.spreads[name] for name in model.weights])
    general = np.array(list(model.weights.values())) * spreads
    response = (task_features.mean(axis=0) - to_features(baseline.indices))[places] / spreads
    strength = response @ response
    own = response * np.sqrt(general @ general / (strength or 1))
    share = MOST_OWN_SHARE * strength / (strength + len(response))
    weights = ((1 - share) * general + share * own) / spreads
    return replace(baseline, weights=dict(zip(model.weights, weights.tolist(), strict=True)))
