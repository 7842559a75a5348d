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
from monitor.formats.ecg.channels import from_ecg, from_stamped_ecg
from monitor.formats.request import Request
from monitor.formats.table.cells import Cells
from monitor.formats.table.choice import app_of, matches_a_heart_rate
from monitor.formats.table.flaws import LeftOut
from monitor.formats.table.roles import Roles
from monitor.formats.table.sheet import Sheet
from monitor.formats.table.timing import Timing, timing_of

_INTERVAL_TYPE = re.compile(r"(?i)\btype: *interval")  # As in PhysioZoo's header.


def range_warnings(
    values: Floats, time_s: Floats | None, sheet: Sheet, roles: Roles, request: Request
) -> tuple[str, ...]:
    """Check that the main column can be intervals, using all that the table says of it, and return any warnings."""
    name = roles.main.name
    if name.counts_samples and not (name.unit or request.unit):
        raise InputError(f"{roles.main} counts samples; give their length, as --unit 1/250s")
    titles = " ".join(sheet.titles)[:2000]
    is_in_title = any(Name(word).interval_rank > 1 for word in re.split(r"[\s,;:]+", titles))
    titled = not name.text and (is_in_title or bool(_INTERVAL_TYPE.search(titles)))
    # Above a list, several words are a title. Polar Flow's header is no unknown name, but too vague to be evidence.
    is_polar_flow = [each.text for each in sheet.names] in (["duration"], ["duration", "offline"])
    is_a_name = (len(sheet.names) > 1 or len(name.text.split()) == 1) and not is_polar_flow
    fits_rate = bool(roles.heart_rate and matches_a_heart_rate(roles.main, [roles.heart_rate]))
    evidence = Evidence(
        by_name=name.interval_rank > 1 or roles.events is not None or titled or fits_rate,
        name=quoted(name.text) if name.is_something_else or (is_a_name and not name.is_neutral) else "",
        means_something_else=name.is_something_else,
        sample_rate_hz=sheet.stated_rate_hz,
        steps_s=None if time_s is None else np.diff(time_s),
    )
    return check_evidence(values, evidence, request, app_of(sheet))


def read_ecg_column(sheet: Sheet, roles: Roles, found: Cells, where: str, request: Request) -> Intervals:
    """Find the beats in the main column, which is an ECG."""
    timing, stated_hz, kind = _timing(roles, found), sheet.stated_rate_hz, f"{where}, an ECG"
    if timing and (stamped := from_stamped_ecg(found.values, timing.seconds, stated_hz, request, kind, timing.first)):
        intervals = stamped[0]
    elif rate_hz := request.sample_rate_hz or stated_hz:
        intervals = from_ecg(found.values, rate_hz, kind, timing and timing.first)
    else:
        raise InputError(f"{roles.main} has no times, and {LOOKS_LIKE_AN_ECG}")
    left_out = LeftOut()
    left_out.add(found.lines[np.isnan(found.values)].tolist(), "no sample")
    return replace(intervals, warnings=(*intervals.warnings, *left_out.texts))


def _timing(roles: Roles, found: Cells) -> Timing | None:
    """Return the samples' times, or None. An unnamed column must rise evenly, since it may be a drifting sensor."""
    if roles.time is None or found.times is None or len(found.times) < 2:
        return None
    clock = roles.time
    is_named = clock.is_stamps or clock.name.is_time or clock.name.unit
    if not is_named and np.mean(np.abs(np.diff(clock.values) - clock.step) < 0.4 * clock.step) < 0.9:
        return None
    return timing_of(found.times, clock, found.clock, 1 / 250)
