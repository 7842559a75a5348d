"""Polar's JSON: the sessions and pulse intervals of an account's export, and the exercises of the AccessLink API."""

import contextlib
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.errors import InputError
from monitor.core.intervals import UNKNOWN_GAP_S, Floats, Intervals
from monitor.core.text import quoted
from monitor.formats.checks.gaps import CLOCK_SET_BACK_S, find_gaps, stamps_mark_starts
from monitor.formats.checks.series import are_intervals, from_series, gaps_where_left_out, iso_time, numbers_of
from monitor.formats.limits import refuse_count
from monitor.formats.request import Request, choose_recording, no_intervals
from monitor.formats.table.stamps import Stamps

RR_SAMPLE_TYPE = "11"
_DEVICES = "devicePpiSamplesList"


def read_polar(document: Any, request: Request) -> Intervals | None:
    """Read parsed JSON if it is one of Polar's three kinds; else return None."""
    records = _records(document)
    if any(_DEVICES in record for record in records[:100]):
        return _read_ppi(records, request)
    if records and "exercises" in records[0]:
        records = _records(records[0]["exercises"])
    if sessions := [each for each in records if isinstance(each.get("samples"), dict) and each["samples"].get("rr")]:
        return _read_session(sessions, request)
    if records and _is_sample_set(records[0]):
        records = [{"samples": records}]
    if any(_is_sample_set(each) for record in records[:100] for each in _records(record.get("samples"))[:1]):
        return _read_exercise(records, request)
    return None


def _records(value: Any) -> list[dict[str, Any]]:
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, dict)]


def _field(record: dict[str, Any], name: str) -> Any:
    """Return a field under either spelling: AccessLink uses underscores in some answers, and hyphens in others."""
    return record.get(name, record.get(name.replace("_", "-")))


def _is_sample_set(record: dict[str, Any]) -> bool:
    return _field(record, "sample_type") is not None and isinstance(record.get("data"), str)


def _read_exercise(exercises: list[dict[str, Any]], request: Request) -> Intervals:
    found = [
        (exercise, samples["data"])
        for exercise in exercises
        for samples in _records(exercise.get("samples"))
        if _is_sample_set(samples) and str(_field(samples, "sample_type")) == RR_SAMPLE_TYPE and samples["data"]
    ]
    if not found:
        raise no_intervals("Polar AccessLink", f"it has no samples of type {RR_SAMPLE_TYPE}")
    names = [f"{_field(exercise, 'start_time') or ''} {exercise.get('id') or ''}".strip() for exercise, _ in found]
    exercise, data = found[choose_recording(names, request.column, "exercises")]
    refuse_count(data.count(","), "values")
    return from_series(data.rstrip(", ").split(","), "Polar AccessLink R-R samples", request, _start_of(exercise))


def _read_session(exercises: list[dict[str, Any]], request: Request) -> Intervals:
    """The exercises of a training session, joined by gaps. `--column` picks one."""
    if request.column:
        names = [str(each.get("startTime")) for each in exercises]
        exercises = [exercises[choose_recording(names, request.column, "exercises")]]
    whole, *later = (_session_part(each, request) for each in exercises)
    for part in later:
        pause_s = (part.start - whole.start).total_seconds() - whole.time_s[-1] if part.start and whole.start else 0
        gap_s = np.concatenate([whole.gap_s, [max(pause_s, UNKNOWN_GAP_S)], part.gap_s[1:]])
        whole = replace(
            whole, rr_ms=np.append(whole.rr_ms, part.rr_ms), gap_s=gap_s, warnings=whole.warnings + part.warnings
        )
    return whole


def _session_part(exercise: dict[str, Any], request: Request) -> Intervals:
    samples = exercise["samples"]["rr"] if isinstance(exercise["samples"]["rr"], list) else []
    values = [each.get("duration", each.get("value")) if isinstance(each, dict) else each for each in samples]
    in_seconds = [each.removeprefix("PT").removesuffix("S") if isinstance(each, str) else each for each in values]
    every = from_series(in_seconds, "Polar session's R-R samples", request, _start_of(exercise), None)
    online = np.array([not (isinstance(each, dict) and each.get("offline")) for each in samples])
    if not (online := online[are_intervals(numbers_of(in_seconds))]).any():
        raise InputError("every R-R sample of an exercise is marked offline")
    offline_s = gaps_where_left_out(online, every.rr_ms / 1000)
    return replace(every, rr_ms=every.rr_ms[online], gap_s=every.gap_s[online] + offline_s)


def _start_of(exercise: dict[str, Any]) -> datetime | None:
    text = str(exercise.get("startTime") or _field(exercise, "start_time"))
    offset_minutes = exercise.get("timezoneOffset", _field(exercise, "start_time_utc_offset"))
    start = iso_time(text)
    if start and isinstance(offset_minutes, int) and not re.search(r"(Z|[+-]\d\d:\d\d)$", text):
        with contextlib.suppress(ValueError, OverflowError):
            return start.replace(tzinfo=timezone(timedelta(minutes=offset_minutes)))
    return start


def _read_ppi(days: list[dict[str, Any]], request: Request) -> Intervals:
    """One device's days, joined by gaps. `--column` picks a device, or a day by its date."""
    column = request.column
    if dated := [day for day in days if column and str(day.get("date"))[:10] == column]:
        days, column = dated, None
    by_device: dict[str, list[dict[str, Any]]] = {}
    for device, samples in _devices(days):
        by_device.setdefault(device, []).extend(samples)
    if not by_device:
        raise no_intervals("", "its lists of PPI samples are empty")
    device = list(by_device)[choose_recording(list(by_device), column, "devices")]
    return _from_samples(by_device[device], f"Polar PPI samples of {quoted(device)}", request)


def _devices(days: list[dict[str, Any]]) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    for day in sorted(days, key=lambda each: str(each.get("date"))):
        for device in _records(day.get(_DEVICES)):
            if samples := _records(device.get("ppiSamples")):
                yield str(device.get("deviceId")), samples


def _from_samples(samples: list[dict[str, Any]], kind: str, request: Request) -> Intervals:
    stamps = [str(each.get("sampleDateTime")) for each in samples]
    time_s = Stamps(stamps[:1]).seconds(stamps)
    timed = np.flatnonzero(np.isfinite(time_s))
    if len(timed) < len(samples) / 2:
        raise InputError("most of its PPI samples have no readable sampleDateTime")
    order = _in_order(np.interp(np.arange(len(samples)), timed, time_s[timed]))
    values = numbers_of([each.get("pulseLength") for each in samples])
    values[np.isnan(time_s)] = np.nan  # A beat without a time could lie on either side of a gap.
    intervals = from_series(values[order], kind, request, None)
    kept = order[are_intervals(values[order])]
    time_s, rr_s = time_s[kept] - time_s[kept[0]], intervals.rr_ms / 1000
    first, lead_s = iso_time(stamps[kept[0]]), 0.0 if stamps_mark_starts(time_s, rr_s) else float(rr_s[0])
    gap_s = find_gaps(time_s, rr_s, arrivals=False, known_s=intervals.gap_s)
    return replace(intervals, gap_s=gap_s, start=first and first - timedelta(seconds=lead_s))


def _in_order(time_s: Floats) -> NDArray[np.intp]:
    """Return the order that sorts stretches stored out of turn, unless they overlap, as when summer time ends."""
    stretches = np.split(np.arange(len(time_s)), np.flatnonzero(np.abs(np.diff(time_s)) > CLOCK_SET_BACK_S) + 1)
    stretches.sort(key=lambda each: time_s[each[0]])
    overlap = any(time_s[later[0]] < time_s[earlier[-1]] for earlier, later in itertools.pairwise(stretches))
    return np.arange(len(time_s)) if overlap else np.concatenate(stretches)
