"""A reading as kernels write it, and its way out: as a `Reading`, or as a line of a table."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.reading import INDICES, QUANTITIES, BaselineKind, Level, Reading, Status
from monitor.engine.jit import Records, record

# The same fields, in the same order, as the start of `Reading`. Words are their `Code`.
FIELDS = record(
    **dict.fromkeys(QUANTITIES, "f8"), beats="i8", corrected="?", alert="?", status="u1", level="u1", baseline="u1"
)
_NAMES = list(FIELDS.names or ())
_OFFSETS = [field[1] for field in dict(FIELDS.fields or ()).values()]

# In kernels the indices can also be reached as one vector, `indices`, in the order of `INDICES`.
ROW = np.dtype(
    {
        "names": [*_NAMES, "indices"],
        "formats": [*(FIELDS[name] for name in _NAMES), ("f8", len(INDICES))],
        "offsets": [*_OFFSETS, _OFFSETS[_NAMES.index(INDICES[0])]],
        "itemsize": FIELDS.itemsize,
    },
    align=True,
)

_WORDS = {
    "status": [status.word for status in Status],
    "level": [level.word if level else "" for level in Level],
    "baseline": [kind.word for kind in BaselineKind],
}
_STATUSES, _LEVELS, _BASELINES = _WORDS.values()
_TABLE = np.dtype([(name, np.array(_WORDS[name]).dtype if name in _WORDS else FIELDS[name]) for name in _NAMES])
_unpack = struct.Struct("".join(FIELDS[name].char for name in _NAMES)).unpack_from


def to_readings(rows: memoryview, count: int) -> list[Reading]:
    readings = []
    for offset in range(0, count * ROW.itemsize, ROW.itemsize):
        *numbers, status, level, baseline = _unpack(rows, offset)
        values: list[Any] = [number if number == number else None for number in numbers]
        values += _STATUSES[status], _LEVELS[level] or None, _BASELINES[baseline]
        readings.append(Reading(*values))
    return readings


def to_table(rows: Records) -> NDArray[Any]:
    table = np.empty(len(rows), _TABLE)
    numbers = [name for name in _NAMES if name not in _WORDS]
    table[numbers] = rows[numbers]
    for name, words in _WORDS.items():
        table[name] = np.array(words)[rows[name]]
    return table
