"""The scorer's state as bytes. Its fields go by name, so that a later release can take up those that it still has."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import msgspec
import numpy as np

from monitor.core.reading import BaselineKind, Level, Status
from monitor.core.settings import AlertSettings, EngineSettings
from monitor.engine.scoring.model import Model
from monitor.engine.scoring.scorer import Scorer, set_up_scorer
from monitor.engine.state import States, bytes_of, from_bytes, layout_of

# Release 1.1.0 wrote a digest, and then the scorer's memory as it was. scorer_1_1_0.json says where each field lay.
OLD_DIGEST_BYTES, OLD_MEMORY_BYTES = 8, 12_944


def packed(scorers: States[Scorer], *, with_window: bool) -> bytes:
    """Return the state of a scorer. Most of its size is the mean over the window, which is of no use without beats."""
    memory, wanted = (
        bytes(bytes_of(scorers)),
        (each for each in _places().items() if with_window or each[0] != "average.slots"),
    )
    return msgspec.msgpack.encode({name: memory[first : first + size] for name, (first, size) in wanted})


def unpacked(
    state: bytes, fresh: States[Scorer], engine: EngineSettings, alerts: AlertSettings, model: Model
) -> States[Scorer] | None:
    """Return a copy of `fresh` with the fields of a state; None if it is damaged, or was made under other settings."""
    memory, places = bytearray(bytes_of(fresh)), _places()
    if not (fields := _fields_in(state)):
        return None
    for name in fields.keys() & places.keys():
        first, size = places[name]
        if len(fields[name]) != size:
            return None
        memory[first : first + size] = fields[name]
    found, with_our_settings = (from_bytes(Scorer, bytes(memory)) for _ in range(2))
    set_up_scorer(with_our_settings[0], engine, alerts, model)
    return found if bytes(bytes_of(with_our_settings)) == memory and _has_valid_codes(found[0]) else None


def _fields_in(state: bytes) -> dict[str, bytes]:
    if len(state) == OLD_DIGEST_BYTES + OLD_MEMORY_BYTES:
        return {name: state[OLD_DIGEST_BYTES + first :][:size] for name, (first, size) in _old_places().items()}
    try:
        return msgspec.msgpack.decode(state, type=dict[str, bytes])
    except msgspec.MsgspecError:
        return {}


def _has_valid_codes(scorer: Scorer) -> bool:
    levels = max(scorer.levels.slow, scorer.levels.fast)
    return bool(levels < len(Level) and scorer.held_status < len(Status) and scorer.reference.kind < len(BaselineKind))


@cache
def _places() -> dict[str, tuple[int, int]]:
    """Return the offset and size of each field by its dotted name, less the minute's, which each beat measures anew."""
    return {name: place for name, place in _leaves(layout_of(Scorer), "", 0) if not name.startswith("minute.")}


@cache
def _old_places() -> dict[str, tuple[int, int]]:
    return msgspec.json.decode((files(__package__) / "scorer_1_1_0.json").read_bytes(), type=dict[str, tuple[int, int]])


def _leaves(layout: np.dtype[Any], prefix: str, start: int) -> Iterator[tuple[str, tuple[int, int]]]:
    for name, (inner, offset, *_) in (layout.fields or {}).items():
        if inner.fields:
            yield from _leaves(inner, f"{prefix}{name}.", start + offset)
        else:
            yield prefix + name, (start + offset, inner.itemsize)
