"""A reading as kernels write it, and its way out: as a `Reading`, or as a line of a table."""

import struct
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.core.reading import INDICES, BaselineKind, Level, Measures, Reading, Status
from monitor.engine.state import Byte, Overlay, State, States, as_array, layout_of


class Row(Measures[float], State):
    """The fields of a `Reading` that kernels write, in its order. NaN stands for None, and a `Code` for a word."""

    walking: float
    status: Byte
    level: Byte
    baseline: Byte
    indices: Annotated[Floats, Overlay(INDICES[0], len(INDICES))]


_LAYOUT = layout_of(Row)
_NAMES = [name for name in _LAYOUT.names or () if name != "indices"]
_WORDS = {
    "status": [status.word for status in Status],
    "level": [level.word if level else "" for level in Level],
    "baseline": [kind.word for kind in BaselineKind],
}
_WALKING = {0.0: False, 1.0: True}
_STATUSES, _LEVELS, _BASELINES = _WORDS.values()
_TABLE = np.dtype([(name, np.array(_WORDS[name]).dtype if name in _WORDS else _LAYOUT[name]) for name in _NAMES])
_unpack = struct.Struct("".join(_LAYOUT[name].char for name in _NAMES)).unpack_from


def to_readings(rows: memoryview, count: int) -> list[Reading]:
    """Unpack the first `count` rows from their bytes, with None for NaN and words for codes."""
    readings = []
    for offset in range(0, count * _LAYOUT.itemsize, _LAYOUT.itemsize):
        *numbers, walking, status, level, baseline = _unpack(rows, offset)
        values: list[Any] = [number if number == number else None for number in numbers]
        values += _WALKING.get(walking), _STATUSES[status], _LEVELS[level] or None, _BASELINES[baseline]
        readings.append(Reading(*values))
    return readings


def to_table(rows: States[Row]) -> NDArray[Any]:
    """Copy the rows into a structured array with words for codes; NaN stays, and no level is ""."""
    table = np.empty(len(rows), _TABLE)
    numbers = [name for name in _NAMES if name not in _WORDS]
    table[numbers] = as_array(rows)[numbers]
    for name, words in _WORDS.items():
        table[name] = np.array(words)[rows[name]]
    return table
