"""A whole recording as one window: the live cleaning and kernels, with nothing ever expiring."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from monitor.core.intervals import Floats, Intervals
from monitor.core.reading import INDICES
from monitor.engine.cleaning.auto import MOST_PIECES
from monitor.engine.cleaning.queue import Verdict
from monitor.engine.indices.dfa import DEFAULT_LARGEST_BOX
from monitor.engine.jit import kernel
from monitor.engine.state import States, allocate
from monitor.engine.stream.sliding import Window, admit, measure, set_up_window
from monitor.engine.stream.stream import MINUTE_S, Stream, advance, checked, ends_run, set_up_stream, take
from monitor.engine.window.ring import Beat, Ring, new_ring
from monitor.engine.window.row import Row


@dataclass(frozen=True)
class Whole:
    ring: Ring  # It never wraps, so its start holds the beats in order.
    count: int
    verdicts: States[Verdict]  # One for each received interval.

    @classmethod
    def cleaned(cls, intervals: Intervals, clean: str) -> Self:
        """Clean a recording as the live engine would, into a ring that holds all of it."""
        streams, ring = allocate(Stream), new_ring(MOST_PIECES * len(intervals))
        set_up_stream(streams[0], MINUTE_S, clean, DEFAULT_LARGEST_BOX)
        verdicts = allocate(Verdict, len(intervals))
        _clean(streams, ring, *checked(intervals.rr_ms, intervals.gap_s), verdicts)
        return cls(ring, int(streams[0].timeline.written), verdicts)

    @property
    def beats(self) -> States[Beat]:
        """A view of the cleaned beats in order, with those that were set aside."""
        return self.ring[: self.count]

    @property
    def usable(self) -> States[Beat]:
        """A copy of the cleaned beats, without those that were set aside."""
        return self.beats[self.beats["run"] > 0]

    def indices(self, dfa_largest_box: int) -> dict[str, float]:
        """Every live index but the spectral ones, and the count of `beats`. NaN where undefined."""
        windows, rows = allocate(Window), allocate(Row)
        set_up_window(windows[0], math.inf, dfa_largest_box)
        rows[0].indices[:] = np.nan
        _measure(windows, self.ring, self.count, rows)
        return {name: rows[name].item() for name in ("beats", "window_s", "corrected_pct", *INDICES)}


@kernel
def _clean(streams: States[Stream], ring: Ring, rr_ms: Floats, gap_s: Floats, verdicts: States[Verdict]) -> None:
    stream, done = streams[0], 0
    for beat in range(len(rr_ms)):
        take(stream, rr_ms, gap_s, beat)
        while advance(stream, ring, ends_run(gap_s, beat)) > 0:
            _copy(stream.cleaner.verdict, verdicts[done])
            done += 1


@kernel
def _copy(verdict: Verdict, kept: Verdict) -> None:
    kept.artefact, kept.pieces, kept.rr_ms = verdict.artefact, verdict.pieces, verdict.rr_ms
    kept.estimated, kept.set_aside = verdict.estimated, verdict.set_aside


@kernel
def _measure(windows: States[Window], ring: Ring, count: int, rows: States[Row]) -> None:
    for _ in range(count):
        admit(windows[0], ring)
    measure(windows[0], 0.0, rows[0])
