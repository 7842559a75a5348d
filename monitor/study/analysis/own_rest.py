"""A recording scored against its person's own rest, for `analyze --baseline-from` and `validate` alike."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, Intervals, signals_of
from monitor.core.settings import Settings
from monitor.engine.scoring.baseline import Baseline, baseline_of
from monitor.engine.scoring.model import Model
from monitor.session.spans import Readings
from monitor.session.wearer import Wearer
from monitor.study.analysis.hindsight import scores_in_hindsight
from monitor.study.analysis.playback import readings_of
from monitor.study.analysis.segments import BeatRange, minutes_in, part

MOST_PARTS = 10  # A longer rest is held out several minutes at a time.


class OwnRest:
    """A segment of rest as the baseline. Its own minutes are held out: each is scored against the others.

    Against itself a rest would score lower than any other rest, and a test would find a difference where none is.
    """

    def __init__(self, recording: Intervals, segment: BeatRange, settings: Settings) -> None:
        """Raise InputError if the segment gives no baseline."""
        self.recording, self.segment, self.settings = recording, segment, settings
        self._rest = part(recording, segment.first, segment.end)
        self.baseline = baseline_of(self._rest, settings.engine)

    @property
    def is_held_out(self) -> bool:
        """Whether it has the two clean minutes that this takes. Otherwise it is scored against itself."""
        return len(self._parts) > 1

    @property
    def note(self) -> str:
        """What a table says of the rest's own score."""
        if self.is_held_out:
            return "This is the baseline, and each of its minutes is scored against the others."
        return "This is the baseline, and so short that it is scored against itself, which makes its score low."

    def readings_of(self, recording: Intervals, model: Model | None = None) -> Readings:
        """Return the readings of any recording of this person."""
        readings = self._played(recording, self.baseline, model)
        return self.held_out_in(readings, model) if recording is self.recording else readings

    def held_out_in(self, readings: Readings, model: Model | None = None) -> Readings:
        """Change the readings of the rest's own recording, so that no minute's score is against itself."""
        if self.is_held_out:
            scores = readings["score_minute"][self.segment.first : self.segment.end]
            scores[:] = np.nan
            for beats, baseline in self._parts:
                scores[beats] = self._played(part(self._rest, beats.start, beats.stop), baseline, model)["score_minute"]
            readings["score_hindsight"] = scores_in_hindsight(readings)
        return readings

    def resting_bpm(self, recording: Intervals) -> Floats:
        """Return the heart rate that each beat's minute is compared with. It is NaN where that would be its own."""
        rates_bpm = np.full(len(recording), self.baseline.indices["hr_bpm"])
        if recording is self.recording:
            own_bpm = rates_bpm[self.segment.first : self.segment.end]
            own_bpm[:] = np.nan
            for beats, baseline in self._parts if self.is_held_out else ():
                own_bpm[beats] = baseline.indices["hr_bpm"]
        return rates_bpm

    def _played(self, recording: Intervals, baseline: Baseline, model: Model | None) -> Readings:
        return readings_of(recording, Wearer("analysis", self.settings, baseline, model=model), own_baselines=False)

    @cached_property
    def _parts(self) -> list[tuple[slice, Baseline]]:
        """Each part of the rest, with the baseline that the others give."""
        return list(self._parts_with_baselines())

    def _parts_with_baselines(self) -> Iterator[tuple[slice, Baseline]]:
        firsts = np.array([first for first, _ in minutes_in(self._rest)], int)
        groups = np.array_split(firsts, min(len(firsts), MOST_PARTS) or 1)[1:]
        for first, end in pairwise([0, *(int(each[0]) for each in groups), len(self._rest)]) if groups else ():
            with contextlib.suppress(InputError):
                yield slice(first, end), baseline_of(_without(self._rest, first, end), self.settings.engine)


def _without(intervals: Intervals, first: int, end: int) -> Intervals:
    others, gap_s = np.r_[:first, end : len(intervals)], intervals.gap_s.copy()
    gap_s[end : end + 1] += intervals.rr_ms[first:end].sum() / 1000 + intervals.gap_s[first:end].sum()
    return replace(intervals, rr_ms=intervals.rr_ms[others], gap_s=gap_s[others], **signals_of(intervals, others))


def hr_change_pct(hr_bpm: Floats | float, resting_bpm: Floats | float) -> Floats:
    """Return how far a heart rate lies above the baseline's."""
    return np.asarray(100 * (hr_bpm / resting_bpm - 1))
