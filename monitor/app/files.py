"""Reading the files that a command names, and saying what they were taken for."""

import logging
from dataclasses import replace
from pathlib import Path

from monitor.app.waiting import waiting
from monitor.formats import read
from monitor.formats.request import Request
from monitor.intervals import Intervals
from monitor.text import clock_face, counted

log = logging.getLogger(__name__)


def read_aloud(path: Path, request: Request) -> Intervals:
    with waiting(f"Reading {path.name}.") as progress:
        intervals = read(path, replace(request, progress=progress))
    gaps = f", {counted(count, 'gap')}" if (count := len(intervals.gap_s.nonzero()[0])) else ""
    extent = f"{counted(len(intervals), 'beat')}{gaps}, {clock_face(intervals.time_s[-1])}"
    log.info(
        "%s: %s%s; %s", path, "simulated, " * intervals.simulated, intervals.description, extent
    )
    for warning in intervals.warnings:
        log.warning("%s: %s", path, warning)
    return intervals
