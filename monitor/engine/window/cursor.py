"""Beat time, and the writing of cleaned intervals into the ring."""

from monitor.engine.cleaning.queue import Artefact, Verdict
from monitor.engine.jit import kernel
from monitor.engine.state import State
from monitor.engine.window.ring import LONGEST_RUN, Ring, at


class Cursor(State):
    """Where the stream has got to, in time and in the ring."""

    now_ms: float
    written: int
    joined: bool  # There has been no gap since the last interval.


@kernel
def skip(cursor: Cursor, gap_s: float) -> None:
    """Move beat time past a gap, so that the next interval starts a new run."""
    cursor.now_ms += 1000 * gap_s
    cursor.joined = False


@kernel
def entries(verdict: Verdict) -> int:
    """How many places of the ring a verdict takes. An interval that is set aside keeps one."""
    return 1 if verdict.set_aside else int(verdict.pieces)


@kernel
def write(cursor: Cursor, ring: Ring, received_ms: float, verdict: Verdict, piece: int) -> None:
    """Write one piece of a verdict, whose received interval ends at `cursor.now_ms`."""
    previous, beat = at(ring, cursor.written - 1), at(ring, cursor.written)
    run_before = previous.run if cursor.joined else 0
    beat.end_ms = cursor.now_ms - (entries(verdict) - 1 - piece) * verdict.rr_ms
    beat.rr_ms = received_ms if verdict.set_aside else verdict.rr_ms
    beat.run = 0 if verdict.set_aside else min(run_before + 1, LONGEST_RUN)
    beat.estimated = verdict.estimated
    beat.paired = beat.run > 1 and not (beat.estimated or previous.estimated)
    beat.corrected = verdict.artefact != Artefact.NONE.value
    beat.received = 2 if verdict.artefact == Artefact.EXTRA.value else piece == 0
    cursor.written += 1
    cursor.joined = True
