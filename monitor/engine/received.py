"""What the engine is given with each interval, and the checks on it."""

import math
import struct
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from monitor.core.errors import InputError
from monitor.core.intervals import LONGEST_INTERVAL_MS, Floats, interval_error
from monitor.core.signals import SIGNALS, signal_error
from monitor.engine.state import State, States, allocate
from monitor.engine.stream.stream import checked, checked_flags


class Received(State):
    """An interval as it came, with the gap before it and then its signals. NaN is unknown."""

    rr_ms: float
    gap_s: float
    movement: float
    walking: float
    is_kept: bool


_pack_into = struct.Struct("dddd?").pack_into


def write_one(memory: memoryview, rr_ms: float, movement: float | None, walking: float | None) -> None:
    """Check one interval, and write it into the memory of a `Received`. A loop over its signals would be slow."""
    if not 0 < rr_ms <= LONGEST_INTERVAL_MS:
        raise InputError(interval_error(rr_ms))
    movement = math.nan if movement is None else _checked_number("movement", movement)
    walking = math.nan if walking is None else _checked_number("walking", walking)
    _pack_into(memory, 0, rr_ms, 0.0, movement, walking, False)


def _checked_number(name: str, value: float) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number or None, not {value!r}") from None
    if not SIGNALS[name].allows(number):
        raise InputError(signal_error(name, number))
    return number


def all_received(
    rr_ms: ArrayLike, gap_s: ArrayLike | None, signals: Mapping[str, ArrayLike | None]
) -> States[Received]:
    """Check whole arrays, and return a `Received` for each interval."""
    intervals, gaps = checked(rr_ms, gap_s)
    received = allocate(Received, len(intervals))
    received["rr_ms"][:], received["gap_s"][:] = intervals, gaps
    for name in SIGNALS:
        received[name][:] = np.nan if (values := signals.get(name)) is None else _column(name, values, len(intervals))
    received["is_kept"][:] = checked_flags(signals.get("kept"), len(intervals))
    return received


def _column(name: str, values: ArrayLike, count: int) -> Floats:
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold numbers or None: {error}") from None
    if column.shape != (count,):
        raise InputError(f"{name} must have one value for each of the {count} intervals")
    for bad in np.flatnonzero(~SIGNALS[name].allows(column))[:1]:
        raise InputError(f"{name}[{bad}]: {signal_error(name, column[bad])}")
    return column
