import importlib
import os
import sys
import tempfile
from pathlib import Path

from monitor.engine.session_monitor import warm_up

NAMES = ("engine", "release", "start", "replay", "idle", "mqtt", "midnight", "files", "analysis", "history", "page")

data, wanted = Path(sys.argv[1]).resolve(), sys.argv[2:] or NAMES
warm_up()
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
for name in wanted:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:  # A monitor may still be saving.
        os.environ |= {"STRESS_MONITOR_DATA_DIR": scratch, "XDG_CONFIG_HOME": scratch}
        print(f"## {name}\n")
        importlib.import_module(f"benchmarks.{name}").main(data, Path(scratch))
