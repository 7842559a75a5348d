"""Decides whether numbers may be read as intervals. Evidence against that outweighs a guess from their size."""

from typing import NamedTuple

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Floats
from monitor.formats.checks.fake_intervals import is_made_up
from monitor.formats.checks.rhythm import FEWEST_VALUES, SUSTAINED_MS, Rhythm, hardly_turns, is_counter, jumps_about
from monitor.formats.checks.waveform import LOOKS_LIKE_AN_ECG, looks_like_ecg, looks_like_wave, pulse_wave_error
from monitor.formats.request import UNITS_MS, Request, no_intervals, unit_by_size

DOUBTED_FROM = 300  # A shorter series seldom shows a heart's traits, so it gets no warning for lacking them.
HANDFUL = 20
DOUBT = (
    "nothing says that these numbers are beat intervals, and they could be another signal as well as a paced, "
    "fibrillating or very even heart; if they are intervals, --unit says so"
)


class Evidence(NamedTuple):
    """What a file says of its numbers, beyond their values."""

    by_format: bool = False
    by_name: bool = False
    name: str = ""  # The column's, if it has one that does not say intervals,
    means_something_else: bool = False  # and whether we know what it does say.
    sample_rate_hz: float | None = None
    steps_s: Floats | None = None  # Between the times that stand beside them.


def check_evidence(values: Floats, evidence: Evidence, request: Request, app: str = "") -> tuple[str, ...]:
    """Check that the values can be intervals and return any warnings, or raise InputError with what they look like."""
    if request.unit or evidence.by_format:
        return ()
    if looks_like_ecg(values):
        raise InputError(f"this {LOOKS_LIKE_AN_ECG}")
    values_ms = values[np.isfinite(values) & (values > 0)]
    unit = unit_by_size(float(np.median(values_ms))) if len(values_ms) else None
    values_ms = values_ms * UNITS_MS[unit or "ms"]
    is_guess = not (evidence.by_name or _times_follow_values(values_ms, evidence.steps_s))
    against = _objection_from_file(values_ms, evidence, request) if is_guess and unit else None
    if not (against and evidence.sample_rate_hz) and looks_like_wave(values, benefit_of_doubt=not is_guess):
        raise pulse_wave_error("its values rise and fall as samples do, unless --unit says that they are intervals")
    if not (is_guess and unit):  # Values of no heartbeat's size are refused later, with their own message.
        return ()
    rhythm = Rhythm.of(values_ms) if len(values_ms) >= FEWEST_VALUES and not is_made_up(values_ms) else None
    if against := against or _objection_from_values(values_ms, rhythm):
        raise no_intervals(app, f"{against}, unless --unit says that they are intervals")
    if rhythm and rhythm.looks_like_heart:
        return ()
    is_long = rhythm and rhythm.size >= DOUBTED_FROM
    return (DOUBT,) if is_long or (not request.column and (evidence.name or len(values_ms) < HANDFUL)) else ()


def _times_follow_values(values_ms: Floats, steps_s: Floats | None) -> bool:
    """Whether each step in time matches the value beside it, which an evenly ticking clock would not do."""
    if steps_s is None or len(steps_s) + 1 != len(values_ms) or len(steps_s) < 2:
        return False
    within_ms = max(0.3 * float(np.median(np.abs(values_ms - np.median(values_ms)))), 1e-3)
    off_ms = (np.abs(1000 * steps_s - each) for each in (values_ms[1:], values_ms[:-1]))
    return any(np.mean(each <= within_ms) > 0.7 for each in off_ms)


def _objection_from_file(values_ms: Floats, evidence: Evidence, request: Request) -> str | None:
    if evidence.sample_rate_hz:
        return f"its values look like samples of a signal, since it states a rate of {evidence.sample_rate_hz:g} Hz"
    if evidence.means_something_else and not request.column:
        return f"the name {evidence.name} means something else"
    if evidence.name and not request.column and jumps_about(values_ms):
        return f"they are named {evidence.name}, and jump about as the beats of a regular heart do not"
    if evidence.steps_s is None or len(evidence.steps_s) < 10 or request.column:
        return None
    step_s = float(np.median(evidence.steps_s))
    is_even = step_s > 0 and np.mean(np.abs(evidence.steps_s / step_s - 1) < 0.02) > 0.9
    if is_even and abs(values_ms.mean() / 1000 / step_s - 1) > 0.05:
        return f"its values look like samples of a signal, since they come every {step_s:.3g} s whatever their size"
    return None


def _objection_from_values(values_ms: Floats, rhythm: Rhythm | None) -> str | None:
    if not SUSTAINED_MS[0] <= (typical_ms := np.median(values_ms)) <= SUSTAINED_MS[1]:
        return f"its values would be {60_000 / typical_ms:.0f} beats a minute, which no heart keeps up"
    if is_counter(values_ms):
        return "its values look like a counter's"
    if rhythm and rhythm.is_too_wild:
        return "its values look like a signal such as an EEG, since they swing further than a heart can at that rate"
    if rhythm.is_too_smooth if rhythm else hardly_turns(values_ms) and not is_made_up(values_ms):
        return "its values look like a slow signal such as a temperature, since they are smoother than beats"
    return None
