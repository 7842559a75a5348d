"""`analyze` on very long recordings, against the engine alone on the same beats."""

import numpy as np

from benchmarks import best_s, run_quietly, table
from monitor import Monitor
from tests.support import COMMAND, write_beats

CAPPED = ("prlimit", f"--as={4 * 10**9}")


def main(data, scratch):
    days_ms = np.concatenate([np.loadtxt(path) for path in sorted(data.glob("nsrdb/*.txt"))])
    million_ms, path = np.resize(days_ms, 10**6), scratch / "long.txt"
    run_quietly(COMMAND, "analyze", write_beats(path, days_ms[:1000]))  # Compiles what only `analyze` needs.
    write_beats(path, million_ms)
    rounds = [
        (best_s(lambda: Monitor().process(million_ms), 1), run_quietly(COMMAND, "analyze", path)) for _ in range(3)
    ]
    engine_s, found = min(each for each, _ in rounds), {1: min(each for _, each in rounds)}
    found[10] = run_quietly(*CAPPED, COMMAND, "analyze", write_beats(path, np.resize(days_ms, 10**7)))
    table(
        ("Beats", "Seconds, with start-up", "× `Monitor.process`", "Peak MB"),
        *(
            (f"{millions} million", f"{seconds:.1f}", f"{seconds / (millions * engine_s):.1f}", f"{mb:.0f}")
            for millions, (seconds, mb) in found.items()
        ),
    )
