"""What the method's authors reported, from rest to stress. docs/indices.md names the studies."""

from typing import NamedTuple

GINI_CUTOFF = 0.447  # Of the sequential index.


class PublishedResult(NamedTuple):
    """This class holds an index's values at rest and under stress, as one study reported them."""

    rest: float
    stress: float
    study: str
    auc: float | None = None


_GINI = "Gini study, arithmetic"
_DRIVERS = "Drivers, parked and in the city"
_THEIL = "Theil study, arithmetic"
PUBLISHED = {
    "hr_bpm": PublishedResult(80, 96, _GINI),
    "rmssd_ms": PublishedResult(47, 34, _GINI),
    "gini_sequential": PublishedResult(0.420, 0.491, _GINI, 0.876),
    "gini_nonsequential": PublishedResult(0.044, 0.055, _GINI, 0.669),
    "porta_pct": PublishedResult(49.60, 48.87, _DRIVERS),
    "guzik_pct": PublishedResult(50.75, 49.75, _DRIVERS),
    "slope_pct": PublishedResult(50.81, 49.73, _DRIVERS),
    "dfa_alpha1": PublishedResult(1.16, 1.20, "Film study, men"),
    "theil_0": PublishedResult(1.45, 1.85, _THEIL),
    "theil_1": PublishedResult(1.09, 1.60, _THEIL),
    "theil_2": PublishedResult(2.29, 6.02, _THEIL),
}
