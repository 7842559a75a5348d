"""What the formats that hold a bare series of intervals share."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from monitor.core.errors import InputError
from monitor.core.intervals import UNKNOWN_GAP_S, Floats, Intervals
from monitor.formats.request import Request


def zoned(moment: datetime | None) -> datetime | None:
    """Return the time with a zone, this machine's if it has none; None if it cannot be right."""
    if moment is None or not 1971 <= moment.year <= 2200:
        return None
    return moment if moment.tzinfo else moment.astimezone()


def iso_time(text: object) -> datetime | None:
    """Parse an ISO 8601 time, as local if it has no zone; None if it is unreadable or cannot be right."""
    try:
        return zoned(datetime.fromisoformat(str(text).strip()))
    except ValueError:
        return None


def number_or_nan(value: object) -> float:
    """Return a number or its text as a float, and NaN for anything else, booleans included."""
    try:
        return float(value) if isinstance(value, str | int | float) and not isinstance(value, bool) else np.nan
    except (ValueError, OverflowError):
        return np.nan


def from_series(
    values: Sequence[object], kind: str, request: Request, start: datetime | None, unit: str | None = "ms"
) -> Intervals:
    """Turn values into intervals; one that is no interval is left out, reported by its place, and leaves a gap."""
    numbers = np.fromiter(map(number_or_nan, values), float, len(values))
    good = np.isfinite(numbers) & (numbers > 0)
    if not good.any():
        raise InputError(f"the {kind} file holds no readable interval")
    rr_ms, unit = request.in_ms(numbers[good], unit)
    bad = np.flatnonzero(~good)
    return Intervals(
        rr_ms=rr_ms,
        gap_s=gaps_where_left_out(good, np.full(len(good), UNKNOWN_GAP_S)),
        start=start,
        description=f"{kind}, in {unit}",
        warnings=(f"left out {len(bad)} unreadable values, the first at place {bad[0] + 1}",) if len(bad) else (),
    )


def gaps_where_left_out(kept: NDArray[np.bool], lengths_s: Floats) -> Floats:
    """For each kept row, the total length of the rows left out just before it."""
    following = np.cumsum(kept)[~kept]
    gap_s = np.bincount(following, lengths_s[~kept], kept.sum() + 1)[:-1].astype(float)
    gap_s[:1] = 0
    return gap_s


def from_beat_times(runs_s: Sequence[Floats], description: str, start: datetime | None) -> Intervals:
    """Turn runs of consecutive beat times, in seconds from `start`, into intervals with a gap between runs."""
    runs_s = [run for run in runs_s if len(run) > 1]
    if not runs_s:
        raise InputError(f"no heartbeats were found in the {description}")
    gaps_s = [np.zeros(len(run) - 1) for run in runs_s]
    for gap_s, run, before in zip(gaps_s[1:], runs_s[1:], runs_s, strict=False):
        gap_s[0] = max(run[0] - before[-1], UNKNOWN_GAP_S)
    return Intervals(
        rr_ms=np.concatenate([np.diff(run) * 1000.0 for run in runs_s], dtype=float).round(6),
        gap_s=np.concatenate(gaps_s),
        start=start and start + timedelta(seconds=runs_s[0][0]),
        description=description,
    )
