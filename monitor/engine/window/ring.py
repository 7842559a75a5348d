"""The preallocated ring buffer of intervals. Windows of different lengths share one ring."""

from monitor.core.intervals import Floats
from monitor.engine.jit import Record, Records, allocate, kernel, record

MOST_BEATS_PER_S = 5  # 300 a minute. Beyond what the ring holds, the oldest leave early.

BEAT = record(
    end_ms="f8",
    rr_ms="f8",
    run="u2",  # Intervals in an unbroken row up to this one. 0 if it is set aside.
    paired="?",  # The difference from the previous interval counts.
    estimated="?",
    received="u1",  # How many received intervals it stands for: 2 if merged, 0 if split off.
    corrected="?",
)
LONGEST_RUN = 60_000


def new_ring(beats: int) -> Records:
    """The size is a power of two, so that wrapping round is a mask and not a division."""
    return allocate(BEAT, 1 << (beats + 1).bit_length())


@kernel
def at(ring: Records, index: int) -> Record:
    """The interval with this serial number."""
    return ring[index & (len(ring) - 1)]


def pairs_ms(beats: Records) -> tuple[Floats, Floats]:
    """The earlier and the later interval of each difference that counts, among beats in order."""
    paired = beats["paired"][1:]
    return beats["rr_ms"][:-1][paired], beats["rr_ms"][1:][paired]
