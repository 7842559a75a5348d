"""Reading long text files, and reporting on a day."""

import sys

import numpy as np

from benchmarks import run_quietly, table
from tests.support import COMMAND

READ = "import sys, monitor; monitor.read_intervals(sys.argv[1])"
PEER = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', usecols=-1, skiprows=1)"


def _write(path, rr_ms, layout):
    ends_ms = np.cumsum(rr_ms)
    with path.open("w") as file:
        file.write("rr_ms\n" if layout == "List" else "time,rr_ms\n")
        for part in np.array_split(np.arange(len(rr_ms)), 100):
            cells = [rr_ms[part].astype(str)]
            if layout == "Seconds and intervals":
                cells.insert(0, (ends_ms[part] / 1000).astype(str))
            elif layout == "ISO stamps and intervals":
                cells.insert(0, (np.datetime64("2024-01-01", "ms") + ends_ms[part]).astype(str))
            file.writelines(",".join(row) + "\n" for row in zip(*(each.tolist() for each in cells), strict=True))


def main(data, scratch):
    day_ms, path, rows = (np.loadtxt(data / "nsrdb/16273.txt").round().astype(int), scratch / "long.txt", [])
    for layout in ("List", "Seconds and intervals", "ISO stamps and intervals"):
        for millions in (1, 10):
            _write(path, np.resize(day_ms, millions * 10**6), layout)
            (seconds, mb), (peer_s, _) = (
                min(run_quietly(sys.executable, "-c", code, path) for _ in range(3 if millions == 1 else 1))
                for code in (READ, PEER)
            )
            rows.append((layout, f"{millions} million", f"{seconds:.2f}", f"{seconds / peer_s:.1f}", f"{mb:.0f}"))
    table(("Text", "Intervals", "Seconds, with start-up", "× `numpy.loadtxt`", "Peak MB"), *rows)

    day, report = data / "nsrdb/16265.txt", scratch / "day.html"
    seconds, _ = min(run_quietly(COMMAND, "analyze", day, "--report", report) for _ in range(2))
    peer_s, _ = run_quietly(sys.executable, "-c", "import numba, scipy.signal, matplotlib.figure")
    size = f"{report.stat().st_size / 1e6:.2f} MB"
    print(f"A day's report: {seconds:.1f} s, {seconds / peer_s:.1f}× importing its libraries, and {size}.\n")
