"""Compares intervals with the file's clock. Bluetooth counts in 1/1024 s, which loggers often save as ms."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.formats.checks.gaps import SHORTEST_JUMP_S, lag_of

TICKS_A_MS = 1.024
FEWEST_BEATS, MOST_BEATS = 20, 100  # In a block. A lost beat spoils only the block that it is in.
SHORTEST_JUDGED_S = 80.0  # Over a shorter time, stamps in whole seconds can cause as much drift.
MOST_JUDGED = 200_000
NEIGHBOURS = np.arange(16)


class Drift(NamedTuple):
    """This is the result of comparing a file's intervals with its own clock."""

    in_ticks: bool = False
    """Whether the values are clearly in 1/1024 s."""
    warnings: tuple[str, ...] = ()


def measure_drift(time_s: Floats, rr_ms: Floats) -> Drift:
    """Tell whether values that were read as ms run 2.4 % fast or slow throughout, and how sure that is."""
    time_s, rr_ms = time_s[:MOST_JUDGED], rr_ms[:MOST_JUDGED]
    paces, errors = _paces(time_s, rr_ms / 1000)
    if len(paces) == 0 or rr_ms.sum() < 1000 * SHORTEST_JUDGED_S:
        return Drift()
    pace = float(np.median(paces))
    agreeing = np.mean(np.abs(paces - pace) < 0.012)
    if not 0.018 < abs(pace - 1) < 0.03 or agreeing < 0.6 or np.median(errors) / np.sqrt(len(paces)) > 0.004:
        return Drift()
    if pace < 1:  # In a block or two, a lost beat looks the same.
        short = f"its intervals are {100 * (1 - pace):.1f} % short of its own clock; beats are lost, or the unit is off"
        return Drift(warnings=(short,) if len(paces) >= 3 else ())
    # Rows that come by the clock, such as one a second, say nothing of the unit.
    by_the_clock = np.ptp(np.diff(time_s)) < 0.05
    is_whole = np.allclose(rr_ms, rr_ms.round(), rtol=0)
    off = f"its intervals are {100 * (pace - 1):.1f} % off its own clock"
    if len(paces) >= 3 and abs(pace - TICKS_A_MS) < 0.003 and is_whole and not by_the_clock:
        return Drift(True, (f"as ms, {off}, so they were read as 1/1024 s; --unit overrides that",))
    return Drift(warnings=(f"{off}; if they are in 1/1024 s, give --unit 1/1024s",))


def _paces(time_s: Floats, rr_s: Floats) -> tuple[Floats, Floats]:
    """Return each block's seconds of beats per second of the clock, by least squares, and their standard errors."""
    lag_s = lag_of(time_s, rr_s)
    block = _blocks(lag_s)
    beats = np.bincount(block)
    x_s, y_s = (each - (np.bincount(block, each) / beats)[block] for each in (np.cumsum(rr_s), lag_s))
    long = beats >= FEWEST_BEATS
    xx, xy, yy = (np.bincount(block, each)[long] for each in (x_s * x_s, x_s * y_s, y_s * y_s))
    slopes = xy / xx
    return 1 / np.maximum(1 + slopes, 1e-9), np.sqrt(np.maximum(yy - slopes * xy, 0) / (beats[long] - 2) / xx)


def _blocks(lag_s: Floats) -> NDArray[np.intp]:
    """The number of each beat's block. No block spans a jump that lasts."""
    places = np.arange(len(lag_s))
    jumps = np.flatnonzero(np.diff(lag_s) > SHORTEST_JUMP_S)[:, None] + 1
    after_s, before_s = (lag_s.take(each, mode="clip") for each in (jumps + NEIGHBOURS, jumps - 1 - NEIGHBOURS))
    lasting = jumps[after_s.min(axis=1) > before_s.max(axis=1) + 1, 0]
    run_first = np.zeros(len(lag_s), np.intp)
    run_first[lasting] = lasting
    block: NDArray[np.intp] = np.cumsum((places - np.maximum.accumulate(run_first)) % MOST_BEATS == 0) - 1
    return block
