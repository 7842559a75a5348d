"""A table's time column, in seconds, and what it says about the intervals beside it."""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.formats.checks.gaps import stamps_mark_starts
from monitor.formats.checks.series import with_zone
from monitor.formats.request import no_intervals
from monitor.formats.table.choice import app_of
from monitor.formats.table.column import Column
from monitor.formats.table.numbers import parse_number
from monitor.formats.table.sheet import Sheet
from monitor.formats.table.stamps import Counts, Stamps, epoch_scale, unwrap_clock

_NAMED_SCALES = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_SCALES = np.array([*_NAMED_SCALES.values(), 60, 3600, 86_400])
SUSPECT_ABOVE_S = 20.0
POLAR_EPOCH_BELOW_S = 1e9  # A Polar sensor counts from 2000, which as a Unix time would be before 2001.


class Timing(NamedTuple):
    """This class holds a table's time column in seconds, and what is known about its clock."""

    seconds: Floats
    first: datetime | None  # The date and time of the first row.
    arrivals: bool  # Whether the times are a wall clock's arrival times, which jitter.


def timing_of(times: Floats, column: Column, clock: Stamps | Counts, expected_step_s: float) -> Timing | None:
    """Return the times in seconds, unreadable ones filled in from their neighbours; None if they are no clock."""
    known = np.isfinite(times)
    if known.sum() < max(len(times) / 2, 1):
        return None
    if isinstance(clock, Stamps):
        times = times.copy()
        times[known] = clock.without_clock_changes(unwrap_clock(times[known]))
    times = np.interp(np.arange(len(times)), np.flatnonzero(known), times[known])
    if isinstance(clock, Stamps):
        return Timing(times - times[0], clock.time_of(times[0]), arrivals=True)
    if ticks := re.fullmatch(r"1/(\d+)s", column.name.unit or ""):
        return _from_counts(times / int(ticks[1]), "s", column, expected_step_s)
    return _from_counts(times, column.name.unit, column, expected_step_s)


def _from_counts(times: Floats, unit: str | None, column: Column, expected_step_s: float) -> Timing | None:
    is_epoch = epoch_scale(times[0]) if not (unit == "ms" and times[0] < 1e11) else None
    if scale := is_epoch:
        first = (
            datetime.fromtimestamp(times[0] * scale, UTC).astimezone()
            if times[0] * scale > POLAR_EPOCH_BELOW_S
            else None
        )
        return Timing((times - times[0]) * scale, with_zone(first), arrivals=True)
    steps = np.diff(times)
    if not (steps > 0).any():
        return None
    scale = _NAMED_SCALES.get(unit or "")
    if scale is None:
        misfits = np.abs(np.log(np.median(steps[steps > 0]) * _SCALES / expected_step_s))
        # A column that is named as a time but fits no unit is in seconds: its rows are no beats.
        scale = float(_SCALES[np.argmin(misfits)]) if misfits.min() < np.log(4) else 1.0 if column.name.is_time else 0.0
    return Timing(times * scale, None, arrivals=False) if scale else None


def longer_than_times_allow(timing: Timing, rr_s: Floats) -> NDArray[np.bool]:
    """Which intervals are very long although hardly any time passes around their rows."""
    around_s = np.pad(timing.seconds, 2, "edge")
    outlasting = (rr_s > SUSPECT_ABOVE_S) & (rr_s > 2 * np.abs(around_s[4:] - around_s[:-4]))
    outlasting[[0, -1]] = False  # Only one side has a stamp.
    return outlasting


def check_against_times(timing: Timing, rr_s: Floats, gap_s: Floats, sheet: Sheet, *, forced: bool) -> list[str]:
    """Warn if the intervals do not add up to their times; unless forced, refuse rows that do not come as beats do."""
    steps_s = np.diff(timing.seconds)
    if len(steps_s) < 4:
        return []
    span_s, beats_s = float(np.maximum(steps_s, 0).sum()), float(rr_s[1:].sum())
    far_apart, too_close = (np.quantile(steps_s, 0.1) > 3 * np.median(rr_s), beats_s > 1.8 * span_s + 60)
    if (far_apart or too_close) and not forced:
        why = f"its rows are {np.median(steps_s):.3g} s apart, so they are no single beats, unless --column says so"
        raise no_intervals(app_of(sheet), why)
    net_s = timing.seconds[-1] - timing.seconds[0] - gap_s.sum()
    if abs(net_s - beats_s) > 0.08 * net_s + 10 and net_s > 0:
        return [
            f"the intervals add up to {beats_s:.0f} s, but their times to {net_s:.0f} s; beats may be lost or repeated"
        ]
    return []


def start_of(timing: Timing, rr_s: Floats, sheet: Sheet) -> datetime | None:
    """Return the time of day at which the first interval begins, or None if the table does not tell."""
    lead_s = 0.0 if stamps_mark_starts(timing.seconds, rr_s) else float(rr_s[0])
    if timing.first:
        return timing.first - timedelta(seconds=lead_s)
    # Empatica's header is the Unix time from which the first column counts.
    origin = parse_number(sheet.header[0]) if sheet.header else None
    if origin and epoch_scale(origin) == 1 and abs(timing.seconds[0]) < 1e8:
        return datetime.fromtimestamp(origin + timing.seconds[0] - lead_s, UTC).astimezone()
    return None


def start_in_titles(sheet: Sheet) -> datetime | None:
    """Return the start time that a title line states, or None if there is none or its date is ambiguous."""
    for line in sheet.titles:
        if found := re.search(r"(?i)start\D{0,20}(\d.{5,20}\d:\d\d:\d\d)", line):
            stamps = Stamps([found[1]])
            stamps.seconds([found[1]])
            return stamps.first
    return None
