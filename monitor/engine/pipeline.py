"""The kernels that take an interval through cleaning, the indices and the score."""

from typing import Annotated, Any

import numpy as np

from monitor.core.reading import Status
from monitor.engine.cleaning.queue import LOOKAHEAD, Artefact, enqueue
from monitor.engine.indices.recent_breathing import RecentBreathing, recent_breaths_per_min
from monitor.engine.jit import entry_kernel, kernel
from monitor.engine.received import Received
from monitor.engine.scoring.alerts import end_alert
from monitor.engine.scoring.features import take_minute
from monitor.engine.scoring.quality import MOST_CORRECTED_PCT
from monitor.engine.scoring.scorer import Scorer, go_unscored, score
from monitor.engine.state import State, States, layout_of
from monitor.engine.stream.sliding import set_aside_s
from monitor.engine.stream.stream import LEAST_WINDOW_S, Stream, advance, measure_window, skip
from monitor.engine.window.ring import Beat, Ring
from monitor.engine.window.row import Row, note_undefined
from monitor.engine.window.sums import value_of

MOST_WAITING = LOOKAHEAD + 1
FEWEST_FOR_PULSE = 3  # Beats


class Engine(State):
    """All of one wearer's state but the ring."""

    stream: Stream
    scorer: Scorer
    breathing: RecentBreathing
    scored: bool
    waiting: Annotated[States[Received], MOST_WAITING]  # The signals of the intervals that cleaning holds back.
    taken: int


_ENGINE, _BEAT, _RECEIVED, _ROW = map(layout_of, (Engine, Beat, Received, Row))


@entry_kernel
def run(engine_bytes: Any, ring_bytes: Any, received_bytes: Any, flush: bool, row_bytes: Any) -> int:
    """Push each interval after its gap, write the readings released, and return their number.

    The states come as plain bytes, because on every call numba is slow to recognise a structured array.
    """
    engines: States[Engine] = engine_bytes.view(_ENGINE)
    ring: Ring = ring_bytes.view(_BEAT)
    received: States[Received] = received_bytes.view(_RECEIVED)
    rows: States[Row] = row_bytes.view(_ROW)
    engine, taken, written = engines[0], 0, 0
    while True:
        more = taken < len(received)
        received_ms = advance(engine.stream, ring, received[taken].gap_s > 0 if more else flush)
        if received_ms > 0:
            _write_reading(engine, ring, received_ms, rows[written])
            written += 1
        elif more:
            if received[taken].gap_s > 0:
                mark_gap(engines, received[taken].gap_s)
            _take(engine, received[taken])
            taken += 1
        else:
            return written


@kernel
def _take(engine: Engine, beat: Received) -> None:
    enqueue(engine.stream.cleaner.queue, beat.rr_ms, beat.is_kept)
    engine.waiting[engine.taken % MOST_WAITING] = beat
    engine.taken += 1


@kernel
def _write_reading(engine: Engine, ring: Ring, received_ms: float, row: Row) -> None:
    stream = engine.stream
    beat = engine.waiting[(engine.taken - stream.cleaner.queue.count - 1) % MOST_WAITING]
    row.elapsed_s, row.rr_ms = stream.cursor.now_ms / 1000, received_ms
    row.movement, row.walking = beat.movement, beat.walking
    row.corrected = stream.cleaner.verdict.artefact != Artefact.NONE.value
    measure_window(stream, LEAST_WINDOW_S, row)
    signal = _signal(engine, ring, row)
    score(engine.scorer, signal, stream.cursor.now_ms, row)
    _measure_present(engine, ring, signal, row)
    note_undefined(row)
    engine.scored = row.status == Status.OK.value


@kernel
def _measure_present(engine: Engine, ring: Ring, signal: Status, row: Row) -> None:
    """Write the last minute's heart rate as soon as it has a few beats, and its breathing if the rhythm is true."""
    minute, now_ms = engine.stream.minute, engine.stream.cursor.now_ms
    beats = minute.time_domain.intervals
    row.hr_fast_bpm = 60_000 * beats.count / value_of(beats.values) if beats.count >= FEWEST_FOR_PULSE else np.nan
    row.breaths_fast_per_min = np.nan
    if signal == Status.OK and row.status != Status.NO_RR.value:
        row.breaths_fast_per_min = recent_breaths_per_min(
            engine.breathing, ring, minute.oldest, minute.end, now_ms, row.hr_fast_bpm
        )


@kernel
def _signal(engine: Engine, ring: Ring, row: Row) -> Status:
    if row.window_s >= LEAST_WINDOW_S:
        return take_minute(engine.stream, ring, row, engine.scorer.minute)
    # Beats that were set aside do not fill the window, but many must not keep it warming up for ever.
    hopeless = (
        row.corrected_pct > MOST_CORRECTED_PCT and row.window_s + set_aside_s(engine.stream.window) >= LEAST_WINDOW_S
    )
    return Status.POOR_SIGNAL if hopeless else Status.WARMING_UP


@entry_kernel
def mark_gap(engines: States[Engine], gap_s: float) -> None:
    """Let time pass without beats. The cleaner must have been flushed."""
    engine = engines[0]
    skip(engine.stream, gap_s)
    go_unscored(engine.scorer, engine.stream.cursor.now_ms)
    engine.scored = False


@entry_kernel
def silence(engines: States[Engine]) -> None:
    """End any alert, and stop counting the last beat as scored."""
    end_alert(engines[0].scorer.alerts, engines[0].stream.cursor.now_ms, False)
    engines[0].scored = False
