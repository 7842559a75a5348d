"""Apple Health's export.xml: the beats that the watch lists under each of its HRV readings.

The file often has gigabytes, and some releases of iOS write a broken DTD or invalid attributes. So it is searched as a
stream and not parsed, which also means that no entity is ever expanded.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import IO, NamedTuple

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, Intervals
from monitor.core.text import counted, quoted
from monitor.formats.checks.series import from_beat_times, iso_time, number_or_nan
from monitor.formats.limits import refuse_count, refuse_size
from monitor.formats.request import Request, no_intervals

LARGEST_EXPORT_BYTES = 4_000_000_000
MOST_BEATS = 5_000_000
PIECE_BYTES = 4_000_000
LONGEST_BEAT_S = 2.5
SKIPPED_BEYOND = 1.3  # Times the interval that the beat's own rate gives.
QUARTER_HOUR_S, HOUR_S = 900, 3600

_OPEN, _CLOSE = b"<HeartRateVariabilityMetadataList>", b"</HeartRateVariabilityMetadataList>"
_BEAT = re.compile(r"<InstantaneousBeatsPerMinute\b([^<>]*)>")
_START, _BPM, _TIME = (re.compile(rf"""\b{name}\s*=\s*["']([^"']*)""") for name in ("startDate", "bpm", "time"))
# Whatever the language puts around and between the digits: 6:14:48.94 PM, 18.14.48,94 or 下午6:14:48.94.
_CLOCK = re.compile(r"\D*\d\d?\D+(\d\d)\D+(\d\d)\D(\d{1,9})\D*")


class _HrvReading(NamedTuple):
    start: datetime
    runs_s: list[Floats]  # The times of consecutive beats, from the start.


def is_export(opening: bytes) -> bool:
    """Whether a file that opens with these bytes is an Apple Health export."""
    return opening.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<") and bool(
        re.search(rb"<(!DOCTYPE\s+)?HealthData\b", opening)
    )


def read_export(stream: IO[bytes], size_bytes: int, request: Request) -> Intervals:
    """Read all readings in order of time, with gaps between them; `--column` picks those of a day or a month."""
    refuse_size(size_bytes, LARGEST_EXPORT_BYTES, "an Apple Health export")
    readings, beats, unreadable = [], 0, 0
    for record in _records(stream, size_bytes, request):
        stated = _START.search(record)
        if request.column and not (stated and stated[1].startswith(request.column)):
            continue
        listed = _BEAT.findall(record)
        refuse_count(beats := beats + len(listed) + 1, "beats", MOST_BEATS, "choose a year, as --column 2024")
        if reading := _reading(stated[1] if stated else "", listed):
            readings.append(reading)
        else:
            unreadable += bool(listed)
    if not readings:
        raise _nothing_found(unreadable, request)
    intervals = _joined(readings)
    notes = [f"{counted(unreadable, 'reading')} with unreadable times left out"] if unreadable else []
    return replace(intervals, warnings=("its beat times are rounded to 10 ms, which raises a low RMSSD", *notes))


def _nothing_found(unreadable: int, request: Request) -> InputError:
    if unreadable:
        return InputError("the beat times of this Apple Health export are unreadable, or lack fractions of a second")
    if request.column:
        return InputError(f"--column {quoted(request.column)} starts the date of no reading; write it as 2024-03-17")
    return no_intervals("Apple Health", "none of its records has a list of beats")


def _records(stream: IO[bytes], size_bytes: int, request: Request) -> Iterator[str]:
    """The text of each record that lists beats."""
    held, done_bytes = b"", 0
    while piece := stream.read(PIECE_BYTES):
        if not done_bytes and b"<!ENTITY" in piece:
            raise InputError("it defines XML entities, which are not expanded")
        refuse_size(done_bytes := done_bytes + len(piece), LARGEST_EXPORT_BYTES, "an Apple Health export")
        request.progress(done_bytes / max(size_bytes, done_bytes))
        held, place = held + piece, 0
        while (opened := held.find(_OPEN, place)) >= 0 and (closed := held.find(_CLOSE, opened)) >= 0:
            yield held[max(held.rfind(b"<Record", place, opened), place) : closed].decode(errors="replace")
            place = closed
        held = held[max(held.rfind(b"<Record"), place, len(held) - PIECE_BYTES) :]
    if b"</HealthData>" not in held:
        raise InputError("this Apple Health export is cut short; export it again")


def _reading(start_text: str, beats: list[str]) -> _HrvReading | None:
    start = iso_time(re.sub(r" (?=[+-]\d{4}$)", "", start_text))
    in_hour_s = np.array([_in_hour_s(beat) for beat in beats])
    if start is None or not np.isfinite(in_hour_s).any():
        return None
    # The beats' hour may be of another zone than the record's, and of a 12-hour clock, so it is not used.
    first_s = in_hour_s[np.isfinite(in_hour_s)][0]
    lead_s = (first_s - 60 * start.minute - start.second + 60) % QUARTER_HOUR_S - 60
    times_s = lead_s + (in_hour_s - first_s + 60) % HOUR_S - 60
    rates_bpm = np.array([number_or_nan(found[1]) if (found := _BPM.search(beat)) else np.nan for beat in beats])
    # The watch leaves out the beats that it doubts, and the only sign of that is a step that is too long.
    steps_s, longest_s = np.diff(times_s), np.fmin(SKIPPED_BEYOND * 60 / rates_bpm[1:], LONGEST_BEAT_S)
    return _HrvReading(start, np.split(times_s, np.flatnonzero(~((steps_s > 0) & (steps_s < longest_s))) + 1))


def _in_hour_s(beat: str) -> float:
    found = (time := _TIME.search(beat)) and _CLOCK.fullmatch(re.sub(r"&#\w+;", " ", time[1]))
    return 60 * int(found[1]) + int(found[2]) + int(found[3]) / 10.0 ** len(found[3]) if found else np.nan


def _joined(readings: list[_HrvReading]) -> Intervals:
    readings.sort(key=lambda each: each.start)
    start = readings[0].start
    runs_s: list[Floats] = []
    for reading in readings:
        for run_s in (run + (reading.start - start).total_seconds() for run in reading.runs_s if len(run) > 1):
            if not runs_s or run_s[0] >= runs_s[-1][-1]:  # A restored backup leaves copies of readings.
                runs_s.append(run_s)
    intervals = from_beat_times(runs_s, f"Apple Health beat lists of {counted(len(readings), 'reading')}", start)
    return replace(intervals, rr_ms=intervals.rr_ms.round(3))
