"""How unequally any values share their sum: Theil's generalised entropy, and Gini's coefficient.

Each function works along the last axis, so that thousands of spectra cost one call.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.intervals import Floats


class Split(NamedTuple):
    """This class holds Theil's index of several bands, split into its between-band and within-band terms."""

    total: Floats
    between: Floats
    parts: list[Floats]  # Each band's term of the within-band sum: gⱼ · rⱼ^α · Tⱼ(α).


@np.errstate(all="ignore")
def theil(values: Floats, exponent: float) -> Floats:
    """Return Theil's index, or NaN where all values are 0. Any zero makes it infinite for an exponent up to 0."""
    ratios = values / values.mean(axis=-1, keepdims=True)
    if exponent in (-1, 2):
        return np.asarray(((ratios - 1) ** 2 / (1 if exponent == 2 else ratios)).mean(axis=-1) / 2)
    logs = np.log(np.maximum(ratios, np.finfo(float).tiny) if exponent > 0.5 else ratios)
    if exponent in (0, 1):
        terms = ratios * logs if exponent else -logs
    # r^α − 1 − α(r − 1) has the same mean as r^α − 1, and stays exact next to α = 0 and α = 1.
    elif exponent > 0.5:
        terms = (ratios * np.expm1((exponent - 1) * logs) - (exponent - 1) * (ratios - 1)) / (exponent * (exponent - 1))
    else:
        terms = (np.expm1(exponent * logs) - exponent * (ratios - 1)) / (exponent * (exponent - 1))
    return np.asarray(terms.mean(axis=-1))


@np.errstate(all="ignore")
def split(bands: Sequence[Floats], exponent: float) -> Split:
    """Theil's index of the bands together, and its parts, which are NaN where it is not finite."""
    inside, means = np.concatenate(bands, axis=-1), [band.mean(axis=-1) for band in bands]
    total, sizes = theil(inside, exponent), [band.shape[-1] for band in bands]
    between = theil(np.repeat(np.stack(means, axis=-1), sizes, axis=-1), exponent)
    parts = (
        np.where(mean > 0, size / sum(sizes) * (mean / inside.mean(axis=-1)) ** exponent * theil(band, exponent), 0)
        for band, mean, size in zip(bands, means, sizes, strict=True)
    )
    between, *defined = (np.where(np.isfinite(total), each, np.nan) for each in (between, *parts))
    return Split(total, between, defined)


@np.errstate(all="ignore")
def gini(values: Floats) -> Floats:
    """Σᵢⱼ|yᵢ − yⱼ| / (2n²ȳ), taken from the values in order."""
    count = values.shape[-1]
    return np.asarray((np.sort(values) * np.arange(1 - count, count, 2)).sum(axis=-1) / (count * values.sum(axis=-1)))
