"""Recorded beats as events, at the pace of a strap or faster."""

import asyncio
import itertools
import math
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator

from monitor.core.intervals import Intervals, signals_of
from monitor.core.signals import SIGNALS, UNKNOWN, Signals
from monitor.formats.recording.reader import SessionRecording
from monitor.session.events import (
    Beats,
    Clock,
    Event,
    FakeIntervals,
    Feed,
    Gap,
    KnownHabits,
    Label,
    Marker,
    MovementSource,
    NewBaseline,
    Resume,
)

FILE_MOVEMENT = "a file"
LONGEST_WAIT_S = 10.0  # Of beat time: nobody wants to sit through a night's gap.
BEATS_A_TURN = 64  # When behind or at full speed, between turns of the event loop.


def events_of(intervals: Intervals, *, own_baselines: bool = True) -> Iterator[Event]:
    """Yield a recording's events in order. Without `own_baselines`, those that a session recorded are left out."""
    script = script_of(intervals, own_baselines=own_baselines)
    known = signals_of(intervals)
    columns = [map(float, known[name]) if name in known else itertools.repeat(math.nan) for name in SIGNALS]
    for beat, (rr_ms, *numbers) in enumerate(zip(map(float, intervals.rr_ms), *columns, strict=False)):
        yield from script.get(beat, ())
        yield Beats((rr_ms,), Signals.from_numbers(numbers) if known else UNKNOWN)
    yield from script.get(len(intervals), ())


def script_of(intervals: Intervals, *, own_baselines: bool) -> dict[int, list[Event]]:
    """The events that come before each beat, and after the last."""
    script = intervals.script if isinstance(intervals, SessionRecording) else _implied_script(intervals)
    left_out = () if own_baselines else (NewBaseline, KnownHabits, Resume)
    return {beat: [each for each in events if not isinstance(each, left_out)] for beat, events in script.items()}


def opening_events(intervals: Intervals) -> list[Event]:
    """Return the events that come before the first beat of a file that is not one of our recordings."""
    events: list[Event] = [Clock(intervals.start), Label("")]
    if intervals.made_up:
        events.append(FakeIntervals(found=True))
    if intervals.movement is not None:
        events.append(MovementSource(FILE_MOVEMENT))
    return events


def _implied_script(intervals: Intervals) -> dict[int, list[Event]]:
    script = {0: opening_events(intervals)}
    for beat in intervals.gap_s.nonzero()[0].tolist():
        script.setdefault(beat, []).append(Gap(float(intervals.gap_s[beat])))
    for kind, notes in ((Label, intervals.labels), (Marker, intervals.markers)):
        for beat, text in notes:
            script.setdefault(beat, []).append(kind(text))
    return script


async def replay(
    events: Iterable[Event], wearer: str, speed: float, feed: Feed, keep_up: Callable[[], Awaitable[None]]
) -> None:
    """Feed the events at `speed` times real time, which may be infinite."""
    due_s = time.monotonic()
    for count, event in enumerate(events):
        if isinstance(event, Beats | Gap):
            seconds = sum(event.rr_ms) / 1000 if isinstance(event, Beats) else event.seconds
            due_s += min(seconds, LONGEST_WAIT_S) / speed
        if (wait_s := due_s - time.monotonic()) > 0:
            await asyncio.sleep(wait_s)
        if count % BEATS_A_TURN == 0:
            await keep_up()
        feed(wearer, event)
