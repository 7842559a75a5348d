"""Single beats, for a timeline that is zoomed in."""

import dataclasses
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from monitor.core.intervals import Intervals
from monitor.core.reading import Status
from monitor.formats.corrected import Choices
from monitor.session.spans import Readings, kinds_of, middles_of
from monitor.session.timeline import Timeline
from monitor.study.analysis.cleaned import cleaned
from monitor.study.analysis.results import Result
from monitor.views.charts import BeatChange, Beats

_ACTIONS = {
    "removed": "left out",
    "replaced": "replaced by {rr_ms:.0f} ms",
    "merged": "merged into {rr_ms:.0f} ms",
    "split": "split into parts of {rr_ms:.0f} ms",
}
_REASONS = {
    "missed": "a beat was missed",
    "extra": "a beat was counted too many",
    "ectopic": "an early beat, or the pause after it",
    "misplaced": "a beat was detected late",
    "outlier": "too far from its neighbours",
}


def beats_of(readings: Readings, timeline: Timeline) -> Beats:
    """Return the beats on a timeline's scale. An empty timeline leaves them in beat time."""
    ends_ms = np.rint(1000 * (timeline.settings_at(middles_of(readings))[0] + readings["elapsed_s"]))
    ends_ms, rr_ms = np.maximum.accumulate(ends_ms).astype(np.int64), np.rint(readings["rr_ms"]).astype(np.int64)
    kinds = kinds_of(readings["level_fast"].astype(np.intp), readings["status"]) + ord("0")
    movement = readings["movement"].round(0 if np.nanmax(readings["movement"], initial=0) > 50 else 2)
    return Beats(
        from_s=float(ends_ms[0] - rr_ms[0]) / 1000,
        rr_ms=rr_ms.tolist(),
        gap_ms=(np.diff(ends_ms, prepend=ends_ms[0] - rr_ms[0]) - rr_ms).tolist(),
        score=np.nan_to_num(np.rint(readings["score_fast"]), nan=-1).astype(int).tolist(),
        kinds=kinds.astype(np.uint8).tobytes().decode(),
        movement=[]
        if np.isnan(movement).all()
        else [int(each) if each.is_integer() else each for each in movement.tolist()],
        changes=[BeatChange(place, "corrected") for place in np.flatnonzero(readings["corrected"]).tolist()],
    )


def explained_beats_of(result: Result) -> Beats:
    """Return the analysed beats of a file, with what cleaning did to each and why."""
    whole = result.stretches[0]
    beats = beats_of(whole.readings, result.timeline)
    changes = (
        each for each in _changes(result.intervals, result.method.engine.clean) if whole.first <= each.place < whole.end
    )
    beats.changes = [replace(each, place=each.place - whole.first) for each in changes]
    return beats


def uncorrected_beats_of(result: Result, as_read: Intervals, choices: Choices) -> Beats:
    """As `explained_beats_of`, and with the beats that a person has set aside, in the places of the file."""
    readings, places = np.zeros(len(as_read), result.readings.dtype), np.flatnonzero(~choices.is_set_aside)
    readings["elapsed_s"], readings["rr_ms"], readings["status"] = as_read.time_s, as_read.rr_ms, Status.POOR_SIGNAL
    readings["score_fast"] = readings["movement"] = np.nan
    readings[places] = result.readings
    beats = beats_of(readings, result.timeline)
    changes = _changes(result.intervals, result.method.engine.clean)
    beats.changes = [replace(each, place=int(places[each.place])) for each in changes]
    beats.changes += (
        BeatChange(each, "set aside by hand", "set_aside") for each in choices.is_set_aside.nonzero()[0].tolist()
    )
    return beats


def _changes(intervals: Intervals, clean: str) -> Iterator[BeatChange]:
    """A beat that was kept by hand is among them only if cleaning would have changed it."""
    is_kept = np.zeros(len(intervals), bool) if intervals.kept is None else intervals.kept
    verdicts = {each.beat: each for each in cleaned(dataclasses.replace(intervals, kept=None), clean) if each.artefact}
    for last, each in verdicts.items():
        places = range(last + 1 - len(each.received_ms), last + 1)
        for place in places:
            if is_kept[places].any():
                yield BeatChange(place, f"kept by hand, though cleaning says: {_REASONS[each.artefact]}", "keep")
            else:
                text = f"{_ACTIONS[each.action].format(rr_ms=each.rr_ms)}: {_REASONS[each.artefact]}"
                yield BeatChange(place, text, cleaned_ms=None if each.rr_ms is None else round(each.rr_ms))
