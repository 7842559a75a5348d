"""A recording in memory, and what counts as an interval or a gap."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from monitor.core.errors import InputError
from monitor.core.signals import SIGNALS

Floats: TypeAlias = NDArray[np.float64]

LONGEST_INTERVAL_MS = 24 * 3600 * 1000.0
LONGEST_GAP_S = 10 * 366 * 24 * 3600.0
HEARTBEAT_S = (0.23, 3.0)
UNKNOWN_GAP_S = 0.001  # Something is missing, and nothing says how much.


def interval_error(rr_ms: float) -> str | None:
    """Return why this cannot be an interval, or None if it can."""
    if 0 < rr_ms <= LONGEST_INTERVAL_MS:
        return None
    if rr_ms > 0 and np.isfinite(rr_ms):
        return f"an interval of {rr_ms:g} ms is longer than a day"
    return f"an interval must be positive and finite, not {rr_ms:g}"


def gap_error(gap_s: float) -> str | None:
    """Return why this cannot be a gap, or None if it can."""
    return None if 0 <= gap_s <= LONGEST_GAP_S else f"a gap must be from 0 s to 10 years, not {gap_s:g}"


def refuse_seconds(intervals: Floats) -> None:
    """Raise InputError if these would be heartbeats in seconds, where milliseconds are wanted."""
    if len(intervals) and HEARTBEAT_S[0] <= (typical := np.median(intervals)) <= HEARTBEAT_S[1]:
        raise InputError(f"intervals near {typical:.2g} look like seconds; multiply them by 1000, to give milliseconds")


class Note(NamedTuple):
    """Text that belongs just before the interval at `beat`."""

    beat: int
    text: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Intervals:
    """The beats of a file, as read: uncleaned, unrounded and in the file's order, with any saved corrections."""

    rr_ms: Floats
    gap_s: Floats
    """The seconds without beats before each interval; mostly 0."""
    movement: Floats | None = None
    """How much the wearer moved at each interval, NaN where that is unknown; None if the file does not say."""
    walking: Floats | None = None
    """1 where the wearer walked, 0 where not and NaN where that is unknown; None if the file does not say."""
    start: datetime | None = None
    """The time at which the first interval begins, where the file has one."""
    labels: tuple[Note, ...] = ()
    """Each label holds from its beat until the next label. An empty text ends one."""
    markers: tuple[Note, ...] = ()
    description: str = ""
    """What the file was taken for."""
    warnings: tuple[str, ...] = ()
    simulated: bool = False
    made_up: bool = False
    """Whether the intervals are only 60000 / heart rate. The commands give such a file no score."""
    lead_s: float = 0.0
    """How long a file such as an ECG runs before its first interval begins."""
    run_start_s: float = 0.0
    """How long after the file's start its BIDS run begins, from which the onsets of events count."""
    participant: str = ""
    """Whose beats these are, if a column of the table says so."""
    corrections: int = 0
    """How many saved corrections were applied. What they set aside has become gaps."""
    kept: NDArray[np.bool] | None = None
    """True where a correction keeps an interval from being cleaned; None if there is no such correction."""
    time_s: Floats = field(init=False)
    """The beat time at which each interval ends: the running sum of intervals and gaps."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "time_s", np.cumsum(self.rr_ms + 1000 * self.gap_s) / 1000)

    def __len__(self) -> int:
        return len(self.rr_ms)


def start_s(intervals: Intervals, beat: int) -> float:
    """Return the beat time at which an interval begins."""
    return float(intervals.time_s[beat] - intervals.rr_ms[beat] / 1000)


def signals_of(intervals: Intervals, beats: Any = slice(None)) -> dict[str, Any]:
    """The arrays that a recording has beside its intervals and gaps, by name, for a selection of its beats."""
    return {name: values[beats] for name in (*SIGNALS, "kept") if (values := getattr(intervals, name)) is not None}
