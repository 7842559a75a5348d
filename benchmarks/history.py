"""`history` over months and years of eight-hour days."""

import shutil
import sys
from datetime import UTC, datetime, timedelta

from benchmarks import run_quietly, table
from monitor.session.events import iso
from tests.support import COMMAND
from tests.support.days import recording_bytes, working_day

FIRST, DIFFERENT_DAYS = datetime(2024, 1, 1, 9, tzinfo=UTC), 30


def main(_data, scratch):
    days = [recording_bytes(FIRST, **working_day(seed)) for seed in range(DIFFERENT_DAYS)]
    folder, report, rows = scratch / "recordings", scratch / "report.html", []
    peer_s = min(run_quietly(sys.executable, "-c", "import numba")[0] for _ in range(3))
    for count in (90, 900):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for number in range(count):
            start = FIRST + timedelta(days=number)
            moved = days[number % len(days)].replace(iso(FIRST).encode(), iso(start).encode())
            (folder / f"alice_{start:%Y-%m-%d_%H%M%S}.csv").write_bytes(moved)
        first_s = run_quietly(COMMAND, "history", "--by", "day")[0]
        again = (("--by", "day"), ("--report", report))
        by_day_s, report_s = (min(run_quietly(COMMAND, "history", *each)[0] for _ in range(3)) for each in again)
        times = (f"{each:.1f} s, {each / peer_s:.0f}×" for each in (first_s, by_day_s, report_s))
        rows.append((str(count), *times, f"{report.stat().st_size / 1e6:.2f}"))
    print("Each time is also given as a multiple of the peer, which only imports numba.\n")
    table(("Days", "First time", "`--by day`, cached", "`--report`, cached", "Report MB"), *rows)
