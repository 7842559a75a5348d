"""The preallocated ring buffer of intervals. Windows of different lengths share one ring."""

from typing import Annotated, TypeAlias

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.jit import kernel
from monitor.engine.state import Byte, State, States, allocate

LONGEST_RUN = 60_000
MOST_BEATS_PER_S = 5  # 300 a minute. Beyond what the ring holds, the oldest leave early.


class Beat(State):
    """One cleaned interval in the ring."""

    end_ms: float
    rr_ms: float
    run: Annotated[int, np.uint16]  # Intervals in an unbroken row up to this one. 0 if it is set aside.
    paired: bool  # The difference from the previous interval counts.
    estimated: bool
    received: Byte  # How many received intervals it stands for: 2 if merged, 0 if split off.
    corrected: bool


Ring: TypeAlias = States[Beat]


def new_ring(beats: int) -> Ring:
    """Return a ring for that many beats. Its size is a power of two, so that wrapping round needs no division."""
    return allocate(Beat, 1 << (beats + 1).bit_length())


@kernel
def at(ring: Ring, index: int) -> Beat:
    """The interval with this serial number."""
    return ring[index & (len(ring) - 1)]


def pairs_ms(beats: States[Beat]) -> tuple[Floats, Floats]:
    """The earlier and the later interval of each difference that counts, among beats in order."""
    paired = beats["paired"][1:]
    return beats["rr_ms"][:-1][paired], beats["rr_ms"][1:][paired]
