"""Theil's and Gini's inequality of spectral values (Carrazana-Escalona and colleagues, 2022).

The paper's equations 5 and 8 to 10 have misprints; this is the standard generalised entropy.
"""

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.jit import kernel, vector_kernel


@vector_kernel
def total(values: Floats) -> float:
    """Return the sum of the values, in a loop that can be vectorised."""
    result = 0.0
    for place in range(len(values)):
        result += values[place]
    return result


@vector_kernel
def _dot(first: Floats, second: Floats) -> float:
    result = 0.0
    for place in range(len(first)):
        result += first[place] * second[place]
    return result


@kernel
def theil(values: Floats, logs: Floats, mean: float, exponent: float) -> float:
    """T(exponent) of values whose logarithms and mean are at hand."""
    count = len(values)
    if exponent == 0:
        return float(np.log(mean) - total(logs) / count)
    if exponent == 1:
        return float(_dot(values, logs) / (count * mean) - np.log(mean))
    if exponent == 2:
        return (_dot(values, values) / (count * mean * mean) - 1) / 2
    # r^α − 1 − α(r − 1) has the same mean as r^α − 1, and stays exact next to α = 0 and α = 1.
    excess = 0.0
    for place in range(count):
        ratio, log_ratio = values[place] / mean, logs[place] - np.log(mean)
        if exponent > 0.5:
            excess += ratio * np.expm1((exponent - 1) * log_ratio) - (exponent - 1) * (ratio - 1)
        else:
            excess += np.expm1(exponent * log_ratio) - exponent * (ratio - 1)
    return excess / count / (exponent * (exponent - 1))


@kernel
def band_part(values: Floats, logs: Floats, all_count: int, all_mean: float, exponent: float) -> float:
    """One band's term of the within-band sum: gⱼ · rⱼ^α · Tⱼ(α)."""
    mean = total(values) / len(values)
    if mean == 0 and exponent > 0:
        return 0.0
    return float(len(values) / all_count * (mean / all_mean) ** exponent * theil(values, logs, mean, exponent))


@vector_kernel
def gini(values: Floats) -> float:
    """Σᵢⱼ|yᵢ − yⱼ| / (2n²ȳ). For a band's few values all pairs, vectorised, beat a sort."""
    count = len(values)
    larger = 0.0  # |a − b| = 2·max(a, b) − a − b, and a maximum is the cheaper to take.
    # Four rows at a time, so that each value that is loaded is used four times.
    whole_rows = count - count % 4
    for row in range(0, whole_rows, 4):
        a, b, c, d = values[row], values[row + 1], values[row + 2], values[row + 3]
        larger += _max(a, b) + _max(a, c) + _max(a, d) + _max(b, c) + _max(b, d) + _max(c, d)
        for column in range(row):
            other = values[column]
            larger += (_max(a, other) + _max(b, other)) + (_max(c, other) + _max(d, other))
    for row in range(whole_rows, count):
        for column in range(row):
            larger += _max(values[row], values[column])
    return (2 * larger / total(values) - (count - 1)) / count


@vector_kernel
def _max(a: float, b: float) -> float:
    """One instruction, which the built-in's care for NaN is not."""
    return a if a > b else b
