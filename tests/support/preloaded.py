"""What a forked command finds ready: every module imported, and the kernels loaded. That is most of a start."""

import gc
import importlib
import pkgutil

import monitor
from monitor.core.intervals import Intervals
from monitor.engine.session_monitor import warm_up
from monitor.engine.stream.cleaned_recording import CleanedRecording
from monitor.sources.simulator import REST, simulate

for name in ("matplotlib.backends.backend_svg", "rich.table", "scipy.signal", "scipy.stats"):
    importlib.import_module(name)
for module in pkgutil.walk_packages(monitor.__path__, "monitor."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
warm_up()
rr_ms = simulate([REST])[0]
CleanedRecording.of(Intervals(rr_ms=rr_ms, gap_s=0 * rr_ms), "auto").indices(11)
gc.freeze()
