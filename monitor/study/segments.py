"""Cutting a recording into the stretches that are analysed."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.core.intervals import Intervals, Note
from monitor.engine.stream.stream import LEAST_WINDOW_S, MINUTE_S


class Segment(NamedTuple):
    name: str
    intervals: Intervals


def part(intervals: Intervals, first: int, end: int) -> Intervals:
    """The beats from `first` up to `end`, as a recording of their own."""
    gap_s = intervals.gap_s[first:end].copy()
    gap_s[:1] = 0
    movement, walking = (None if each is None else each[first:end] for each in (intervals.movement, intervals.walking))
    return Intervals(
        rr_ms=intervals.rr_ms[first:end], gap_s=gap_s, movement=movement, walking=walking, made_up=intervals.made_up
    )


def between(intervals: Intervals, from_s: float, to_s: float) -> Intervals:
    """The intervals that end after `from_s`, and by `to_s`."""
    first, end = np.searchsorted(intervals.time_s, [from_s, to_s], side="right")
    return part(intervals, first, end)


def spans(notes: tuple[Note, ...], beats: int) -> list[tuple[str, int, int]]:
    """The text, first beat and end of the stretch from each note to the next. A note with no text starts none."""
    return [(a.text, a.beat, b.beat) for a, b in pairwise([*notes, Note(beats, "")]) if a.text and b.beat > a.beat]


def cut_at(intervals: Intervals, notes: tuple[Note, ...]) -> list[Segment]:
    """Return the stretch from each note to the next, named by its text; a note with no text starts none."""
    return [Segment(text, part(intervals, first, end)) for text, first, end in spans(notes, len(intervals))]


def windows(intervals: Intervals, length_s: float = MINUTE_S, least_s: float = LEAST_WINDOW_S) -> list[Intervals]:
    """Stretches of equal length that share no beat, leaving out those with under `least_s` of beats."""
    numbers = np.ceil(intervals.time_s / length_s)
    edges = [0, *(np.flatnonzero(np.diff(numbers)) + 1), len(intervals)]
    parts = (part(intervals, first, end) for first, end in pairwise(edges))
    return [each for each in parts if each.rr_ms.sum() >= 1000 * least_s]
