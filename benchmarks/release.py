"""`push` and `process` against those of an earlier release. Each runs in a process of its own, and they take turns."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks import table

RELEASE = "ba7edca"
ROUNDS = 60
PROJECT = Path(__file__).parent.parent
_TIMER = """
import sys, time, numpy, monitor
parts = numpy.array_split(numpy.loadtxt(sys.argv[1]), 10)
monitors = {"push": monitor.Monitor(), "process": monitor.Monitor()}
for line in sys.stdin:
    method, turn = line.split()
    rr_ms, call = parts[int(turn) % len(parts)], getattr(monitors[method], method)
    arguments = rr_ms.tolist() if method == "push" else [rr_ms]
    began_s = time.perf_counter()
    for each in arguments:
        call(each)
    print(1e6 * (time.perf_counter() - began_s) / len(rr_ms), flush=True)
"""


def _timer(folder, day):
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return subprocess.Popen([sys.executable, "-c", _TIMER, day], cwd=folder, env=environment, **options)


def _us_a_beat(timer, method, turn):
    print(method, turn, file=timer.stdin)
    return float(timer.stdout.readline())


def main(data, scratch):
    archive = subprocess.check_output(["git", "archive", RELEASE, "monitor"], cwd=PROJECT)
    subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
    rows = []
    with contextlib.ExitStack() as stack:
        timers = [stack.enter_context(_timer(folder, data / "nsrdb/16273.txt")) for folder in (scratch, PROJECT)]
        for method in ("push", "process"):
            then, now = np.transpose([[_us_a_beat(each, method, turn) for each in timers] for turn in range(ROUNDS)])
            rows.append((f"`{method}`", *(f"{np.median(each):.2f}" for each in (then, now, now / then))))
    table(("Median of the turns", f"µs a beat at {RELEASE}", "µs a beat now", "Share of the time"), *rows)
