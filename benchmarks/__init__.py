"""Speed and memory, each beside a peer timed in the same run. `make bench ARGS="engine replay"` picks some."""

import subprocess
import sys
import time

# A child's peak memory starts at its parent's, so a small parent stands between.
_MEASURE = """
import resource, subprocess, sys, time
began_s = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(time.perf_counter() - began_s, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def best_s(work, repeats=5):
    """The least disturbed of a few runs."""
    times_s = []
    for _ in range(repeats):
        began_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - began_s)
    return min(times_s)


def run_quietly(*command):
    """Return the seconds and the peak megabytes of a whole process."""
    output = subprocess.check_output([sys.executable, "-c", _MEASURE, *map(str, command)])
    seconds, kilobytes = output.split()
    return float(seconds), int(kilobytes) / 1000


def table(*rows):
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("|", " | ".join(row), "|", flush=True)
    print()
