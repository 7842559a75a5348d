"""What a wearer's rest looks like."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals, refuse_seconds
from monitor.core.settings import ACTIVITY_BPM, EngineSettings
from monitor.engine.scoring.activity import SETTLING_S
from monitor.engine.scoring.features import FEATURES, minute_features, to_indices

MOST_EARLIER = 10
SETTLING_PER_S = 4.0  # Seconds left out per second of walking, so a few steps cost a short rest little.


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """The indices of a typical minute of rest, to which a score is relative."""

    kind: Literal["population", "learned", "personal"] = "personal"
    indices: Mapping[str, float] = field(default_factory=dict)
    """By the names of a reading's fields. The population's value stands in for a missing one."""
    minutes: float = 0.0
    """How much rest it stands on."""
    weights: Mapping[str, float] | None = None
    """The wearer's own weights from a calibration, in place of the model's."""

    def __post_init__(self) -> None:
        if self.kind not in ("population", "learned", "personal"):
            raise InputError(f"a baseline is population, learned or personal, not {self.kind!r}")
        for name, value in [*self.indices.items(), *(self.weights or {}).items(), ("minutes", self.minutes)]:
            if not math.isfinite(value):
                raise InputError(f"a baseline's {name} must be finite, not {value}")

    @classmethod
    def from_intervals(
        cls,
        rr_ms: ArrayLike,
        gap_s: ArrayLike | None = None,
        *,
        clean: str = "auto",
        activity_bpm: float = ACTIVITY_BPM,
        kept: ArrayLike | None = None,
    ) -> Self:
        """A personal baseline from at least 55 s of clean beats at rest; five minutes are better.

        Minutes with a heart rate of `activity_bpm` or more are left out; if most are, it raises InputError.
        `kept` is as in `Intervals`.
        """
        features = minute_features(rr_ms, gap_s, clean, kept)
        refuse_seconds(np.asarray(rr_ms, dtype=float))
        hr_bpm = np.exp(features[:, FEATURES.index("hr_bpm")])
        clean_bpm, usable = hr_bpm[~np.isnan(hr_bpm)], hr_bpm < activity_bpm
        intervals_ms = np.asarray(rr_ms, dtype=float)
        if len(clean_bpm) == 0:
            total_s = intervals_ms.sum() / 1000
            found = f"there are only {total_s:.0f} s" if total_s < 55 else "no minute is clean and regular"
            raise InputError(f"a baseline needs 55 s of clean beats, and {found}")
        if (typical_bpm := np.median(clean_bpm)) >= activity_bpm:
            raise InputError(
                f"a heart rate of {typical_bpm:.0f} bpm is no rest: activity begins at {activity_bpm:g} "
                "(engine.activity_bpm); sit for some minutes first"
            )
        minutes = min(intervals_ms[usable].sum() + 55_000, intervals_ms.sum()) / 60_000
        return cls(indices=to_indices(features[usable].mean(axis=0)), minutes=float(minutes))


def baseline_of(rest: Intervals, engine: EngineSettings) -> Baseline:
    """A personal baseline from a recording of rest. A walk in it is left out, with the time to settle after it."""
    if rest.made_up:
        raise InputError("its intervals are only 60000 / heart rate, so they cannot give a baseline")
    rr_ms, gap_s, kept = rest.rr_ms, rest.gap_s, rest.kept
    if rest.walking is not None:
        steps_s = np.where(rest.walking == 1, SETTLING_PER_S * rr_ms / 1000, -np.diff(rest.time_s, prepend=0))
        to_settle_s = accumulate(steps_s, lambda left_s, step_s: min(max(left_s + step_s, 0), SETTLING_S), initial=0.0)
        seated = np.fromiter(to_settle_s, float)[1:] == 0
        if seated.mean() < 0.5:
            raise InputError("this is no rest: for most of it the wearer walks, or has just done so")
        after_walk = np.append(False, ~seated[:-1])
        rr_ms, gap_s = rr_ms[seated], (gap_s + SETTLING_S * after_walk)[seated]
        kept = None if kept is None else kept[seated]
    return Baseline.from_intervals(rr_ms, gap_s, clean=engine.clean, activity_bpm=engine.activity_bpm, kept=kept)


def earlier_after_change(earlier: Sequence[Baseline], old: Baseline | None, new: Baseline) -> tuple[Baseline, ...]:
    """Return the earlier baselines after `new` replaces `old`. The first is the one that an undo restores.

    Going back puts `old` last, so that going back again and again visits each in turn and loses none.
    """
    kept = [old] if old and old != new and old.kind != "population" else []
    others = [each for each in earlier if each not in (old, new)]
    return tuple([*others, *kept] if new in earlier else [*kept, *others][:MOST_EARLIER])


def baseline_in_words(baseline: Baseline) -> str:
    """A few words by which to tell one baseline from another."""
    hr_bpm = baseline.indices.get("hr_bpm")
    return f"{baseline.kind} baseline" + (f" of {hr_bpm:.0f} bpm" if hr_bpm else "")
