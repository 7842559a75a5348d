"""A reading as kernels write it, and its conversion to a `Reading` or to a line of a table."""

import struct
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, Any, cast

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.core.reading import INDICES, LEVELS, QUANTITIES, BaselineKind, Level, Measures, Reading, Status
from monitor.engine.jit import kernel
from monitor.engine.state import Byte, Overlay, State, States, as_array, layout_of

_FLOATS = len(QUANTITIES)


class Row(Measures[float], State):
    """The fields of a `Reading` that kernels write, in its order. NaN stands for None, and a `Code` for a word."""

    walking: float
    status: Byte
    level: Byte
    level_fast: Byte
    baseline: Byte
    undefined: int  # A bit for each of `floats` that is NaN. It spares Python a look at each of them.
    score_minute: float  # The last minute's score before it is steadied. Scores in hindsight need it.
    floats: Annotated[Floats, Overlay(next(iter(QUANTITIES)), _FLOATS)]
    indices: Annotated[Floats, Overlay(INDICES[0], len(INDICES))]


_LAYOUT = layout_of(Row)
ROW_BYTES = _LAYOUT.itemsize
_MEASURES = list(Measures.__dataclass_fields__)
_OTHERS = [name for name in Reading.__dataclass_fields__ if name not in _MEASURES]
_STATUSES, _BASELINES = [status.word for status in Status], [kind.word for kind in BaselineKind]
_LEVELS = [level.word if level else None for level in Level]
_WORDS = {"status": _STATUSES, "level": ["", *LEVELS], "level_fast": ["", *LEVELS], "baseline": _BASELINES}
_WALKING = {0.0: False, 1.0: True}
_NUMBERS = [*_MEASURES, "walking"]
TABLE = np.dtype(
    [(name, _LAYOUT[name]) for name in _NUMBERS] + [(name, np.array(_WORDS[name]).dtype) for name in _WORDS]
)
_REST = struct.Struct("dBBBBq")  # From `walking` on. Few combinations occur, so their decoding is cached.


@kernel
def note_undefined(row: Row) -> None:
    """Finish a row by setting a bit in `undefined` for each number that is NaN."""
    undefined = 0
    for place in range(_FLOATS):
        undefined |= np.isnan(row.floats[place]) << place
    row.undefined = undefined


def _make_unpacker() -> Callable[[memoryview, int], Reading]:
    """Build the function that turns a row's bytes into a `Reading`.

    Its source is generated from the fields, as a dataclass's `__init__` is, since a loop over them is slow.
    """
    measures, others = (", ".join(f"reading.{name}" for name in names) for names in (_MEASURES, _OTHERS))
    source = f"""
def to_reading(rows, offset):
    reading = new(Reading)
    {measures}, rest = unpack(rows, offset)
    undefined, {others} = meaning_of(rest)
    for name in undefined:
        setattr(reading, name, None)
    return reading"""
    layout = struct.Struct("".join(_LAYOUT[name].char for name in _MEASURES) + f"0d{_REST.size}s")
    scope: dict[str, Any] = {
        "new": object.__new__,
        "Reading": Reading,
        "unpack": layout.unpack_from,
        "meaning_of": _meaning_of,
    }
    exec(source, scope)
    return cast("Callable[[memoryview, int], Reading]", scope["to_reading"])


@lru_cache(maxsize=1024)
def _meaning_of(rest: bytes) -> tuple[Any, ...]:
    """The names of the undefined numbers, and then the value of each field that is no measure."""
    walking, status, level, level_fast, baseline, undefined = _REST.unpack(rest)
    words = Reading(
        walking=_WALKING.get(walking),
        status=_STATUSES[status],
        level=_LEVELS[level],
        level_fast=_LEVELS[level_fast],
        baseline=_BASELINES[baseline],
    )
    names = [name for place, name in enumerate(QUANTITIES) if undefined >> place & 1]
    return names, *(getattr(words, name) for name in _OTHERS)


to_reading = _make_unpacker()  # Takes the bytes of rows, and where one starts. NaN becomes None, and a code its word.


def fill_table(table: NDArray[Any], rows: States[Row]) -> None:
    """Copy the rows into as many lines of a `TABLE`, with words for codes; NaN stays, and no level is ""."""
    _floats_of(table)[:] = _floats_of(as_array(rows))  # In one piece, which is many times quicker than by name.
    for name in _NUMBERS[_FLOATS:]:
        table[name] = rows[name]
    for name, words in _WORDS.items():
        table[name] = np.array(words)[rows[name]]


def _floats_of(lines: NDArray[Any]) -> NDArray[np.uint8]:
    return lines.view(np.uint8).reshape(len(lines), lines.itemsize)[:, : 8 * _FLOATS]
