"""`history` over a year of eight-hour days."""

import shutil
import sys
from datetime import UTC, datetime, timedelta

from benchmarks import run_quietly, table
from monitor.session.clock import iso
from tests.support import COMMAND
from tests.support.days import recording_bytes, working_day

FIRST, DIFFERENT_DAYS, DAYS = datetime(2024, 1, 1, 9, tzinfo=UTC), 30, 365


def write_year(folder):
    """Return the last recording."""
    days = [recording_bytes(FIRST, **working_day(seed)) for seed in range(DIFFERENT_DAYS)]
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for number in range(DAYS):
        start = FIRST + timedelta(days=number)
        moved = days[number % len(days)].replace(iso(FIRST).encode(), iso(start).encode())
        (newest := folder / f"alice_{start:%Y-%m-%d_%H%M%S}.csv").write_bytes(moved)
    return newest


def main(_data, scratch):
    newest, report = write_year(scratch / "recordings"), scratch / "report.html"
    peer_s = min(run_quietly(sys.executable, "-c", "import numba")[0] for _ in range(3))
    last_row = newest.read_bytes().splitlines(keepends=True)[-1]

    def after_growing_s():
        with newest.open("ab") as file:
            file.write(last_row)
        return run_quietly(COMMAND, "history", "--by", "day")[0]

    times_s = {
        "The first time": run_quietly(COMMAND, "history", "--by", "day")[0],
        "`--by day` afterwards": min(run_quietly(COMMAND, "history", "--by", "day")[0] for _ in range(3)),
        "`--by day` while the last file grows": min(after_growing_s() for _ in range(3)),
        "`--report` afterwards": min(run_quietly(COMMAND, "history", "--report", report)[0] for _ in range(3)),
    }
    rows = ((name, f"{each:.1f} s", f"{each / peer_s:.1f}") for name, each in times_s.items())
    table((f"{DAYS} days", "Time", "As a multiple of importing numba"), *rows)
    print(f"The report has {report.stat().st_size / 1e6:.2f} MB.")
