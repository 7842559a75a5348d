"""Recorded beats as events, at the pace of a strap or faster."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator

from monitor.events import Beats, Clock, Event, Feed, Gap, Label, Marker
from monitor.intervals import Intervals

LONGEST_WAIT_S = 10.0  # Of beat time: nobody wants to sit through a night's gap.
BEATS_A_TURN = 64  # When behind or at full speed, between turns of the event loop.


def events_of(intervals: Intervals) -> Iterator[Event]:
    notes: dict[int, list[Event]] = {}
    for kind, texts in ((Label, intervals.labels), (Marker, intervals.markers)):
        for beat, text in texts:
            notes.setdefault(beat, []).append(kind(text))
    yield Clock(intervals.start)
    for beat, (rr_ms, gap_s) in enumerate(zip(intervals.rr_ms, intervals.gap_s, strict=True)):
        if gap_s > 0:
            yield Gap(float(gap_s))
        yield from notes.get(beat, ())
        yield Beats((float(rr_ms),))
    yield from notes.get(len(intervals), ())


async def replay(
    events: Iterable[Event],
    wearer: str,
    speed: float,
    feed: Feed,
    keep_up: Callable[[], Awaitable[None]],
) -> None:
    """`speed` is a multiple of real time, and may be infinite."""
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
