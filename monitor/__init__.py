"""A stress score on every heartbeat.

The names below and `monitor.spectral` are the public API. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from monitor.core.errors import InputError
    from monitor.core.intervals import Intervals
    from monitor.core.reading import Reading
    from monitor.engine.monitor import Monitor
    from monitor.engine.scoring.baseline import Baseline
    from monitor.formats import read_intervals
    from monitor.study.analysis.in_memory import analyze

__all__ = ["Baseline", "InputError", "Intervals", "Monitor", "Reading", "analyze", "read_intervals"]
__version__ = "1.2.0"

# Imported on first use, so that `stress-monitor --help` does not wait for numba.
_HOMES = {
    "Baseline": "monitor.engine.scoring.baseline",
    "InputError": "monitor.core.errors",
    "Intervals": "monitor.core.intervals",
    "Monitor": "monitor.engine.monitor",
    "Reading": "monitor.core.reading",
    "analyze": "monitor.study.analysis.in_memory",
    "read_intervals": "monitor.formats",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'monitor' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
