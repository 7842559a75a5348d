"""What the method's authors reported, from rest to stress. docs/indices.md names the studies."""

from typing import NamedTuple

GINI_CUTOFF = 0.447  # Of the sequential index.


class Published(NamedTuple):
    rest: float
    stress: float
    study: str
    auc: float | None = None


_GINI = "Gini study, arithmetic"
_DRIVERS = "Drivers, parked and in the city"
_THEIL = "Theil study, arithmetic"
PUBLISHED = {
    "hr_bpm": Published(80, 96, _GINI),
    "rmssd_ms": Published(47, 34, _GINI),
    "gini_sequential": Published(0.420, 0.491, _GINI, 0.876),
    "gini_nonsequential": Published(0.044, 0.055, _GINI, 0.669),
    "porta_pct": Published(49.60, 48.87, _DRIVERS),
    "guzik_pct": Published(50.75, 49.75, _DRIVERS),
    "slope_pct": Published(50.81, 49.73, _DRIVERS),
    "dfa_alpha1": Published(1.16, 1.20, "Film study, men"),
    "theil_0": Published(1.45, 1.85, _THEIL),
    "theil_1": Published(1.09, 1.60, _THEIL),
    "theil_2": Published(2.29, 6.02, _THEIL),
}
