"""The `convert` command: prints a file's intervals as CSV."""

import csv
import itertools
import logging
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from monitor.app.files import read_and_log
from monitor.app.waiting import waiting
from monitor.core.intervals import Intervals
from monitor.core.signals import SIGNALS
from monitor.core.text import counted, printable, spreadsheet_text
from monitor.formats.request import Request

ROWS_AT_ONCE = 10_000
log = logging.getLogger(__name__)


def print_intervals(file: Path, request: Request, clean: str | None, *, all_columns: bool) -> None:
    """Print the file's intervals as CSV: as read, or cleaned and with what was done to each."""
    intervals = read_and_log(file, request)
    rows = _cleaned(file, intervals, clean) if clean else _as_read(intervals)
    more = _MoreColumns(intervals) if all_columns else None
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["time_s", "rr_ms", *["action", "artefact", "was"] * bool(clean), *(more.names if more else ())])
    writer.writerows(
        (f"{time_s:.15g}", *cells, *(more.cells(beat, time_s) if more else ())) for beat, time_s, *cells in rows
    )


def _as_read(intervals: Intervals) -> Iterator[tuple[int, float, *tuple[object, ...]]]:
    for first in range(0, len(intervals), ROWS_AT_ONCE):
        chunk = slice(first, first + ROWS_AT_ONCE)
        yield from zip(itertools.count(first), intervals.time_s[chunk].tolist(), intervals.rr_ms[chunk].tolist())


def _cleaned(file: Path, intervals: Intervals, clean: str) -> Iterator[tuple[int, float, *tuple[object, ...]]]:
    from monitor.study.analysis.cleaned import cleaned  # Imported here, since only cleaning needs numba.

    with waiting(f"Cleaning {file.name}."):
        rows = list(cleaned(intervals, clean))
    if estimates := sum(each.action in ("split", "replaced") for each in rows):
        advice = "see the column 'action' before you take differences"
        log.info("%s: %s estimated; %s", file, counted(estimates, "interval"), advice)
    return (
        (beat, time_s, rr_ms, action, artefact, "+".join(map(repr, received_ms)) if artefact else "")
        for time_s, rr_ms, action, artefact, received_ms, beat in rows
    )


class _MoreColumns:
    """What a file knows of each beat beside its interval. The columns are the same for every file."""

    names = ("time", "label", "marker", *SIGNALS)

    def __init__(self, intervals: Intervals) -> None:
        from monitor.formats.recording.reader import timed_markers  # These are slow to import.
        from monitor.session.timeline import Timeline

        self._timeline, self._signals = Timeline.of(intervals), [getattr(intervals, name) for name in SIGNALS]
        self._labels, self._label = deque(intervals.labels), ""
        self._markers, self._end_s = deque(sorted(timed_markers(intervals))), float(intervals.time_s[-1])

    def cells(self, beat: int, time_s: float) -> Iterator[str]:
        """Yield a row's cells. The rows must come in their order, since a marker goes to the first that reaches it."""
        yield self._timeline.at(time_s + 0.0005).isoformat(timespec="milliseconds") if self._timeline else ""
        while self._labels and self._labels[0].beat <= beat:
            self._label = self._labels.popleft().text
        markers = []
        while self._markers and min(self._markers[0][0], self._end_s) <= time_s:
            markers.append(self._markers.popleft()[1])
        yield from (spreadsheet_text(printable(each)) for each in (self._label, "; ".join(markers)))
        yield from ("" if each is None or np.isnan(each[beat]) else f"{each[beat]:.15g}" for each in self._signals)
