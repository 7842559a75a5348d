"""The engine: cleaning → indices → scoring, for one wearer."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.core.errors import InputError
from monitor.core.intervals import LONGEST_INTERVAL_MS, Floats, gap_error, interval_error
from monitor.core.reading import BaselineKind, Reading, Status
from monitor.core.settings import LONGEST_WINDOW_S, SHORTEST_WINDOW_S, AlertSettings, EngineSettings
from monitor.engine.cleaning.queue import LOOKAHEAD, Artefact, enqueue
from monitor.engine.indices.dfa import DEFAULT_LARGEST_BOX
from monitor.engine.jit import kernel
from monitor.engine.scoring.alerts import end_alert, go_unscored, set_up_alerts
from monitor.engine.scoring.average import set_up_average
from monitor.engine.scoring.baseline import Baseline
from monitor.engine.scoring.features import take_minute, to_indices
from monitor.engine.scoring.model import Model, bundled_model
from monitor.engine.scoring.quality import MOST_CORRECTED_PCT
from monitor.engine.scoring.scorer import Scorer, contributions, learned_baseline, load_baseline, score
from monitor.engine.state import State, States, allocate, as_array
from monitor.engine.stream.sliding import set_aside_s
from monitor.engine.stream.stream import LEAST_WINDOW_S, Stream, advance, checked, measure_window, set_up_stream, skip
from monitor.engine.window.ring import MOST_BEATS_PER_S, Beat, Ring, new_ring
from monitor.engine.window.row import Row, to_readings, to_table


class Engine(State):
    """All of one wearer's state but the ring."""

    stream: Stream
    scorer: Scorer
    scored: bool


_NOTHING = np.zeros(0)
_NO_GAP = np.zeros(1)


class Monitor:
    """Turns RR intervals into readings: exactly one for each interval, at most three beats late.

    `window_s` is from 60 to 3600, and `clean` is "auto", "paper" or "none". With no `baseline` the
    score starts from the population's and learns the wearer's own. Not safe to share among threads.
    """

    def __init__(
        self,
        window_s: float = 300,
        clean: str = "auto",
        baseline: Baseline | None = None,
        *,
        dfa_largest_box: int = DEFAULT_LARGEST_BOX,
    ) -> None:
        if not SHORTEST_WINDOW_S <= window_s <= LONGEST_WINDOW_S:
            raise InputError(f"window_s must be from 60 to 3600, not {window_s}")
        settings = EngineSettings(window_s, cast("Any", clean), dfa_largest_box)
        self._set_up(settings, AlertSettings(), baseline, bundled_model())

    def _set_up(self, engine: EngineSettings, alerts: AlertSettings, baseline: Baseline | None, model: Model) -> None:
        self._engines = allocate(Engine)
        self._stream, self._scorer = self._engines[0].stream, self._engines[0].scorer
        self._ring = new_ring(int(engine.window_s * MOST_BEATS_PER_S))
        self._rows = allocate(Row, LOOKAHEAD + 1)
        self._row_bytes = as_array(self._rows).view(np.uint8).data
        self._one_ms = np.zeros(1)
        self._model = model
        set_up_stream(self._stream, engine.window_s, engine.clean, engine.dfa_largest_box)
        set_up_average(self._scorer.average, engine.window_s)
        set_up_alerts(self._scorer.alerts, alerts)
        self._scorer.activity_bpm = engine.activity_bpm
        self.baseline = baseline or Baseline(kind="population", indices=self._model.population)

    def push(self, rr_ms: float) -> list[Reading]:
        """Take one interval, and return the readings that it releases: usually one."""
        if not 0 < rr_ms <= LONGEST_INTERVAL_MS:
            raise InputError(interval_error(rr_ms))
        self._one_ms[0] = rr_ms
        count = _run(self._engines, self._ring, self._one_ms, _NO_GAP, False, self._rows)
        return to_readings(self._row_bytes, count)

    def flush(self) -> list[Reading]:
        """Return the readings that cleaning still holds back."""
        count = _run(self._engines, self._ring, _NOTHING, _NOTHING, True, self._rows)
        return to_readings(self._row_bytes, count)

    def gap(self, seconds: float) -> list[Reading]:
        """Mark a time without beats, which no index will span. Returns the readings held back."""
        if problem := gap_error(seconds):
            raise InputError(problem)
        readings = self.flush()
        _skip(self._engines, float(seconds))
        return readings

    def process(self, rr_ms: ArrayLike, gap_s: ArrayLike | None = None) -> NDArray[Any]:
        """Push every interval and flush, at compiled speed. `gap_s` holds the gap before each.

        Returns a structured array with the fields of a reading, and NaN or "" where it has None.
        """
        intervals, gaps = checked(rr_ms, gap_s)
        rows = allocate(Row, len(intervals) + LOOKAHEAD)
        return to_table(rows[: _run(self._engines, self._ring, intervals, gaps, True, rows)])

    def explain(self) -> dict[str, float]:
        """What each index adds to the log-odds of the latest score; empty if there is no score."""
        if not self._engines[0].scored:
            return {}
        return contributions(self._scorer)

    @property
    def baseline(self) -> Baseline:
        """The baseline in force, which changes as it is learned. Assign to replace it."""
        if self._scorer.kind == BaselineKind.LEARNED:
            return learned_baseline(self._scorer, self._given)
        return self._given

    @baseline.setter
    def baseline(self, baseline: Baseline) -> None:
        self._given = baseline
        load_baseline(self._scorer, baseline, self._model)


class SessionMonitor(Monitor):
    """A monitor with the extra controls that a session needs. Internal."""

    def __init__(
        self,
        engine: EngineSettings,
        alerts: AlertSettings,
        baseline: Baseline | None = None,
        model: Model | None = None,
    ) -> None:
        self._set_up(engine, alerts, baseline, model or bundled_model())

    @property
    def elapsed_s(self) -> float:
        """The beat time of the last reading or gap."""
        return float(self._stream.timeline.now_ms) / 1000

    @property
    def alert(self) -> bool:
        """Whether an alert is active."""
        return bool(self._scorer.alerts.active)

    def hold(self, status: Status) -> None:
        """Give no score, and learn nothing, until the status is OK again."""
        self._scorer.held_status = status
        if status != Status.OK:
            self.end_alert()

    def end_alert(self) -> None:
        """End any alert and start its cool-down; the last beat no longer counts as scored."""
        _silence(self._engines)

    def baseline_from_window(self) -> Baseline | None:
        """A personal baseline from the scored minutes of the window, if the last beat was scored."""
        if not self._engines[0].scored:
            return None
        minutes = self._stream.window.time_domain.intervals.values.rounded / 60_000
        indices = to_indices(self._scorer.average.features)
        return replace(self._given, kind="personal", indices=indices, minutes=float(minutes))

    def spectrum(self) -> Floats:
        """The window's spectral density in ms²/Hz, as of the last reading that had indices."""
        return self._stream.spectrum.density.copy()

    def window_beats(self) -> States[Beat]:
        """A copy of the window's part of the ring, oldest first."""
        window = self._stream.window
        return self._ring[np.arange(window.oldest, window.end) % len(self._ring)]


def warm_up() -> None:
    """Load or compile every kernel that a session calls, so that none stalls the event loop."""
    monitor = SessionMonitor(EngineSettings(), AlertSettings())
    monitor.gap(0)
    monitor.hold(Status.PAUSED)


@kernel
def _run(engines: States[Engine], ring: Ring, rr_ms: Floats, gap_s: Floats, flush: bool, rows: States[Row]) -> int:
    """Push each interval after its gap, write the readings released, and return their number."""
    engine, taken, written = engines[0], 0, 0
    while True:
        more = taken < len(rr_ms)
        received_ms = advance(engine.stream, ring, gap_s[taken] > 0 if more else flush)
        if received_ms > 0:
            _write_reading(engine, ring, received_ms, rows[written])
            written += 1
        elif more:
            if gap_s[taken] > 0:
                _skip(engines, gap_s[taken])
            enqueue(engine.stream.cleaner.queue, rr_ms[taken])
            taken += 1
        else:
            return written


@kernel
def _write_reading(engine: Engine, ring: Ring, received_ms: float, row: Row) -> None:
    stream = engine.stream
    row.elapsed_s, row.rr_ms = stream.timeline.now_ms / 1000, received_ms
    row.corrected = stream.cleaner.verdict.artefact != Artefact.NONE.value
    measure_window(stream, LEAST_WINDOW_S, row)
    score(engine.scorer, _signal(engine, ring, row), stream.timeline.now_ms, row)
    engine.scored = row.status == Status.OK.value


@kernel
def _signal(engine: Engine, ring: Ring, row: Row) -> Status:
    if row.window_s >= LEAST_WINDOW_S:
        return take_minute(engine.stream, ring, row, engine.scorer.minute)
    # Beats that were set aside do not fill the window, but many must not keep it warming up for ever.
    hopeless = (
        row.corrected_pct > MOST_CORRECTED_PCT and row.window_s + set_aside_s(engine.stream.window) >= LEAST_WINDOW_S
    )
    return Status.POOR_SIGNAL if hopeless else Status.WARMING_UP


@kernel
def _skip(engines: States[Engine], gap_s: float) -> None:
    engine = engines[0]
    skip(engine.stream, gap_s)
    go_unscored(engine.scorer.alerts, engine.stream.timeline.now_ms)
    engine.scored = False


@kernel
def _silence(engines: States[Engine]) -> None:
    end_alert(engines[0].scorer.alerts, engines[0].stream.timeline.now_ms)
    engines[0].scored = False
