"""Cutting a recording into the stretches that are analysed."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import HEARTBEAT_S, Floats, Intervals, Note, signals_of
from monitor.core.text import clock_face, quoted
from monitor.engine.stream.stream import LEAST_WINDOW_S, MINUTE_S
from monitor.session.timeline import Timeline
from monitor.study.analysis.segment_file import TimeRange


class BeatRange(NamedTuple):
    """A named part of a recording, as the places of its first beat and of the one after its last."""

    name: str
    first: int
    end: int


def part(intervals: Intervals, first: int, end: int) -> Intervals:
    """The beats from `first` up to `end`, as a recording of their own."""
    gap_s = intervals.gap_s[first:end].copy()
    gap_s[:1] = 0
    signals = signals_of(intervals, slice(first, end))
    return Intervals(rr_ms=intervals.rr_ms[first:end], gap_s=gap_s, made_up=intervals.made_up, **signals)


def between(intervals: Intervals, from_s: float, to_s: float) -> Intervals:
    """The intervals that end after `from_s`, and by `to_s`."""
    first, end = np.searchsorted(intervals.time_s, [from_s, to_s], side="right")
    return part(intervals, first, end)


def spans(notes: tuple[Note, ...], beats: int) -> list[BeatRange]:
    """The text, first beat and end of the stretch from each note to the next. A note with no text starts none."""
    return [
        BeatRange(a.text, a.beat, b.beat) for a, b in pairwise([*notes, Note(beats, "")]) if a.text and b.beat > a.beat
    ]


def noted(intervals: Intervals) -> list[BeatRange]:
    """The stretches that the recording's own labels and markers begin."""
    markers = (Note(0, "before the first marker"), *intervals.markers) if intervals.markers else ()
    return [*spans(intervals.labels, len(intervals)), *spans(markers, len(intervals))]


def epochs(intervals: Intervals, length_s: float, from_s: float) -> list[BeatRange]:
    """Stretches of one length, counted from `from_s`. A beat belongs where it ends, and an empty epoch is left out."""
    numbers = np.ceil(np.round((intervals.time_s - from_s) / length_s, 9))
    edges = _runs_of(numbers)
    starts_s = ((from_s + (numbers[first] - 1) * length_s, first, end) for first, end in edges if numbers[first] > 0)
    return [BeatRange(f"{clock_face(at_s)}–{clock_face(at_s + length_s)}", first, end) for at_s, first, end in starts_s]


def in_ranges(intervals: Intervals, ranges: Sequence[TimeRange]) -> list[BeatRange]:
    """The beats that end in each range, which may be none. Ranges may overlap."""
    places = np.searchsorted(intervals.time_s, _beat_times_s(intervals, ranges), side="right").tolist()
    return [BeatRange(each.label, first, end) for each, (first, end) in zip(ranges, places, strict=True)]


def range_warnings(intervals: Intervals, ranges: Sequence[TimeRange]) -> Iterator[str]:
    """Yield a warning for each range that the recording covers only in part, and one if times of day seem meant."""
    timeline, length_s = Timeline.of(intervals), float(intervals.time_s[-1])
    for each, (from_s, to_s) in zip(ranges, _beat_times_s(intervals, ranges), strict=True):
        covered_s = min(to_s, length_s) - max(from_s, 0)
        if 0 < covered_s < to_s - from_s - HEARTBEAT_S[1]:
            yield f"the recording covers only {clock_face(covered_s)} of the segment {quoted(each.label)}"
    if timeline and (times := [each.as_time_of_day for each in ranges if each.as_time_of_day]):
        began = timeline.at(0).replace(second=0, microsecond=0)
        since_s = [(datetime.combine(began, each, began.tzinfo) - began).total_seconds() % 86_400 for each in times]
        if len(times) == len(ranges) and max(since_s) < length_s:
            yield f"segments count from the start; for a time of day, write {began:%Y-%m-%d} {times[0]:%H:%M}"


def _beat_times_s(intervals: Intervals, ranges: Sequence[TimeRange]) -> list[tuple[float, float]]:
    timeline = Timeline.of(intervals)

    def beat_time_s(moment: float | datetime, is_in_run: bool) -> float:
        if not isinstance(moment, datetime):
            return moment + intervals.run_start_s * is_in_run - intervals.lead_s
        if not timeline:
            raise InputError("the segments have dates, and this file does not say when it began; give seconds")
        return timeline.elapsed_s(moment)

    return [(beat_time_s(each.start, each.is_in_run), beat_time_s(each.end, each.is_in_run)) for each in ranges]


def minutes_in(intervals: Intervals) -> list[tuple[int, int]]:
    """Return the first place and the end of each minute from the start, leaving out those with too few beats."""
    runs = _runs_of(np.ceil(intervals.time_s / MINUTE_S))
    return [(first, end) for first, end in runs if intervals.rr_ms[first:end].sum() >= 1000 * LEAST_WINDOW_S]


def _runs_of(numbers: Floats) -> Iterator[tuple[int, int]]:
    """The first place and the end of each run of equal numbers."""
    return pairwise([0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(numbers)])
