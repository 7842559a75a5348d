"""Sample entropy (Richman and Moorman 2000): how seldom two like pairs of intervals are followed by a like third."""

import math
from typing import cast

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.jit import entry_kernel
from monitor.engine.state import States, as_array
from monitor.engine.window.ring import Beat

DIMENSION = 2  # `_matches` works only for this dimension.
TOLERANCE_SD = 0.2
LONGEST_WINDOW = 5000  # Beats. The work is quadratic in a window's length, but linear in the number of windows.


def sample_entropy(beats: States[Beat]) -> float:
    """Return the sample entropy of usable beats in order, or NaN if no templates match.

    No template spans a gap or holds an estimated interval.
    """
    rr_ms, paired = beats["rr_ms"], beats["paired"]
    if len(rr_ms) <= DIMENSION + 1 or np.ptp(rr_ms) == 0:
        return math.nan
    unbroken = np.lib.stride_tricks.sliding_window_view(paired[1:], DIMENSION).all(axis=1)
    templates = np.lib.stride_tricks.sliding_window_view(rr_ms, DIMENSION + 1)[unbroken]
    tolerance_ms = TOLERANCE_SD * float(rr_ms.std(ddof=1))
    in_order = np.ascontiguousarray(templates[templates[:, 0].argsort()].T)
    shorter, longer = _matches(in_order[0], in_order[1], in_order[2], tolerance_ms)
    return math.log(shorter / longer) if longer else math.nan


def windows_of(beats: States[Beat]) -> list[States[Beat]]:
    """Split the beats into the fewest equal parts that are each short enough for `sample_entropy`."""
    parts = np.array_split(as_array(beats), max(math.ceil(len(beats) / LONGEST_WINDOW), 1))
    return cast("list[States[Beat]]", parts)


@entry_kernel
def _matches(first_ms: Floats, second_ms: Floats, third_ms: Floats, tolerance_ms: float) -> tuple[int, int]:
    """Count the pairs of templates that match in two intervals, and in all three. `first_ms` must be sorted."""
    shorter, longer, end = 0, 0, 0
    for one in range(len(first_ms)):
        while end < len(first_ms) and first_ms[end] - first_ms[one] <= tolerance_ms:
            end += 1
        for step in range(end - one - 1):
            other = one + 1 + step
            alike = abs(second_ms[other] - second_ms[one]) <= tolerance_ms
            shorter += alike
            longer += alike & (abs(third_ms[other] - third_ms[one]) <= tolerance_ms)
    return shorter, longer
