"""Finds the beats that two recordings both hold. Their times cannot tell, since a clock may have been wrong."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats

SAME_IN_A_ROW = 32  # No heart repeats this many intervals to the millisecond.
LEAST_OVERLAP_S = 60.0
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def may_share_beats(first_s: tuple[float, float], second_s: tuple[float, float]) -> bool:
    """Whether two stretches of time overlap by more than recordings do that only follow each other."""
    overlap_s = min(first_s[1], second_s[1]) - max(first_s[0], second_s[0])
    return overlap_s > min(LEAST_OVERLAP_S, (first_s[1] - first_s[0]) / 2, (second_s[1] - second_s[0]) / 2)


def copied_beats(rr_ms: Floats, others_ms: Iterable[Floats]) -> NDArray[np.bool]:
    """Return which intervals lie in a run that one of the other recordings has too."""
    copied = np.zeros(len(rr_ms), bool)
    for other_ms in others_ms:
        length = min(SAME_IN_A_ROW, len(rr_ms), len(other_ms))
        begins_copy = np.isin(_run_hashes(rr_ms, length), _run_hashes(other_ms, length))
        copied |= np.convolve(begins_copy, np.ones(length)) > 0
    return copied


def _run_hashes(rr_ms: Floats, length: int) -> NDArray[np.uint64]:
    whole_ms, hashes = np.rint(rr_ms).astype(np.uint64), np.zeros(len(rr_ms) - length + 1, np.uint64)
    for place in range(length):
        hashes = hashes * _MIXER + whole_ms[place : place + len(hashes)]
    return hashes
