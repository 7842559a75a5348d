"""A recording's intervals as cleaning leaves them, with what was done to each."""

from collections.abc import Iterator
from typing import NamedTuple

from monitor.core.intervals import Intervals
from monitor.engine.cleaning.queue import Artefact
from monitor.engine.stream.cleaned_recording import CleanedRecording


class CleanedInterval(NamedTuple):
    """This is one interval after cleaning, with what was done to it and why."""

    time_s: float
    rr_ms: float | None  # None if the interval was removed.
    action: str
    artefact: str  # Empty if the interval was kept.
    received_ms: tuple[float, ...]  # What it was made from,
    beat: int  # and the place of the last of those.


def cleaned(intervals: Intervals, clean: str) -> Iterator[CleanedInterval]:
    """Yield the intervals that `analyze` measures and those that it sets aside, in their order."""
    verdicts = CleanedRecording.of(intervals, clean).verdicts
    columns = (verdicts[name].tolist() for name in ("artefact", "pieces", "rr_ms", "set_aside"))
    received_ms: tuple[float, ...] = ()
    for beat, time_s, raw_ms, code, pieces, rr_ms, set_aside in zip(
        range(len(intervals)), intervals.time_s.tolist(), intervals.rr_ms.tolist(), *columns, strict=True
    ):
        received_ms += (raw_ms,)
        artefact = Artefact(code).word if code else ""
        if set_aside:
            yield CleanedInterval(time_s, None, "removed", artefact, received_ms, beat)
        elif not pieces:  # The first part of a merge.
            continue
        action = "split" if pieces > 1 else "merged" if len(received_ms) > 1 else "replaced" if code else "kept"
        for left in reversed(range(pieces)):
            yield CleanedInterval(time_s - left * rr_ms / 1000, rr_ms, action, artefact, received_ms, beat)
        received_ms = ()
