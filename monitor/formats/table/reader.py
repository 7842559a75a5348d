"""From a table's harvest to intervals, with whatever was odd about it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from monitor.core.errors import InputError
from monitor.core.intervals import LONGEST_INTERVAL_MS, UNKNOWN_GAP_S, Floats, Intervals, Note
from monitor.formats.ecg import from_ecg, longest_step_s, looks_like_ecg
from monitor.formats.holes import find_gaps
from monitor.formats.request import Request, no_intervals
from monitor.formats.series import gaps_where_left_out
from monitor.formats.table.choice import app_of
from monitor.formats.table.flaws import LeftOut, present_values, refuse_impossible
from monitor.formats.table.harvest import Harvest, harvest
from monitor.formats.table.roles import Roles, assign_roles
from monitor.formats.table.sheet import Sheet
from monitor.formats.table.stamps import epoch_scale
from monitor.formats.table.timing import against_the_clock, start_in_titles, start_of, timing_of


def read_cells(rows: Iterable[Sequence[object]], kind: str, request: Request) -> Intervals:
    """Read a table whose rows are already split into cells."""
    lines = ("\t".join("" if cell is None else re.sub(r'[\t\n\r"]', " ", str(cell)) for cell in row) for row in rows)
    return _read(Sheet("\n".join(lines) + "\n", "\t"), kind, request)


def read_table(text: str, request: Request) -> Intervals:
    """Read a list or a delimited table of intervals, beat times or an ECG, or one of our own recordings."""
    sheet = Sheet(text)
    return _read(sheet, sheet.kind, request)


def _read(sheet: Sheet, kind: str, request: Request) -> Intervals:
    if (session := _as_session(sheet)) is not None:
        return session
    roles = assign_roles(sheet, request)
    found = harvest(sheet, roles, request.progress)
    where = f"{kind}, {roles.main}" if kind != "list" else kind
    if roles.meaning == "an ECG":
        intervals = _from_ecg(sheet, roles, found, where, request)
    elif roles.meaning == "beat times":
        intervals = _from_beat_times(sheet, roles, found, where, request)
    else:
        intervals = _from_intervals(sheet, roles, found, where, request)
    odd_motion = LeftOut()
    odd_motion.add(sorted(set(found.odd_motion_lines)), "the movement or walking is no usable value")
    return replace(
        intervals,
        start=intervals.start or start_in_titles(sheet),
        warnings=(*intervals.warnings, *filter(None, [found.clock.warning]), *odd_motion.texts),
        simulated=any("simulated" in line.lower() for line in sheet.titles),
    )


def _as_session(sheet: Sheet) -> Intervals | None:
    """Also after a spreadsheet has moved or added columns."""
    for place, line in enumerate(sheet.lines[:20]):
        if {"rr_ms", "arrival", "event", "detail"} <= set(re.findall(r"\w+", line[:500].lower())):
            from monitor.formats.recording import read_session

            return read_session(sheet.lines, place)
    return None


def _from_intervals(sheet: Sheet, roles: Roles, found: Harvest, where: str, request: Request) -> Intervals:
    present, warnings = present_values(sheet, roles, found)
    values, lines = found.values[present], found.lines[present]
    offline = np.isin(lines, found.offline_lines)
    if offline.all():
        raise InputError("every row is marked offline")
    if len(values) > 3 and (values[1:] * values[:-1] < 0).all():  # Zephyr flips the sign at each beat.
        values = np.abs(values)
    _refuse_samples(roles, values, request)
    refuse_impossible(values[~offline], lines[~offline])
    rr_ms, unit = request.in_ms(values[~offline], roles.main.name.unit, app_of(sheet))
    refuse_impossible(rr_ms, lines[~offline], LONGEST_INTERVAL_MS + 1e-6)
    kept = present.copy()
    kept[present] = ~offline
    lengths_s = np.where(np.isin(found.lines, warnings.lines), UNKNOWN_GAP_S, 0.0)
    lengths_s[present] = np.abs(values) * np.median(rr_ms / values[~offline]) / 1000
    gap_s, start, notes = gaps_where_left_out(kept, lengths_s), None, warnings.texts

    if roles.time and found.times is not None:
        timing = timing_of(found.times[kept], roles.time, found.clock, float(np.median(rr_ms)) / 1000)
        if timing:
            gap_s = np.maximum(gap_s, find_gaps(timing.seconds, rr_ms / 1000, arrivals=timing.arrivals))
            notes += against_the_clock(timing, rr_ms / 1000, gap_s, sheet, forced=bool(request.column or request.unit))
            start = start_of(timing, rr_ms / 1000, sheet)
    return Intervals(
        rr_ms=rr_ms,
        gap_s=gap_s,
        movement=_motion(found, "movement", kept),
        walking=_motion(found, "walking", kept),
        start=start,
        labels=_notes(found.labels, found.lines[kept]),
        markers=_notes(found.markers, found.lines[kept]),
        description=f"{where}, in {unit}",
        warnings=tuple(notes),
    )


def _refuse_samples(roles: Roles, values: Floats, request: Request) -> None:
    name = roles.main.name
    if name.counts_samples and not (name.unit or request.unit):
        raise InputError(f"{roles.main} counts samples; give their length, as --unit 1/250s")
    if name.interval_rank < 2 and not request.unit and looks_like_ecg(values):
        raise InputError("these values look like an ECG; give its --sample-rate, or --unit if they are intervals")


def _from_beat_times(sheet: Sheet, roles: Roles, found: Harvest, where: str, request: Request) -> Intervals:
    present, left_out = present_values(sheet, roles, found)
    times, lines, start, unit = (found.values[present], found.lines[present], None, roles.main.name.unit)
    if roles.main.is_stamps or epoch_scale(times[0]):
        timing = timing_of(times, roles.main, found.clock, 1.0)
        if timing:
            times, start, unit = np.round(timing.seconds, 6), timing.first, "s"
    steps = np.diff(times)
    for bad in np.flatnonzero(~(steps > 0))[:1]:
        raise InputError(f"line {lines[bad + 1]}: beat times must rise, and this one does not")
    if len(steps) == 0 or (len(steps) > 9 and np.ptp(steps) < 1e-6 * steps[0] and not request.unit):
        raise no_intervals(app_of(sheet), "its times are evenly spaced, so they are a clock's")
    in_samples = roles.main.name.counts_samples or (200 <= np.median(steps) < 450)
    if in_samples and not (unit or request.unit):
        raise InputError("these beat times could be in ms or in samples; say which, as --unit ms or --unit 1/250s")
    rr_ms, unit = request.in_ms(np.round(steps, 9), unit, app_of(sheet))
    # A difference across an unreadable time is no interval.
    whole = ~np.isin(np.arange(len(steps)), np.searchsorted(lines, left_out.lines) - 1)
    ends = np.flatnonzero(present)[1:][whole]
    return Intervals(
        rr_ms=rr_ms[whole],
        gap_s=gaps_where_left_out(whole, rr_ms / 1000),
        movement=_motion(found, "movement", ends),
        walking=_motion(found, "walking", ends),
        start=start,
        labels=_notes(found.labels, lines[1:][whole]),
        markers=_notes(found.markers, lines[1:][whole]),
        description=f"{where}, beat times in {unit}",
        warnings=tuple(left_out.texts),
    )


def _from_ecg(sheet: Sheet, roles: Roles, found: Harvest, where: str, request: Request) -> Intervals:
    timing = (
        timing_of(found.times, roles.time, found.clock, 1 / 250) if roles.time and found.times is not None else None
    )
    stated = re.search(r"(?i)(?:sampl\w*[ _]?(?:rate|freq)\w*|\bfs)\D{0,10}(\d+(?:\.\d+)?)", " ".join(sheet.titles))
    rate_hz = request.sample_rate_hz
    if rate_hz is None and timing and len(timing.seconds) > 1:
        steps_s = np.diff(timing.seconds)
        rate_hz = float(1 / steps_s[np.abs(steps_s) <= longest_step_s(timing.seconds)].mean())
    if not (rate_hz := rate_hz or (float(stated[1]) if stated else None)):
        raise InputError(f"{roles.main} is an ECG with no times; give its --sample-rate")
    intervals = from_ecg(found.values, rate_hz, f"{where}, an ECG", timing and timing.first, timing and timing.seconds)
    left_out = LeftOut()
    left_out.add(found.lines[np.isnan(found.values)].tolist(), "no sample")
    return replace(intervals, warnings=tuple(left_out.texts))


def _motion(found: Harvest, name: str, kept: NDArray[np.bool] | NDArray[np.intp]) -> Floats | None:
    return found.motion[name][kept] if name in found.motion else None


def _notes(texts: Sequence[tuple[int, str]], beat_lines: NDArray[np.int64]) -> tuple[Note, ...]:
    beats = np.searchsorted(beat_lines, [line for line, _ in texts]).tolist()
    return tuple(Note(beat, text) for beat, (_, text) in zip(beats, texts, strict=True))
