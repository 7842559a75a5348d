"""The intervals that wait for a verdict, and the verdicts that they can get."""

from typing import Annotated

from monitor.core.intervals import Floats
from monitor.core.reading import Code
from monitor.engine.jit import kernel
from monitor.engine.state import Byte, State

LOOKAHEAD = 3  # A reading is at most this many beats late.


class Artefact(Code):
    """These are the kinds of artefact that cleaning can find in an interval."""

    NONE = 0
    MISSED = 1  # Undetected beats: the interval is split evenly.
    EXTRA = 2  # A false detection: the interval is merged with its other part.
    ECTOPIC = 3  # A premature beat, or the pause after it.
    MISPLACED = 4  # A beat detected late: a long interval, then a short one.
    OUTLIER = 5  # Too long or too short, in no known pattern.


class Verdict(State):
    """What enters the window in place of one received interval: `pieces` intervals of `rr_ms` each."""

    rr_ms: float
    artefact: Byte
    pieces: Byte  # 0 for the first part of a merge, and for an interval that is set aside.
    estimated: bool  # `rr_ms` is a guess, so no difference is taken with it.
    set_aside: bool  # Nothing stands in for the interval: it leaves a hole.


class Queue(State):
    """The intervals that have no verdict yet, oldest first."""

    rr_ms: Annotated[Floats, LOOKAHEAD + 1]
    count: int
    kept: int  # A bit for each, from the lowest on: a person has chosen to keep it as it is.


@kernel
def enqueue(queue: Queue, rr_ms: float, is_kept: bool) -> None:
    """Append an interval, without checking that there is room."""
    queue.rr_ms[queue.count] = rr_ms
    queue.kept |= int(is_kept) << queue.count
    queue.count += 1


@kernel
def dequeue(queue: Queue) -> float:
    """Remove and return the oldest interval; the queue must not be empty."""
    oldest_ms: float = queue.rr_ms[0]
    queue.count -= 1
    queue.kept >>= 1
    for position in range(queue.count):
        queue.rr_ms[position] = queue.rr_ms[position + 1]
    return oldest_ms


@kernel
def set_verdict(verdict: Verdict, artefact: Artefact, pieces: int, rr_ms: float, estimated: bool) -> None:
    """Overwrite the verdict, so that `pieces` intervals of `rr_ms` stand in for the received one."""
    verdict.artefact = artefact.value
    verdict.pieces = pieces
    verdict.rr_ms = rr_ms
    verdict.estimated = estimated
    verdict.set_aside = False


@kernel
def set_aside(verdict: Verdict) -> None:
    """Mark the interval as an outlier that is dropped and not replaced."""
    set_verdict(verdict, Artefact.OUTLIER, 0, 0.0, False)
    verdict.set_aside = True
