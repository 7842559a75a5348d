"""A whole recording as one window: the live cleaning and kernels, with nothing ever expiring."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats, Intervals
from monitor.core.reading import INDICES
from monitor.engine.cleaning.cleaner import Cleaner, release, restart, set_mode
from monitor.engine.cleaning.queue import Verdict, enqueue
from monitor.engine.jit import entry_kernel, kernel
from monitor.engine.state import States, allocate
from monitor.engine.stream.sliding import Window, admit, measure, set_up_window
from monitor.engine.stream.stream import checked, checked_flags, ends_run
from monitor.engine.window import cursor
from monitor.engine.window.ring import Beat, Ring, new_ring
from monitor.engine.window.row import Row


@dataclass(frozen=True)
class CleanedRecording:
    """This class holds a whole recording after cleaning, so that its indices can be measured offline."""

    ring: Ring  # It never wraps, so its start holds the beats in order.
    count: int
    verdicts: States[Verdict]  # One for each received interval.

    @classmethod
    def of(cls, intervals: Intervals, clean: str) -> Self:
        """Clean a recording as the live engine would, into a ring that holds all of it."""
        cleaners, verdicts = allocate(Cleaner), allocate(Verdict, len(intervals))
        set_mode(cleaners[0], clean)
        rr_ms, gap_s = checked(intervals.rr_ms, intervals.gap_s)
        _clean_all(cleaners, rr_ms, gap_s, checked_flags(intervals.kept, len(rr_ms)), verdicts)
        count = int(verdicts["pieces"].sum() + verdicts["set_aside"].sum())
        _write(allocate(cursor.Cursor), ring := new_ring(count), rr_ms, gap_s, verdicts)
        return cls(ring, count, verdicts)

    @property
    def beats(self) -> States[Beat]:
        """A view of the cleaned beats in order, with those that were set aside."""
        return self.ring[: self.count]

    @property
    def usable(self) -> States[Beat]:
        """A copy of the cleaned beats, without those that were set aside."""
        return self.beats[self.beats["run"] > 0]

    @property
    def usable_ms(self) -> Floats:
        """A copy of the intervals of the usable beats."""
        return self.beats["rr_ms"][self.beats["run"] > 0]

    def indices(self, dfa_largest_box: int) -> dict[str, float]:
        """Every live index but the spectral ones, and the count of `beats`. NaN where undefined."""
        windows, rows = allocate(Window), allocate(Row)
        set_up_window(windows[0], math.inf, dfa_largest_box)
        rows[0].indices[:] = np.nan
        _measure(windows, self.ring, self.count, rows)
        return {name: rows[name].item() for name in ("beats", "window_s", "corrected_pct", *INDICES)}


@entry_kernel
def _clean_all(
    cleaners: States[Cleaner], rr_ms: Floats, gap_s: Floats, kept: NDArray[np.bool], verdicts: States[Verdict]
) -> None:
    cleaner, done = cleaners[0], 0
    for beat in range(len(rr_ms)):
        if gap_s[beat] > 0:
            restart(cleaner)
        enqueue(cleaner.queue, rr_ms[beat], kept[beat])
        while release(cleaner, ends_run(gap_s, beat)) > 0:
            _copy(cleaner.verdict, verdicts[done])
            done += 1


@entry_kernel
def _write(cursors: States[cursor.Cursor], ring: Ring, rr_ms: Floats, gap_s: Floats, verdicts: States[Verdict]) -> None:
    for beat in range(len(rr_ms)):
        if gap_s[beat] > 0:
            cursor.skip(cursors[0], gap_s[beat])
        cursors[0].now_ms += rr_ms[beat]
        for piece in range(cursor.entries(verdicts[beat])):
            cursor.write(cursors[0], ring, rr_ms[beat], verdicts[beat], piece)


@kernel
def _copy(verdict: Verdict, kept: Verdict) -> None:
    kept.artefact, kept.pieces, kept.rr_ms = verdict.artefact, verdict.pieces, verdict.rr_ms
    kept.estimated, kept.set_aside = verdict.estimated, verdict.set_aside


@entry_kernel
def _measure(windows: States[Window], ring: Ring, count: int, rows: States[Row]) -> None:
    for _ in range(count):
        admit(windows[0], ring)
    measure(windows[0], 0.0, rows[0])
