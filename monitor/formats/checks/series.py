"""What the formats that hold a bare series of intervals share."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from monitor.core.errors import InputError
from monitor.core.intervals import HEARTBEAT_S, LONGEST_INTERVAL_MS, UNKNOWN_GAP_S, Floats, Intervals
from monitor.core.text import counted
from monitor.formats.checks.evidence import Evidence, check_evidence
from monitor.formats.checks.fake_intervals import marked_if_made_up
from monitor.formats.limits import refuse_count
from monitor.formats.request import UNITS_MS, Request, unit_by_size

BY_FORMAT = Evidence(by_format=True)
NO_VALUE_IN_16_BITS = 65_535
NEARLY_ALL_SHARE = 0.85


def with_zone(moment: datetime | None) -> datetime | None:
    """Return the time with a zone, this machine's if it has none; None if its year is implausible."""
    if moment is None or not 1971 <= moment.year <= 2200:
        return None
    return moment if moment.tzinfo else moment.astimezone()


def iso_time(text: object) -> datetime | None:
    """Parse an ISO 8601 time, as local if it has no zone; None if it is unreadable or cannot be right."""
    try:
        return with_zone(datetime.fromisoformat(str(text).strip()))
    except ValueError:
        return None


def number_or_nan(value: object) -> float:
    """Return a number or its text as a float, and NaN for anything else, booleans included."""
    try:
        return float(value) if isinstance(value, str | int | float) and not isinstance(value, bool) else np.nan
    except (ValueError, OverflowError):
        return np.nan


def numbers_of(values: Sequence[object]) -> Floats:
    """Return the values as floats, with NaN for each that is no number."""
    return np.fromiter(map(number_or_nan, values), float, len(values))


def are_intervals(values: Floats) -> NDArray[np.bool]:
    """Which values can be intervals: above 0, up to a day in the unit that their size tells, and no device's filler."""
    good = np.isfinite(values) & (values > 0)
    if not good.any():
        return good
    unit_ms = UNITS_MS[unit_by_size(float(np.quantile(values[good], 0.5, method="lower"))) or "ms"]
    return good & (values * unit_ms <= LONGEST_INTERVAL_MS) & (np.abs(values * unit_ms - NO_VALUE_IN_16_BITS) > 1e-6)


def is_mostly_bad(values: Floats, good: NDArray[np.bool], missing: int = 0) -> bool:
    """Whether bad and `missing` values outnumber the good, or many different negative ones show another quantity."""
    negative = values[values < 0]
    is_signed = len(negative) > 0.05 * len(values) and len(np.unique(negative)) > 3
    return bool(is_signed or np.count_nonzero(~good) + missing > good.sum())


def from_series(
    values: Sequence[object] | Floats,
    kind: str,
    request: Request,
    start: datetime | None,
    unit: str | None = "ms",
    evidence: Evidence = BY_FORMAT,
) -> Intervals:
    """Turn values into intervals; one that is no interval is left out, reported by its place, and leaves a gap."""
    refuse_count(len(values), "values")
    numbers = values if isinstance(values, np.ndarray) else numbers_of(values)
    doubts, good = check_evidence(numbers, evidence, request), are_intervals(numbers)
    bad = np.flatnonzero(~good)
    if not good.any():
        raise InputError(f"the {kind} file holds no readable interval")
    if is_mostly_bad(numbers, good):
        raise InputError(f"{len(bad)} of its {len(good)} values are no intervals, the first at place {bad[0] + 1}")
    rr_ms, unit = request.in_ms(numbers[good], unit)
    notes = [f"left out {counted(len(bad), 'unusable value')}, the first at place {place + 1}" for place in bad[:1]]
    gap_s = gaps_where_left_out(good, np.full(len(good), UNKNOWN_GAP_S))
    return marked_if_made_up(
        Intervals(rr_ms=rr_ms, gap_s=gap_s, start=start, description=f"{kind}, in {unit}", warnings=(*doubts, *notes))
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


def fullest(sources: Iterable[Callable[[], Intervals]]) -> Intervals:
    """Read each of a file's sources of beats, and return the first unless another covers clearly more time."""
    found, errors = [], []
    for read in sources:
        try:
            found.append(read())
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    totals_ms = [each.rr_ms[each.rr_ms <= 1000 * HEARTBEAT_S[1]].sum() for each in found]
    return next(each for each, own in zip(found, totals_ms, strict=True) if own >= NEARLY_ALL_SHARE * max(totals_ms))
