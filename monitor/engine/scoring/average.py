"""The mean of the scored minutes that lie inside the window, kept in a few slots of time."""

from typing import Annotated

from monitor.core.intervals import Floats
from monitor.engine.jit import kernel
from monitor.engine.scoring.features import COUNT
from monitor.engine.state import State, States
from monitor.engine.stream.stream import MINUTE_S

SLOTS = 48


class Slot(State):
    """The sum of the features of the beats in one stretch of time."""

    number: int
    beats: int
    totals: Annotated[Floats, COUNT]
    passing: float


class Average(State):
    """This class keeps the mean features of the scored minutes in the window, from which the slow score is taken."""

    slot_ms: float
    slots: Annotated[States[Slot], SLOTS]
    closed: Slot
    features: Annotated[Floats, COUNT]
    passing: float  # The mean of the rise that movement explained in those minutes.


def set_up_average(average: Average, window_s: float) -> None:
    """Size the slots so that together they span the window less its first minute."""
    # With a 60 s window the slots are so short that each beat leaves all of them behind.
    average.slot_ms = max(1000 * (window_s - MINUTE_S) / SLOTS, 0.001)


@kernel
def include(average: Average, features: Floats, passing: float, now_ms: float) -> None:
    """Count one more minute, and bring `average.features` up to date."""
    number = int(now_ms / average.slot_ms)
    slot, closed = average.slots[number % SLOTS], average.closed
    if slot.number != number:
        _empty(slot, number)
        _empty(closed, number)
        for place in range(SLOTS):
            other = average.slots[place]
            if other.number > number - SLOTS:
                _add(closed, other.totals, other.passing, other.beats)
    _add(slot, features, passing, 1)
    average.passing = (closed.passing + slot.passing) / (closed.beats + slot.beats)
    for place in range(COUNT):
        average.features[place] = (closed.totals[place] + slot.totals[place]) / (closed.beats + slot.beats)


@kernel
def _empty(slot: Slot, number: int) -> None:
    slot.number, slot.beats, slot.passing = number, 0, 0.0
    slot.totals[:] = 0


@kernel
def _add(slot: Slot, totals: Floats, passing: float, beats: int) -> None:
    slot.passing += passing
    slot.beats += beats
    for place in range(COUNT):
        slot.totals[place] += totals[place]
