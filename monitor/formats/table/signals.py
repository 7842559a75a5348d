"""A column that holds a sampled signal, and no intervals."""

import re
from dataclasses import replace

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, Intervals
from monitor.formats.checks.waveform import LOOKS_LIKE_AN_ECG, refuse_waveform
from monitor.formats.ecg.channels import RATES_HZ, from_ecg, longest_step_s
from monitor.formats.request import Request
from monitor.formats.table.cells import Cells
from monitor.formats.table.flaws import LeftOut
from monitor.formats.table.roles import Roles
from monitor.formats.table.sheet import Sheet
from monitor.formats.table.timing import Timing, timing_of

_STATED_RATE = re.compile(r"(?i)(?:sampl\w*[ _]?(?:rate|freq)\w*|\bfs)\D{0,10}(\d+(?:\.\d+)?) ?(khz)?")


def refuse_samples(roles: Roles, values: Floats, request: Request) -> None:
    """Raise InputError if what would be read as intervals is a signal, or counts its samples."""
    name = roles.main.name
    if name.counts_samples and not (name.unit or request.unit):
        raise InputError(f"{roles.main} counts samples; give their length, as --unit 1/250s")
    refuse_waveform(values, request, named_as_intervals=name.interval_rank > 1)


def read_ecg_column(sheet: Sheet, roles: Roles, found: Cells, where: str, request: Request) -> Intervals:
    """Find the beats in the main column, which is an ECG."""
    timing = _timing(roles, found)
    clock_hz = timing and _rate_hz(timing.seconds)
    stated = _STATED_RATE.search(" ".join(sheet.titles))
    stated_hz = float(stated[1]) * (1000 if stated[2] else 1) if stated else None
    if not (rate_hz := request.sample_rate_hz or _plausible(clock_hz) or stated_hz or clock_hz):
        raise InputError(f"{roles.main} has no times, and {LOOKS_LIKE_AN_ECG}")
    time_s = None
    if timing and clock_hz:  # A clock that disagrees with the rate is in another unit, but still shows the jumps.
        time_s = timing.seconds * (1 if abs(clock_hz / rate_hz - 1) < 0.1 else clock_hz / rate_hz)
    intervals = from_ecg(found.values, rate_hz, f"{where}, an ECG", timing and timing.first, time_s)
    left_out = LeftOut()
    left_out.add(found.lines[np.isnan(found.values)].tolist(), "no sample")
    return replace(intervals, warnings=(*intervals.warnings, *left_out.texts))


def _timing(roles: Roles, found: Cells) -> Timing | None:
    """A column that merely rises may be a drifting sensor, so without a name it has to rise evenly."""
    if roles.time is None or found.times is None or len(found.times) < 2:
        return None
    clock = roles.time
    is_named = clock.is_stamps or clock.name.is_time or clock.name.unit
    if not is_named and np.mean(np.abs(np.diff(clock.values) - clock.step) < 0.4 * clock.step) < 0.9:
        return None
    return timing_of(found.times, clock, found.clock, 1 / 250)


def _rate_hz(time_s: Floats) -> float | None:
    steps_s = np.diff(time_s)
    step_s = float(steps_s[np.abs(steps_s) <= longest_step_s(time_s)].mean())
    return 1 / step_s if step_s > 0 else None


def _plausible(rate_hz: float | None) -> float | None:
    """A column that is named as the time may count the samples."""
    return rate_hz if rate_hz and RATES_HZ[0] <= rate_hz <= RATES_HZ[1] else None
