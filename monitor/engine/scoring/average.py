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


class Average(State):
    slot_ms: float
    slots: Annotated[States[Slot], SLOTS]
    closed: Slot
    features: Annotated[Floats, COUNT]


def set_up_average(average: Average, window_s: float) -> None:
    """Size the slots so that together they span the window less its first minute."""
    # With a 60 s window the slots are so short that each beat leaves all of them behind.
    average.slot_ms = max(1000 * (window_s - MINUTE_S) / SLOTS, 0.001)


@kernel
def include(average: Average, features: Floats, now_ms: float) -> None:
    """Count one more minute, and bring `average.features` up to date."""
    number = int(now_ms / average.slot_ms)
    slot, closed = average.slots[number % SLOTS], average.closed
    if slot.number != number:
        _empty(slot, number)
        _empty(closed, number)
        for place in range(SLOTS):
            if average.slots[place].number > number - SLOTS:
                _add(closed, average.slots[place].totals, average.slots[place].beats)
    _add(slot, features, 1)
    for place in range(COUNT):
        average.features[place] = (closed.totals[place] + slot.totals[place]) / (closed.beats + slot.beats)


@kernel
def _empty(slot: Slot, number: int) -> None:
    slot.number, slot.beats = number, 0
    slot.totals[:] = 0


@kernel
def _add(slot: Slot, totals: Floats, beats: int) -> None:
    slot.beats += beats
    for place in range(COUNT):
        slot.totals[place] += totals[place]
