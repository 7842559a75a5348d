"""The fitted logistic model. `make model` writes model.json; nobody edits it."""

from functools import cache
from importlib.resources import files

import msgspec


class Model(msgspec.Struct, frozen=True, kw_only=True):
    """This class holds the fitted weights that turn changes in the features into a score."""

    version: int = 1
    credit: str
    intercept: float
    weights: dict[str, float]  # Log-odds for one unit of change in a feature.
    spreads: dict[str, float]  # How much each feature moves between two minutes of one rest.
    population: dict[str, float]  # The indices of a typical resting minute.
    population_gain: float  # People differ, so a change from the population counts for less.
    fitted_on: tuple[str, ...] = ()  # Digests of the recordings, which `validate` must not score with it.


@cache
def bundled_model() -> Model:
    """Return the model that ships with the package, which is read once."""
    return msgspec.json.decode((files(__package__) / "model.json").read_bytes(), type=Model)
