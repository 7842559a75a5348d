"""The whole command: how soon it starts, and how fast it replays a day."""

import contextlib
import sys

import numpy as np

from benchmarks import best_s, run_quietly, table
from tests.support import COMMAND, write_beats
from tests.support.terminal import Terminal


def main(data, scratch):
    def first_frame():
        with contextlib.closing(Terminal("demo")) as terminal:
            terminal.shows("Stress score")

    def fastest(*command):
        return min(run_quietly(*command) for _ in range(3))

    day = data / "nsrdb/16273.txt"
    quarter = write_beats(scratch / "quarter.txt", np.loadtxt(day)[:22_000])
    replay = (COMMAND, "replay", "--speed", "max", "--json")
    peer_s = fastest(sys.executable, "-c", "import numba")[0]
    rows = {
        '`python -c "import numba"`, the peer': (peer_s, None),
        "`--help`": (fastest(COMMAND, "--help")[0], None),
        "Warm start to the dashboard": (best_s(first_frame), None),
        "Replay of 22,000 beats, `--speed max --json`": fastest(*replay, quarter),
        "… of a day, 89,844 beats": fastest(*replay, day),
        "… with `--mqtt off`": fastest(*replay, day, "--mqtt", "off"),
    }
    table(
        ("Command", "Seconds", "× the peer", "Peak MB"),
        *(
            (name, f"{seconds:.2f}", f"{seconds / peer_s:.1f}", f"{mb:.0f}" if mb else "")
            for name, (seconds, mb) in rows.items()
        ),
    )
