"""Whether a column holds a sampled signal and no intervals, and the beats in it if that is an ECG."""

import re
from dataclasses import replace

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, Intervals
from monitor.core.text import quoted
from monitor.formats.checks.evidence import Evidence, check_evidence
from monitor.formats.checks.names import Name
from monitor.formats.checks.waveform import LOOKS_LIKE_AN_ECG
from monitor.formats.ecg.channels import RATES_HZ, from_ecg
from monitor.formats.ecg.packets import evenly_sampled
from monitor.formats.request import Request
from monitor.formats.table.cells import Cells
from monitor.formats.table.choice import app_of
from monitor.formats.table.flaws import LeftOut
from monitor.formats.table.numbers import parse_number
from monitor.formats.table.roles import Roles
from monitor.formats.table.sheet import Sheet
from monitor.formats.table.stamps import epoch_scale
from monitor.formats.table.timing import Timing, timing_of

_STATED_RATE = re.compile(r"(?i)(?:sampl\w*[ _]?(?:rate|freq)\w*|\bfs)\D{0,10}(\d+(?:\.\d+)?) ?(khz)?")


def range_warnings(
    values: Floats, time_s: Floats | None, sheet: Sheet, roles: Roles, request: Request
) -> tuple[str, ...]:
    """Check that the main column can be intervals, using all that the table says of it, and return any warnings."""
    name = roles.main.name
    if name.counts_samples and not (name.unit or request.unit):
        raise InputError(f"{roles.main} counts samples; give their length, as --unit 1/250s")
    titled = not name.text and any(
        Name(word).interval_rank > 1 for word in re.split(r"[\s,;:]+", " ".join(sheet.titles)[:2000])
    )
    evidence = Evidence(
        by_name=name.interval_rank > 1 or roles.events is not None or titled,
        other_name=quoted(name.text) if name.is_something_else else "",
        sample_rate_hz=_stated_rate_hz(sheet),
        steps_s=None if time_s is None else np.diff(time_s),
    )
    return check_evidence(values, evidence, request, app_of(sheet))


def _stated_rate_hz(sheet: Sheet) -> float | None:
    if stated := _STATED_RATE.search(" ".join(sheet.titles)):
        return float(stated[1]) * (1000 if stated[2] else 1)
    # Empatica gives the start as a Unix time, and then the rate.
    start, rate, *_ = [*(parse_number(line[:50].partition(",")[0]) or 0 for line in sheet.lines[:2]), 0]
    return rate if start > 1e9 and epoch_scale(start) == 1 and rate in (1, 4, 8, 32, 64) else None


def read_ecg_column(sheet: Sheet, roles: Roles, found: Cells, where: str, request: Request) -> Intervals:
    """Find the beats in the main column, which is an ECG."""
    timing, signal = _timing(roles, found), found.values
    notes: tuple[str, ...] = ()
    time_s = clock_hz = None
    if timing and (sampled := evenly_sampled(signal, timing.seconds)):
        signal, time_s, clock_hz, notes = sampled
    if not (rate_hz := request.sample_rate_hz or _plausible(clock_hz) or _stated_rate_hz(sheet) or clock_hz):
        raise InputError(f"{roles.main} has no times, and {LOOKS_LIKE_AN_ECG}")
    if (
        time_s is not None and clock_hz
    ):  # A clock that disagrees with the rate is in another unit, but still shows the jumps.
        time_s = time_s * clock_hz / rate_hz
    intervals = from_ecg(signal, rate_hz, f"{where}, an ECG", timing and timing.first, time_s)
    left_out = LeftOut()
    left_out.add(found.lines[np.isnan(found.values)].tolist(), "no sample")
    return replace(intervals, warnings=(*notes, *intervals.warnings, *left_out.texts))


def _timing(roles: Roles, found: Cells) -> Timing | None:
    """Return the samples' times, or None. An unnamed column must rise evenly, since it may be a drifting sensor."""
    if roles.time is None or found.times is None or len(found.times) < 2:
        return None
    clock = roles.time
    is_named = clock.is_stamps or clock.name.is_time or clock.name.unit
    if not is_named and np.mean(np.abs(np.diff(clock.values) - clock.step) < 0.4 * clock.step) < 0.9:
        return None
    return timing_of(found.times, clock, found.clock, 1 / 250)


def _plausible(rate_hz: float | None) -> float | None:
    """Return the rate if an ECG can have it, or else None: a column named as the time may only count samples."""
    return rate_hz if rate_hz and RATES_HZ[0] <= rate_hz <= RATES_HZ[1] else None
