"""Theil's and Gini's inequality of the live spectrum (Carrazana-Escalona and colleagues, 2022).

The paper's equations 5 and 8 to 10 have misprints; this is the standard generalised entropy.
`shares.py` has the same for any exponent and any bands.
"""

from typing import Annotated

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.indices.bands import FREQUENCIES, HF_END, HF_START, LF_START, PERIOD_S, VLF_START
from monitor.engine.indices.logarithm import logarithm
from monitor.engine.jit import kernel, vector_kernel
from monitor.engine.state import State
from monitor.engine.window.row import Row

LF_COUNT = HF_START - LF_START  # The sum over all pairs needs it to be odd.


class Inequality(State):
    """This class holds scratch arrays for the inequality indices, since kernels cannot allocate."""

    weighted_logs: Annotated[Floats, FREQUENCIES]  # density · ln density
    lf_twice: Annotated[Floats, 2 * LF_COUNT]


@kernel
def measure(room: Inequality, density: Floats, row: Row) -> None:
    """Write the powers of LF and HF, Theil's indices with their split by bands, and the Gini of LF."""
    total, logs, weighted_logs, squares = _sums(room, density)
    mean = total / FREQUENCIES
    row.theil_0 = logarithm(mean) - logs / FREQUENCIES
    row.theil_1 = weighted_logs / total - logarithm(mean)
    row.theil_2 = (squares / (total * mean) - 1) / 2

    vlf, vlf_own, vlf_level = _band(room, density, VLF_START, LF_START)
    lf, lf_own, lf_level = _band(room, density, LF_START, HF_START)
    hf, hf_own, hf_level = _band(room, density, HF_START, HF_END)
    inside, level = vlf + lf + hf, vlf_level + lf_level + hf_level
    row.theil_within = (vlf_own + lf_own + hf_own - level) / inside
    row.theil_between = level / inside - logarithm(inside / (HF_END - VLF_START))
    row.lf_ms2, row.hf_ms2 = lf / PERIOD_S, hf / PERIOD_S
    # Σᵢⱼ|yᵢ − yⱼ| / (2n²ȳ), where |a − b| = 2·max(a, b) − a − b.
    row.spectral_gini_lf = (2 * _sum_of_larger(room, density) / lf - (LF_COUNT - 1)) / LF_COUNT


@vector_kernel
def _sums(room: Inequality, density: Floats) -> tuple[float, float, float, float]:
    """Σ y, Σ ln y, Σ y·ln y and Σ y² over the whole spectrum."""
    total, logs, weighted_logs, squares = 0.0, 0.0, 0.0, 0.0
    for place in range(FREQUENCIES):
        value = density[place]
        log = logarithm(value)
        room.weighted_logs[place] = value * log
        total += value
        logs += log
        weighted_logs += value * log
        squares += value * value
    return total, logs, weighted_logs, squares


@vector_kernel
def _band(room: Inequality, density: Floats, start: int, end: int) -> tuple[float, float, float]:
    """Σ y and Σ y·ln y over a band, and the latter as it would be if the band were level."""
    total, weighted_logs = 0.0, 0.0
    for step in range(end - start):
        place = np.uintp(start + step)  # An index that cannot be negative lets the loop vectorise.
        total += density[place]
        weighted_logs += room.weighted_logs[place]
    return total, weighted_logs, total * logarithm(total / (end - start))


@vector_kernel
def _sum_of_larger(room: Inequality, density: Floats) -> float:
    """Σ max(a, b) over all pairs in LF. For so few values that is quicker than a sort.

    The values stand in a circle, and each is paired with the half that follows it. So every loop is equally long.
    """
    circle, larger = room.lf_twice, 0.0
    for place in range(LF_COUNT):
        circle[place] = circle[LF_COUNT + place] = density[LF_START + place]
    for place in range(LF_COUNT):
        for step in range(1, LF_COUNT // 2 + 1):
            value, other = circle[place], circle[place + step]
            larger += value if value > other else other  # One instruction; `max` takes more, to handle NaN.
    return larger
