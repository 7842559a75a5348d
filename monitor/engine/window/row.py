"""A reading as kernels write it, and its way out: as a `Reading`, or as a line of a table."""

import struct
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.core.reading import INDICES, LEVELS, BaselineKind, Level, Measures, Reading, Status
from monitor.engine.state import Byte, Overlay, State, States, as_array, layout_of


class Row(Measures[float], State):
    """The fields of a `Reading` that kernels write, in its order. NaN stands for None, and a `Code` for a word."""

    walking: float
    status: Byte
    level: Byte
    level_fast: Byte
    baseline: Byte
    indices: Annotated[Floats, Overlay(INDICES[0], len(INDICES))]


_LAYOUT = layout_of(Row)
_NAMES = [name for name in _LAYOUT.names or () if name != "indices"]
_STATUSES, _BASELINES = [status.word for status in Status], [kind.word for kind in BaselineKind]
_LEVELS = [level.word if level else None for level in Level]
_WORDS = {"status": _STATUSES, "level": ["", *LEVELS], "level_fast": ["", *LEVELS], "baseline": _BASELINES}
_WALKING = {0.0: False, 1.0: True}
_TABLE = np.dtype([(name, np.array(_WORDS[name]).dtype if name in _WORDS else _LAYOUT[name]) for name in _NAMES])
_unpack = struct.Struct("".join(_LAYOUT[name].char for name in _NAMES)).unpack_from


def to_readings(rows: memoryview, count: int) -> list[Reading]:
    """Unpack the first `count` rows from their bytes, with None for NaN and words for codes."""
    readings = []
    for offset in range(0, count * _LAYOUT.itemsize, _LAYOUT.itemsize):
        *numbers, walking, status, level, level_fast, baseline = _unpack(rows, offset)
        values: list[Any] = [number if number == number else None for number in numbers]
        values += _WALKING.get(walking), _STATUSES[status], _LEVELS[level], _LEVELS[level_fast], _BASELINES[baseline]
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
