"""What is kept of one day of a recording: enough for every view of the history, and quick to load."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, TypeAlias

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor.core.reading import LEVELS
from monitor.study.analysis.episodes import Episode

KINDS = (*LEVELS, "activity", "unscored")  # Each second that a strap was worn is of one kind.
MINUTE = np.dtype(
    [
        ("minute", "<i8"),  # Since 1970, in UTC.
        ("seconds", "<f4", len(KINDS)),
        ("score", "<f4"),  # NaN if nothing was scored,
        ("hr_bpm", "<f4"),  # and these two unless half of the minute was scored, and nearly all of it was clean.
        ("rmssd_ms", "<f4"),
        ("movement", "<f4"),  # NaN if it is unknown.
    ]
)
Minutes: TypeAlias = NDArray[Any]


class Bookmark(msgspec.Struct, frozen=True):
    """Where a day begins in a recording, and what the score carried into it."""

    offset_bytes: int = 0
    line_number: int = 1
    carried: bytes = b""


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    totals: dict[str, str | int | float | None]  # The fields of `history --json`.
    start: str  # In ISO 8601, with the zone that the recording was made in.
    minute_bytes: bytes
    episodes: list[Episode]  # Their starts are timestamps,
    markers: list[tuple[float, str]]  # and so are these.
    warnings: tuple[str, ...]
    bookmark: Bookmark = Bookmark()

    @property
    def minutes(self) -> Minutes:
        """The minutes that have beats, in order."""
        return np.frombuffer(self.minute_bytes, MINUTE)

    @property
    def start_time(self) -> datetime:
        """When the recording began."""
        return datetime.fromisoformat(self.start)


def totals_of(days: Sequence[Summary]) -> dict[str, Any]:
    """The fields of `history --json` for a whole recording."""
    each_days: list[dict[str, Any]] = [each.totals for each in days]
    totals = {name: sum(each[name] for each in each_days) for name in each_days[0] if name not in ("time", "score")}
    weighted = [
        (each["score"], scored) for each in each_days if (scored := sum(each[f"{level}_s"] for level in LEVELS))
    ]
    score = (
        float(np.average([each for each, _ in weighted], weights=[each for _, each in weighted]))
        if weighted
        else np.nan
    )
    return each_days[0] | totals | {"score": score}


def scored_s(minutes: Minutes) -> NDArray[np.float64]:
    """The seconds of each minute that have a score."""
    return np.asarray(minutes["seconds"][:, : len(LEVELS)].sum(axis=1, dtype=float))


def mean_score(minutes: Minutes) -> float:
    """The mean over time, or NaN if nothing was scored."""
    weights_s = scored_s(minutes)
    return float(np.nansum(minutes["score"] * weights_s) / weights_s.sum()) if weights_s.any() else np.nan
