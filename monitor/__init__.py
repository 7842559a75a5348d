"""A stress score on every heartbeat.

The names below and `monitor.spectral` are the public API. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from monitor.engine import Monitor
    from monitor.errors import InputError
    from monitor.formats import read_intervals
    from monitor.intervals import Intervals
    from monitor.reading import Reading
    from monitor.scoring.baseline import Baseline

__all__ = ["Baseline", "InputError", "Intervals", "Monitor", "Reading", "read_intervals"]
__version__ = "1.0.0"

# Imported on first use, so that `stress-monitor --help` does not wait for numba.
_HOMES = {
    "Baseline": "monitor.scoring.baseline",
    "InputError": "monitor.errors",
    "Intervals": "monitor.intervals",
    "Monitor": "monitor.engine",
    "Reading": "monitor.reading",
    "read_intervals": "monitor.formats",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'monitor' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
