"""The public face of the engine."""

import hashlib
import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.core.errors import InputError
from monitor.core.intervals import HEARTBEAT_S, Floats, gap_error, refuse_seconds
from monitor.core.reading import BaselineKind, Reading
from monitor.core.settings import LONGEST_WINDOW_S, SHORTEST_WINDOW_S, AlertSettings, EngineSettings
from monitor.engine.cleaning.queue import LOOKAHEAD
from monitor.engine.indices.dfa import DEFAULT_LARGEST_BOX
from monitor.engine.pipeline import Engine, mark_gap, run
from monitor.engine.received import Received, all_received, write_one
from monitor.engine.scoring.baseline import Baseline
from monitor.engine.scoring.expectation import reset_expectation, start_expectation
from monitor.engine.scoring.habits import Habits
from monitor.engine.scoring.model import Model, bundled_model
from monitor.engine.scoring.reference import learned_baseline, load_baseline
from monitor.engine.scoring.scorer import contributions, set_up_scorer
from monitor.engine.state import States, allocate, bytes_of, from_bytes, layout_of
from monitor.engine.stream.stream import set_up_stream
from monitor.engine.window.ring import MOST_BEATS_PER_S, Beat, Ring, new_ring
from monitor.engine.window.row import ROW_BYTES, TABLE, Row, fill_table, to_reading

MOST_TINY = 5  # One such interval is an artefact, and this many in a row are a wrong unit.
BEATS_A_BATCH = 1024  # Their rows stay in the processor's cache until they are copied into the table.
_NOTHING = bytes_of(allocate(Received, 0))
_MEMORY = ("_engines", "_ring", "_stream", "_scorer", "_state_bytes", "_push_arguments", "_one", "_rows")


@cache
def _layout() -> str:
    return hashlib.sha256(repr([layout_of(Engine), layout_of(Beat)]).encode()).hexdigest()


def _population(model: Model) -> Baseline:
    return Baseline(kind="population", indices=model.population)


def _fresh_engine(engine: EngineSettings, alerts: AlertSettings, model: Model) -> bytes:
    """The state before the first beat, with the population's baseline."""
    engines = allocate(Engine)
    stream, scorer = engines[0].stream, engines[0].scorer
    set_up_stream(stream, engine.window_s, engine.clean, engine.dfa_largest_box)
    set_up_scorer(scorer, engine, alerts, model)
    scorer.alerts.ended_ms = -math.inf
    start_expectation(scorer.expectation, Habits())
    load_baseline(scorer.reference, _population(model), model)
    reset_expectation(scorer.expectation)
    return bytes(bytes_of(engines))


@lru_cache(maxsize=4)  # Copying is far cheaper than setting up, and hundreds of wearers may join at once.
def _usual_engine(engine: EngineSettings, alerts: AlertSettings) -> bytes:
    return _fresh_engine(engine, alerts, bundled_model())


class Monitor:
    """Turns RR intervals into readings: exactly one for each interval, at most three beats late.

    `window_s` is from 60 to 3600, and `clean` is "auto", "paper" or "none". With no `baseline` the
    score starts from the population's and learns the wearer's own. It also adapts to the wearer's day,
    unless `adaptive` is false. It can be copied and pickled, but not shared among threads.
    """

    def __init__(
        self,
        window_s: float = 300,
        clean: str = "auto",
        baseline: Baseline | None = None,
        *,
        dfa_largest_box: int = DEFAULT_LARGEST_BOX,
        adaptive: bool = True,
    ) -> None:
        if not SHORTEST_WINDOW_S <= window_s <= LONGEST_WINDOW_S:
            raise InputError(f"window_s must be from 60 to 3600, not {window_s}")
        settings = EngineSettings(window_s, cast("Any", clean), dfa_largest_box, adaptive=adaptive)
        self._set_up(settings, AlertSettings(), baseline, bundled_model())

    def _set_up(self, engine: EngineSettings, alerts: AlertSettings, baseline: Baseline | None, model: Model) -> None:
        fresh = _usual_engine(engine, alerts) if model is bundled_model() else _fresh_engine(engine, alerts, model)
        self._take_memory(fresh, new_ring(int(engine.window_s * MOST_BEATS_PER_S)))
        self._model = model
        self._tiny: list[float] = []  # The latest run of intervals that would fit a heart as seconds.
        self._given = _population(model)
        if baseline:
            self.baseline = baseline

    def _take_memory(self, engine: bytes, ring: Ring) -> None:
        self._engines, self._ring = from_bytes(Engine, engine), ring
        self._stream, self._scorer = self._engines[0].stream, self._engines[0].scorer
        one, rows = bytes_of(allocate(Received)), bytes_of(allocate(Row, LOOKAHEAD + 1))
        self._state_bytes = bytes_of(self._engines), bytes_of(ring)
        self._push_arguments, self._one, self._rows = (*self._state_bytes, one, False, rows), one.data, rows.data

    def __getstate__(self) -> dict[str, Any]:
        """For `pickle` and `copy`. Kernels write to memory in place, so even a shallow copy gets its own."""
        plain = {name: value for name, value in vars(self).items() if name not in _MEMORY}
        return plain | {"_memory": (_layout(), *map(bytes, self._state_bytes))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        layout, engine, ring = state["_memory"]
        if layout != _layout():
            raise InputError("this Monitor was pickled by another release, whose state differs; replay its beats")
        vars(self).update({name: value for name, value in state.items() if name != "_memory"})
        self._take_memory(engine, from_bytes(Beat, ring))

    def push(self, rr_ms: float, *, movement: float | None = None, walking: bool | None = None) -> list[Reading]:
        """Take one interval, and return the readings that it releases: usually one.

        `movement` is an intensity in any unit, near 0 in stillness. `walking` is true for any locomotion.
        None or NaN means that it is unknown.
        """
        write_one(self._one, rr_ms, movement, walking)
        if rr_ms <= HEARTBEAT_S[1] or self._tiny:
            self._watch_for_seconds(rr_ms)
        count = run(*self._push_arguments)
        return [to_reading(self._rows, 0)] if count == 1 else self._readings(count)

    def flush(self) -> list[Reading]:
        """Return the readings that cleaning still holds back."""
        return self._readings(run(*self._state_bytes, _NOTHING, True, self._push_arguments[-1]))

    def _readings(self, count: int) -> list[Reading]:
        return [to_reading(self._rows, number * ROW_BYTES) for number in range(count)]

    def gap(self, seconds: float) -> list[Reading]:
        """Mark a time without beats, which no index will span. Returns the readings held back."""
        if problem := gap_error(seconds):
            raise InputError(problem)
        readings = self.flush()
        mark_gap(self._engines, float(seconds))
        return readings

    def process(
        self,
        rr_ms: ArrayLike,
        gap_s: ArrayLike | None = None,
        *,
        movement: ArrayLike | None = None,
        walking: ArrayLike | None = None,
    ) -> NDArray[Any]:
        """Push every interval and flush, at compiled speed. The other arrays have a value for each interval.

        `gap_s` holds the gap before each. Returns a structured array with the fields of a reading, and
        NaN or "" where it has None. So `walking` is 1, 0 or NaN there.
        """
        received = all_received(rr_ms, gap_s, {"movement": movement, "walking": walking})
        self._check_unit(received["rr_ms"])
        table, filled = np.empty(len(received) + LOOKAHEAD, TABLE), 0
        for rows in self._batches(received, flush=True):
            fill_table(table[filled : filled + len(rows)], rows)
            filled += len(rows)
        return table[:filled]

    def _batches(self, received: States[Received], *, flush: bool) -> Iterator[States[Row]]:
        """Each batch of rows is overwritten by the next."""
        rows = allocate(Row, min(len(received), BEATS_A_BATCH) + LOOKAHEAD)
        for start in range(0, max(len(received), 1), BEATS_A_BATCH):
            batch, is_last = received[start : start + BEATS_A_BATCH], start + BEATS_A_BATCH >= len(received)
            yield rows[: run(*self._state_bytes, bytes_of(batch), flush and is_last, bytes_of(rows))]

    def explain(self) -> dict[str, float]:
        """What each index adds to the log-odds of the latest score; empty if there is no score."""
        return contributions(self._scorer, fast=False) if self._engines[0].scored else {}

    @property
    def baseline(self) -> Baseline:
        """The baseline in force, which changes as it is learned. Assign to replace it."""
        if self._scorer.reference.kind == BaselineKind.LEARNED:
            return learned_baseline(self._scorer.reference, self._given)
        return self._given

    @baseline.setter
    def baseline(self, baseline: Baseline) -> None:
        self._given = baseline
        load_baseline(self._scorer.reference, baseline, self._model)
        reset_expectation(self._scorer.expectation)
        if baseline.kind == "population":
            self._scorer.activity.afterglow = 0.0

    def _watch_for_seconds(self, rr_ms: float) -> None:
        self._tiny = [*self._tiny, rr_ms][-MOST_TINY:] if HEARTBEAT_S[0] <= rr_ms <= HEARTBEAT_S[1] else []
        if len(self._tiny) == MOST_TINY:
            self._check_unit(np.array(self._tiny))

    def _check_unit(self, rr_ms: Floats) -> None:
        refuse_seconds(rr_ms)
