"""Reading the files that a command names, and saying what they were taken for."""

import logging
from pathlib import Path

from monitor.formats import read_intervals
from monitor.intervals import Intervals
from monitor.text import clock_face, counted

log = logging.getLogger(__name__)


def read_aloud(path: Path) -> Intervals:
    intervals = read_intervals(path)
    log.info(
        "%s: %s, %s, %s",
        path,
        intervals.description,
        counted(len(intervals), "beat"),
        clock_face(intervals.time_s[-1]),
    )
    for warning in intervals.warnings:
        log.warning("%s: %s", path, warning)
    return intervals
