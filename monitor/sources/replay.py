"""Recorded beats as events, at the pace of a strap or faster."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator

from monitor.core.intervals import Intervals
from monitor.formats.recording import SessionRecording
from monitor.session.events import Beats, Clock, Event, Feed, Gap, Label, Marker

LONGEST_WAIT_S = 10.0  # Of beat time: nobody wants to sit through a night's gap.
BEATS_A_TURN = 64  # When behind or at full speed, between turns of the event loop.


def events_of(intervals: Intervals) -> Iterator[Event]:
    """Yield a recording's beats one at a time, with its other events in their places."""
    script = intervals.script if isinstance(intervals, SessionRecording) else _script_of(intervals)
    for beat, rr_ms in enumerate(map(float, intervals.rr_ms)):
        yield from script.get(beat, ())
        yield Beats((rr_ms,))
    yield from script.get(len(intervals), ())


def _script_of(intervals: Intervals) -> dict[int, list[Event]]:
    """The events that come before each beat."""
    script: dict[int, list[Event]] = {0: [Clock(intervals.start), Label("")]}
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
