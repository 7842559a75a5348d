"""A stretch of the calendar that lies in several recordings, as one."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from monitor.core.intervals import UNKNOWN_GAP_S, Intervals, Note
from monitor.formats.recording.reader import SessionRecording
from monitor.session.events import Clock, Event, Gap, Label, Marker
from monitor.study.analysis.playback import JOINED, RESUMED, Readings
from monitor.study.analysis.wall_clock import WallClock, timed_markers
from monitor.study.zones import zone_elsewhere

SAME_BEAT_S = 3.0  # Two recordings that follow each other disagree on the time by no more.


class Scored(NamedTuple):
    intervals: Intervals
    readings: Readings
    clock: WallClock


class _Part(NamedTuple):
    scored: Scored
    first: int
    end: int
    began: datetime
    gap_s: float  # Since the part before.
    markers: list[tuple[datetime, str]]


def joined(day: date, recordings: Sequence[Scored]) -> tuple[SessionRecording, Readings] | None:
    """The beats whose middles lie in the day, with the readings that they had. A time counts once."""
    if not (parts := list(_parts_in(day, recordings))):
        return None
    gaps_s = [np.append(each.gap_s, each.scored.intervals.gap_s[each.first + 1 : each.end]) for each in parts]
    readings = np.concatenate([_readings_of(each, is_first=each is parts[0]) for each in parts])
    script: dict[int, list[Event]] = {}
    for part, offset in zip(parts, np.cumsum([0, *map(len, gaps_s)]).tolist(), strict=False):
        for beat, event in _events_of(part):
            script.setdefault(offset + beat - part.first, []).append(event)
    events = [(beat, event) for beat in sorted(script) for event in script[beat]]
    recording = SessionRecording(
        rr_ms=readings["rr_ms"].copy(),
        gap_s=np.concatenate(gaps_s),
        start=next(event.time for _, event in events if isinstance(event, Clock)),
        labels=tuple(Note(beat, event.text) for beat, event in events if isinstance(event, Label)),
        markers=tuple(Note(beat, event.text) for beat, event in events if isinstance(event, Marker)),
        description=parts[0].scored.intervals.description,
        warnings=tuple(dict.fromkeys(each for part in parts for each in part.scored.intervals.warnings)),
        settings={},
        script=dict(sorted(script.items())),
    )
    readings["elapsed_s"] = recording.time_s
    return recording, readings


def _parts_in(day: date, recordings: Sequence[Scored]) -> Iterator[_Part]:
    ended_s = -np.inf
    for scored in sorted(recordings, key=lambda each: each.clock.at(float(each.intervals.time_s[0]))):
        intervals, _, clock = scored
        zone, seconds = zone_elsewhere(clock.times[0]), intervals.rr_ms / 1000
        from_s, to_s = (datetime.combine(day + timedelta(n), datetime.min.time(), zone).timestamp() for n in (0, 1))
        middles_s = clock.timestamps(intervals.time_s - seconds / 2)
        is_new = (middles_s > ended_s) | (middles_s[0] > ended_s - SAME_BEAT_S)
        if len(own := np.flatnonzero((middles_s >= from_s) & (middles_s < to_s) & is_new)):
            first, end = int(own[0]), int(own[-1]) + 1
            gap_s = middles_s[first] - seconds[first] / 2 - ended_s
            goes_on = first == 0 and scored.readings["opening"][0] == RESUMED and abs(gap_s) < SAME_BEAT_S
            markers = [(clock.at(at_s), text) for at_s, text in timed_markers(intervals)]
            markers = [each for each in markers if from_s <= each[0].timestamp() < to_s]
            # A first beat that began before midnight must not date the day.
            began = clock.at(float(intervals.time_s[first] - seconds[first]))
            began += timedelta(seconds=max(from_s - began.timestamp(), 0))
            yield _Part(
                scored, first, end, began, 0.0 if goes_on or np.isinf(gap_s) else max(gap_s, UNKNOWN_GAP_S), markers
            )
            ended_s = middles_s[end - 1] + seconds[end - 1] / 2


def _readings_of(part: _Part, *, is_first: bool) -> Readings:
    readings = part.scored.readings[part.first : part.end].copy()
    if part.first:
        readings["opening"][0] = RESUMED
        readings["repeat"] |= (
            np.logical_and.accumulate(readings["alert"]) & part.scored.readings["alert"][part.first - 1]
        )
    elif not (is_first or readings["opening"][0]):
        readings["opening"][0] = JOINED
    return readings


def _events_of(part: _Part) -> Iterator[tuple[int, Event]]:
    """Those that the time of day and the segments follow from."""
    intervals, _, clock = part.scored
    label = next((text for beat, text in reversed(intervals.labels) if beat <= part.first), "")
    yield from ((part.first, each) for each in (Gap(part.gap_s), Clock(part.began), Label(label)))
    for beat, events in getattr(intervals, "script", {}).items():
        if part.first < beat < part.end:
            yield from ((beat, each) for each in events if isinstance(each, Gap | Clock | Label))
    for moment, text in part.markers:
        beat = int(np.searchsorted(intervals.time_s, clock.elapsed_s(moment) - 1e-3))
        yield min(max(beat, part.first), part.end), Marker(text, at=moment)
