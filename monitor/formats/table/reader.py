"""From a table's cells to intervals, with whatever was odd about it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.errors import InputError
from monitor.core.intervals import UNKNOWN_GAP_S, Floats, Intervals, Note
from monitor.core.signals import SIGNALS
from monitor.core.text import quoted
from monitor.formats.checks.clock_drift import TICKS_A_MS, measure_drift
from monitor.formats.checks.fake_intervals import is_made_up, marked_if_made_up
from monitor.formats.checks.gaps import find_gaps
from monitor.formats.checks.series import gaps_where_left_out, iso_time
from monitor.formats.request import UNITS_MS, Request, no_intervals, unit_by_size
from monitor.formats.table.cells import Cells, gather_cells
from monitor.formats.table.choice import app_of
from monitor.formats.table.flaws import LeftOut, leave_out_impossible, lost_beats, present_values
from monitor.formats.table.roles import Roles, assign_roles
from monitor.formats.table.several import chosen_person, lines_by_person, read_segments
from monitor.formats.table.sheet import Sheet
from monitor.formats.table.signals import range_warnings, read_ecg_column
from monitor.formats.table.stamps import epoch_scale
from monitor.formats.table.timing import (
    Timing,
    check_against_times,
    longer_than_times_allow,
    start_in_titles,
    start_of,
    timing_of,
)

LIKELY_MS = (400.0, 1400.0)
_SEPARATING = re.compile(r'[\t\n\r"]')


def tab_separated(rows: Iterable[Sequence[object]]) -> str:
    """Spell rows of cells as text."""
    lines = ("\t".join(["" if cell is None else _SEPARATING.sub(" ", str(cell)) for cell in row]) for row in rows)
    return "\n".join(lines) + "\n"


def read_cells(rows: Iterable[Sequence[object]], kind: str, request: Request) -> Intervals:
    """Read a table whose rows are already split into cells."""
    return _read(Sheet(tab_separated(rows), "\t"), kind, request)


def read_table(text: str, request: Request) -> Intervals:
    """Read a list or a delimited table of intervals, beat times or an ECG, or one of our own recordings."""
    sheet = Sheet(text)
    return _read(sheet, sheet.kind, request)


def _read(sheet: Sheet, kind: str, request: Request) -> Intervals:
    if (session := _as_session(sheet)) is not None:
        return session
    if segments := read_segments(sheet, kind, request):
        return segments
    if len(people := lines_by_person(sheet)) < 2:  # One id may be a device's, so the file's name says more.
        if request.participant and request.participant not in people:
            raise InputError(f"it has no rows of {quoted(request.participant)}, whom --participant names")
        return _read_series(sheet, kind, request)

    def read_person(name: str) -> Intervals:
        intervals = _read_series(sheet.only(people[name]), kind, request)
        return replace(intervals, participant=name, description=f"{intervals.description}, of {quoted(name)}")

    return read_person(chosen_person(list(people), request.participant, read_person))


def _read_series(sheet: Sheet, kind: str, request: Request) -> Intervals:
    roles = assign_roles(sheet, request)
    found = gather_cells(sheet, roles, request.progress)
    sheet.release_rows()
    where = f"{kind}, {roles.main}" if kind != "list" else kind
    if roles.meaning == "an ECG":
        intervals = read_ecg_column(sheet, roles, found, where, request)
    elif roles.meaning == "beat times":
        intervals = marked_if_made_up(_from_beat_times(sheet, roles, found, where, request))
    else:
        intervals = _from_intervals(sheet, roles, found, where, request)
        intervals = marked_if_made_up(intervals, roles.heart_rate.values if roles.heart_rate else None)
    odd_signals = LeftOut()
    odd_signals.add(sorted(set(found.odd_signal_lines)), f"the {' or '.join(SIGNALS)} is no usable value")
    return replace(
        intervals,
        start=intervals.start or _start_by_stamps(roles, intervals) or start_in_titles(sheet),
        warnings=(*intervals.warnings, *_doubts(roles, found), *odd_signals.texts),
        simulated=any("simulated" in line.lower() for line in sheet.titles),
    )


def _doubts(roles: Roles, found: Cells) -> Iterator[str]:
    """Yield a warning for each column that may matter and was not understood."""
    yield from filter(None, [found.clock.warning])
    is_unread = roles.time and found.times is not None and np.isnan(found.times).mean() > 0.5
    if column := roles.time if is_unread else roles.unread_time:
        why = "so it has no start time, and lost beats cannot be found; write times as 2026-03-14 09:30:00"
        yield f"{column} has times such as {quoted(column.cells[0])} that cannot be read, {why}"
    yield from filter(None, (each.doubt for each in roles.flags))


def _start_by_stamps(roles: Roles, intervals: Intervals) -> datetime | None:
    first_end = iso_time(roles.start.cells[0]) if roles.start and len(intervals) else None
    return first_end and first_end - timedelta(milliseconds=intervals.rr_ms[0])


def _as_session(sheet: Sheet) -> Intervals | None:
    """Also after a spreadsheet has moved or added columns."""
    for place, line in enumerate(sheet.lines[:20]):
        if {"rr_ms", "arrival", "event", "detail"} <= set(re.findall(r"\w+", line[:500].lower())):
            from monitor.formats.recording.reader import read_session

            return read_session(sheet.lines, place)
    return None


def _from_intervals(sheet: Sheet, roles: Roles, found: Cells, where: str, request: Request) -> Intervals:
    values, kept, offline, left_out = _usable(sheet, roles, found, request)
    rr_ms, unit = request.in_ms(values[kept], _stated_unit(roles), app_of(sheet))
    unit_s = rr_ms[0] / values[kept][0] / 1000
    if timing := _timing(roles, found, kept, rr_ms):
        _note_lost_beats(timing, rr_ms, found.lines, kept, offline, left_out)
        absurd = longer_than_times_allow(timing, rr_ms / 1000)
        entries = np.flatnonzero(kept)[absurd]
        left_out.add(found.lines[entries].tolist(), "the interval is far longer than the times around it allow")
        kept[entries] = False
        rr_ms, timing = rr_ms[~absurd], timing._replace(seconds=timing.seconds[~absurd])
    lengths_s = np.where(np.isin(found.lines, left_out.lines), UNKNOWN_GAP_S, 0.0)
    lengths_s[offline] = np.fmax(np.nan_to_num(np.abs(values[offline]), posinf=0) * unit_s, UNKNOWN_GAP_S)
    intervals = Intervals(
        rr_ms=rr_ms,
        gap_s=gaps_where_left_out(kept, lengths_s),
        **_signals(found, kept),
        labels=_notes(found.labels, found.lines[kept]),
        markers=_notes(found.markers, found.lines[kept]),
        description=f"{where}, in {unit}" + f", less {offline.sum()} that it flags as bad" * bool(offline.any()),
        warnings=tuple(left_out.texts),
        lead_s=float(lengths_s[: np.argmax(kept)].sum()),
    )
    if timing and unit in ("ms", "s") and not request.unit and not is_made_up(rr_ms):
        drift = measure_drift(timing.seconds, rr_ms)
        intervals = replace(intervals, warnings=intervals.warnings + drift.warnings)
        if drift.in_ticks:
            intervals = replace(intervals, rr_ms=(rr_ms / TICKS_A_MS).round(9), description=f"{where}, in 1/1024s")
    return _timed(intervals, timing, sheet, request) if timing else intervals


def _usable(
    sheet: Sheet, roles: Roles, found: Cells, request: Request
) -> tuple[Floats, NDArray[np.bool], NDArray[np.bool], LeftOut]:
    """The values, which of them are intervals, which are marked offline, and what is to be said of the rest."""
    present, left_out = present_values(sheet, roles, found)
    offline = present & np.isin(found.lines, found.flagged_lines)
    kept = present & ~offline
    if not kept.any():
        raise InputError("every row is marked as offline or invalid")
    values = found.values[present]
    flips_sign = len(values) > 3 and (values[1:] * values[:-1] < 0).all()  # As Zephyr does at each beat.
    values = np.abs(found.values) if flips_sign else found.values
    judged = kept & np.isfinite(values)
    timing = (
        _timing(roles, found, judged, values[judged] * UNITS_MS[unit_by_size(roles.main.typical) or "ms"])
        if judged.any()
        else None
    )
    left_out.texts += range_warnings(values[judged], timing and timing.seconds, sheet, roles, request)
    kept[kept.copy()] = leave_out_impossible(values[kept], found.lines[kept], left_out)
    return values, kept, offline, left_out


def _note_lost_beats(
    timing: Timing,
    rr_ms: Floats,
    lines: NDArray[np.int64],
    kept: NDArray[np.bool],
    offline: NDArray[np.bool],
    left_out: LeftOut,
) -> None:
    """So many rows may lack a value that it looks like the table's design, until its times show otherwise."""
    lost = lost_beats(timing.seconds[-1] - timing.seconds[0], rr_ms / 1000, kept) & ~offline
    if lost.sum() > max(kept.sum(), 1):
        raise InputError(f"line {lines[lost][0]}: no interval, as on {lost.sum()} of its {len(lines)} rows")
    left_out.add(np.setdiff1d(lines[lost], left_out.lines).tolist(), "no interval")


def _stated_unit(roles: Roles) -> str | None:
    """A converter may turn ticks into seconds and keep the column's name. No heartbeat lasts a tick or two."""
    unit = roles.main.name.unit
    return "s" if unit and unit.startswith("1/") and not roles.main.is_whole and roles.main.typical < 3 else unit


def _timing(roles: Roles, found: Cells, kept: NDArray[np.bool], rr_ms: Floats) -> Timing | None:
    if not roles.time or found.times is None:
        return None
    return timing_of(found.times[kept], roles.time, found.clock, float(np.median(rr_ms)) / 1000)


def _timed(intervals: Intervals, timing: Timing, sheet: Sheet, request: Request) -> Intervals:
    """With the gaps, the start and the doubts that follow from the table's times."""
    rr_s = intervals.rr_ms / 1000
    gap_s = find_gaps(timing.seconds, rr_s, arrivals=timing.arrivals, known_s=intervals.gap_s)
    notes = check_against_times(timing, rr_s, gap_s, sheet, forced=bool(request.column or request.unit))
    return replace(intervals, gap_s=gap_s, start=start_of(timing, rr_s, sheet), warnings=(*intervals.warnings, *notes))


def _from_beat_times(sheet: Sheet, roles: Roles, found: Cells, where: str, request: Request) -> Intervals:
    present, left_out = present_values(sheet, roles, found)
    left_out.add(found.lines[np.isinf(found.values)].tolist(), "no finite time")
    left_out.add(sorted(set(found.flagged_lines)), "it is flagged as bad")
    present &= np.isfinite(found.values) & ~np.isin(found.lines, found.flagged_lines)
    if len(left_out.lines) > max(present.sum(), 1) or not present.any():
        raise InputError(f"line {min(left_out.lines)}: no beat time, as on most of its rows")
    times, lines, start, unit = (found.values[present], found.lines[present], None, roles.main.name.unit)
    unit = unit or sheet.stated_unit
    if roles.main.is_stamps or epoch_scale(times[0]):
        timing = timing_of(times, roles.main, found.clock, 1.0)
        if timing:
            times, start, unit = np.round(timing.seconds, 6), timing.first, "s"
    steps = np.diff(times)
    for bad in np.flatnonzero(~(steps > 0))[:1]:
        raise InputError(f"line {lines[bad + 1]}: beat times must rise, and this one does not")
    if len(steps) == 0 or (len(steps) > 9 and np.ptp(steps) < 1e-6 * steps[0] and not request.unit):
        raise no_intervals(app_of(sheet), "its times are evenly spaced, so they are a clock's")
    if roles.main.is_whole and not (unit or request.unit) and (rate_hz := _rate_of_peaks(steps, sheet, request)):
        steps, unit, where = 1000 * steps / rate_hz, "ms", f"{where}, at {rate_hz:g} Hz"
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
        **_signals(found, ends),
        start=start,
        labels=_notes(found.labels, lines[1:][whole]),
        markers=_notes(found.markers, lines[1:][whole]),
        description=f"{where}, beat times in {unit}",
        warnings=tuple(left_out.texts),
    )


def _rate_of_peaks(steps: Floats, sheet: Sheet, request: Request) -> float | None:
    """Return the rate at which whole beat times count samples, or None. A title's rate may only describe the ECG."""
    if request.sample_rate_hz or not (rate_hz := sheet.stated_rate_hz):
        return request.sample_rate_hz
    as_samples, as_ms = (LIKELY_MS[0] <= each * np.median(steps) <= LIKELY_MS[1] for each in (1000 / rate_hz, 1))
    return rate_hz if as_samples or not as_ms else None


def _signals(found: Cells, kept: NDArray[np.bool] | NDArray[np.intp]) -> dict[str, Any]:
    return {name: values[kept] for name, values in found.signals.items() if not np.isnan(values).all()}


def _notes(texts: Sequence[tuple[int, str]], beat_lines: NDArray[np.int64]) -> tuple[Note, ...]:
    beats = np.searchsorted(beat_lines, [line for line, _ in texts]).tolist()
    return tuple(Note(beat, text) for beat, (_, text) in zip(beats, texts, strict=True))
