"""What the engine is given with each interval, and the checks on it."""

import math
import struct
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from monitor.core.errors import InputError
from monitor.core.intervals import (
    LARGEST_MOVEMENT,
    LONGEST_INTERVAL_MS,
    Floats,
    interval_error,
    movement_error,
    walking_error,
)
from monitor.engine.state import State, States, allocate
from monitor.engine.stream.stream import checked


class Received(State):
    """An interval as it came, with the gap before it and the wearer's movement. NaN is unknown."""

    rr_ms: float
    gap_s: float
    movement: float
    walking: float


_pack_into = struct.Struct("dddd").pack_into


def write_one(memory: memoryview, rr_ms: float, movement: float | None, walking: float | None) -> None:
    """Check one interval, and write it into the memory of a `Received`."""
    if not 0 < rr_ms <= LONGEST_INTERVAL_MS:
        raise InputError(interval_error(rr_ms))
    movement = math.nan if movement is None else _checked_number("movement", movement, movement_error)
    walking = math.nan if walking is None else _checked_number("walking", walking, walking_error)
    _pack_into(memory, 0, rr_ms, 0.0, movement, walking)


def _checked_number(name: str, value: float, error_of: Callable[[float], str | None]) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number or None, not {value!r}") from None
    if problem := error_of(number):
        raise InputError(problem)
    return number


def all_received(
    rr_ms: ArrayLike, gap_s: ArrayLike | None, movement: ArrayLike | None, walking: ArrayLike | None
) -> States[Received]:
    """Check whole arrays, and return a `Received` for each interval."""
    intervals, gaps = checked(rr_ms, gap_s)
    moved, walked = _column("movement", movement, len(intervals)), _column("walking", walking, len(intervals))
    for bad in np.flatnonzero((moved < 0) | (moved > LARGEST_MOVEMENT))[:1]:
        raise InputError(f"movement[{bad}]: {movement_error(moved[bad])}")
    for bad in np.flatnonzero((walked != 0) & (walked != 1) & ~np.isnan(walked))[:1]:
        raise InputError(f"walking[{bad}]: {walking_error(walked[bad])}")
    received = allocate(Received, len(intervals))
    for name, values in (("rr_ms", intervals), ("gap_s", gaps), ("movement", moved), ("walking", walked)):
        received[name][:] = values
    return received


def _column(name: str, values: ArrayLike | None, count: int) -> Floats:
    try:
        column = np.full(count, np.nan) if values is None else np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold numbers or None: {error}") from None
    if column.shape != (count,):
        raise InputError(f"{name} must have one value for each of the {count} intervals")
    return column
