"""Sample entropy (Richman and Moorman 2000): how seldom two like pairs of intervals are followed by a like third."""

import math

import numpy as np
from scipy.spatial import KDTree

from monitor.core.intervals import Floats
from monitor.engine.state import States
from monitor.engine.window.ring import Beat

DIMENSION = 2
TOLERANCE_SD = 0.2
LONGEST_WINDOW = 5000  # Beats. The work grows with the square of this, and only in step with the number of windows.


def sample_entropy(beats: States[Beat]) -> float:
    """Of usable beats in order; NaN if nothing matches. No template spans a gap or holds an estimated interval."""
    rr_ms, paired = beats["rr_ms"], beats["paired"]
    if len(rr_ms) <= DIMENSION + 1 or np.ptp(rr_ms) == 0:
        return math.nan
    unbroken = np.lib.stride_tricks.sliding_window_view(paired[1:], DIMENSION).all(axis=1)
    templates = np.lib.stride_tricks.sliding_window_view(rr_ms, DIMENSION + 1)[unbroken]
    tolerance_ms = TOLERANCE_SD * float(rr_ms.std(ddof=1))
    longer = _matches(templates, tolerance_ms)
    return math.log(_matches(templates[:, :DIMENSION], tolerance_ms) / longer) if longer else math.nan


def windows_of(beats: States[Beat]) -> list[States[Beat]]:
    """The fewest equal parts that are each short enough for `sample_entropy`."""
    places = np.array_split(np.arange(len(beats)), max(math.ceil(len(beats) / LONGEST_WINDOW), 1))
    return [beats[each] for each in places]


def _matches(templates: Floats, tolerance_ms: float) -> int:
    if len(templates) == 0:
        return 0
    tree = KDTree(templates)
    return int(tree.count_neighbors(tree, tolerance_ms, p=math.inf)) - len(templates)
