"""What a wearer's rest looks like."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from monitor.core.errors import InputError
from monitor.engine.scoring.features import minute_features, to_indices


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
    def from_intervals(cls, rr_ms: ArrayLike, gap_s: ArrayLike | None = None, *, clean: str = "auto") -> Self:
        """A personal baseline from at least 55 s of clean beats at rest; five minutes are better."""
        features = minute_features(rr_ms, gap_s, clean)
        usable = ~np.isnan(features[:, 0])
        intervals_ms = np.asarray(rr_ms, dtype=float)
        if not usable.any():
            total_s = intervals_ms.sum() / 1000
            found = f"there are only {total_s:.0f} s" if total_s < 55 else "no minute is clean and regular"
            raise InputError(f"a baseline needs 55 s of clean beats, and {found}")
        minutes = min(intervals_ms[usable].sum() + 55_000, intervals_ms.sum()) / 60_000
        return cls(indices=to_indices(features[usable].mean(axis=0)), minutes=float(minutes))
