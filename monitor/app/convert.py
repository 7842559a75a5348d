"""The `convert` command: prints a file's intervals as CSV."""

import logging
import sys
from pathlib import Path

from monitor.app.files import read_and_log
from monitor.app.waiting import waiting
from monitor.core.text import counted
from monitor.formats.request import Request

ROWS_AT_ONCE = 10_000
log = logging.getLogger(__name__)


def print_intervals(file: Path, request: Request) -> None:
    """Print the file's intervals as CSV."""
    intervals = read_and_log(file, request)
    print("time_s,rr_ms")
    for first in range(0, len(intervals), ROWS_AT_ONCE):
        chunk = slice(first, first + ROWS_AT_ONCE)
        rows = zip(intervals.time_s[chunk].tolist(), intervals.rr_ms[chunk].tolist(), strict=True)
        sys.stdout.write("".join(f"{time_s:.15g},{rr_ms!r}\n" for time_s, rr_ms in rows))


def print_cleaned(file: Path, request: Request, clean: str) -> None:
    """Print the file's cleaned intervals as CSV, with what was done to each."""
    from monitor.study.analysis.cleaned import cleaned  # Imported here, since only cleaning needs numba.

    intervals = read_and_log(file, request)
    with waiting(f"Cleaning {file.name}."):
        rows = list(cleaned(intervals, clean))
    if estimates := sum(each.action in ("split", "replaced") for each in rows):
        log.info(
            "%s: %s estimated; see the column 'action' before you take differences",
            file,
            counted(estimates, "interval"),
        )
    print("time_s,rr_ms,action,artefact,was")
    for time_s, rr_ms, action, artefact, received_ms in rows:
        was = "+".join(map(repr, received_ms)) if artefact else ""
        sys.stdout.write(f"{time_s:.15g},{'' if rr_ms is None else repr(rr_ms)},{action},{artefact},{was}\n")
