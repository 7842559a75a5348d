"""A recording with a person's corrections. What is set aside becomes a gap, so every other beat keeps its time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Intervals, Note, signals_of, start_s
from monitor.core.text import counted
from monitor.session.events import Event, Gap
from monitor.storage.corrections import Correction, CorrectionsFile

SAME_BEAT_WITHIN_S = 0.02  # Another release may place an R peak a little differently.


class Choices(NamedTuple):
    """A person's choice for each interval of a recording as it was read."""

    is_set_aside: NDArray[np.bool]
    is_kept: NDArray[np.bool]

    @classmethod
    def of(cls, corrections: Sequence[Correction], intervals: Intervals, file: CorrectionsFile) -> Self:
        """Find each correction's intervals, or raise InputError if they are not there. A later one wins."""
        choices = cls(np.zeros(len(intervals), bool), np.zeros(len(intervals), bool))
        for each in corrections:
            first, end = places_of(each, intervals)
            if first >= end or not _fits(each, correction_of(each.action, intervals, first, end)):
                raise file.refusal(f"do not fit the beats at {each.from_s:g} s, as after another --column or --unit")
            choices.is_set_aside[first:end], choices.is_kept[first:end] = each.action != "keep", each.action == "keep"
        if choices.is_set_aside.all():
            raise file.refusal("set every interval aside")
        return choices


def correction_of(action: Literal["set_aside", "keep"], intervals: Intervals, first: int, end: int) -> Correction:
    """Return the correction of the intervals from `first` up to `end`."""
    from_s, to_s = start_s(intervals, first), intervals.time_s[end - 1]
    return Correction(action, round(float(from_s), 6) + 0.0, round(float(to_s), 6), end - first, intervals.participant)


def places_of(correction: Correction, intervals: Intervals) -> tuple[int, int]:
    """Return the first of the intervals whose middle lies in a correction, and the one after the last."""
    first, end = np.searchsorted(intervals.time_s - intervals.rr_ms / 2000, [correction.from_s, correction.to_s])
    return int(first), int(end)


def _fits(saved: Correction, found: Correction) -> bool:
    """One that was written by hand need not give the number of its intervals, nor end at a beat."""
    off_s = max(abs(saved.from_s - found.from_s), abs(saved.to_s - found.to_s))
    return saved.intervals is None or (saved.intervals == found.intervals and off_s <= SAME_BEAT_WITHIN_S)


def with_corrections(intervals: Intervals, corrections: Sequence[Correction], file: CorrectionsFile) -> Intervals:
    """Return the recording with the corrections applied, which its description then says."""
    if not corrections:
        return intervals
    is_set_aside, is_kept = Choices.of(corrections, intervals, file)
    stays, places = ~is_set_aside, np.append(0, np.cumsum(~is_set_aside))
    lost_s = intervals.gap_s + is_set_aside * intervals.rr_ms / 1000
    changes: dict[str, Any] = signals_of(intervals, stays) | {"kept": is_kept[stays] if is_kept.any() else None}
    for name in ("labels", "markers"):
        changes[name] = tuple(Note(int(places[beat]), text) for beat, text in getattr(intervals, name))
    if (script := getattr(intervals, "script", None)) is not None:
        changes["script"] = _script_without(script, intervals, is_set_aside, places)
    return replace(
        intervals,
        rr_ms=intervals.rr_ms[stays],
        gap_s=np.bincount(places[:-1], lost_s)[: places[-1]].astype(float),
        corrections=len(corrections),
        description=f"{intervals.description}, with {counted(len(corrections), 'correction')} from {file.path.name}",
        **changes,
    )


def _script_without(
    script: dict[int, list[Event]], intervals: Intervals, is_set_aside: NDArray[np.bool], places: NDArray[np.intp]
) -> dict[int, list[Event]]:
    """Return the events of one of our recordings by the beats' new places, with a gap for what is set aside."""
    moved: dict[int, list[Event]] = {}
    for beat in sorted({*script, *np.flatnonzero(is_set_aside).tolist()}):
        events = moved.setdefault(int(places[beat]), [])
        events += script.get(beat, ())
        if is_set_aside[beat : beat + 1].any():
            events.append(Gap(float(intervals.rr_ms[beat]) / 1000))
    return moved


def corrected(intervals: Intervals, file: CorrectionsFile, *, is_wanted: bool) -> Intervals:
    """Apply a recording's saved corrections, or else warn that it has some. Raise InputError if they do not fit."""
    if is_wanted:
        return with_corrections(intervals, file.load(intervals.participant), file)
    return replace(intervals, warnings=(*intervals.warnings, f"the corrections in {file.path.name} are not applied"))
