"""From a recording to its summary, scored as it was live."""

from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, Intervals
from monitor.core.reading import Status
from monitor.engine.stream.cleaned_recording import CleanedRecording
from monitor.session.events import iso
from monitor.study.analysis.episodes import episodes_of
from monitor.study.analysis.hindsight import Hindsight, hindsight_of
from monitor.study.analysis.wall_clock import WallClock, timed_markers
from monitor.study.history.days import Day
from monitor.study.history.summary import KINDS, MINUTE, Minutes, Summary, scored_s

LONGEST_BEAT_S = 10.0  # The rest of a longer interval is a time in which no heart was heard.
SOUND_FROM_S = 30.0
MOST_CORRECTED_SHARE = 0.05
YEARS = (1971, 2200)


def summarised(day: Day, named_time: datetime | None) -> Summary:
    """`named_time`, from the file's name, stands in if the recording has no clock."""
    intervals, readings, settings, bookmark = day
    clock = WallClock.of(intervals) or WallClock([0.0], [named_time or datetime.max])
    if not all(YEARS[0] <= each.year <= YEARS[1] for each in clock.times):
        raise InputError("its date is missing or cannot be right")
    hindsight = hindsight_of(readings, settings.alerts, adaptive=settings.engine.adaptive)
    totals, episodes = hindsight.totals(), episodes_of(hindsight, settings.alerts)
    return Summary(
        totals={
            "time": iso(intervals.start) if intervals.start else None,
            "duration_s": float(intervals.time_s[-1]),
            "score": totals.mean_score,
            **{f"{level}_s": seconds for level, seconds in totals.level_s.items()},
            "alerts": totals.alerts,
        },
        start=iso(clock.at(0)),
        minute_bytes=_minutes_of(intervals, hindsight, clock, settings.engine.clean).tobytes(),
        episodes=[each._replace(start_s=clock.at(each.start_s).timestamp()) for each in episodes],
        markers=[(clock.at(at_s).timestamp(), text) for at_s, text in timed_markers(intervals) if text.strip()],
        warnings=intervals.warnings,
        bookmark=bookmark,
    )


def kinds_of(hindsight: Hindsight) -> NDArray[np.intp]:
    """Each beat's place among the `KINDS`."""
    is_active = hindsight.readings["status"] == Status.ACTIVITY
    without_score = np.where(is_active, *map(KINDS.index, ("activity", "unscored")))
    return np.where(hindsight.levels > 0, hindsight.levels - 1, without_score)


def _minutes_of(intervals: Intervals, hindsight: Hindsight, clock: WallClock, clean: str) -> Minutes:
    readings = hindsight.readings
    seconds = np.minimum(readings["rr_ms"] / 1000, LONGEST_BEAT_S)
    middles_s = clock.timestamps(readings["elapsed_s"] - seconds / 2)
    odd_s = (clock.local(0).utcoffset() or timedelta()).seconds % 60  # So that in any zone a day is whole minutes.
    numbers, places = np.unique((middles_s + odd_s) // 60, return_inverse=True)
    minutes = np.zeros(len(numbers), MINUTE)
    minutes["minute"] = numbers
    sums_s = np.bincount(places * len(KINDS) + kinds_of(hindsight), seconds, len(minutes) * len(KINDS))
    minutes["seconds"] = sums_s.reshape(-1, len(KINDS))
    minutes["score"] = _means(places, hindsight.scores, seconds, len(minutes))
    minutes["movement"] = _means(places, readings["movement"], seconds, len(minutes))

    beats = CleanedRecording.of(intervals, clean).usable
    own = places[np.searchsorted(intervals.time_s, beats["end_ms"] / 1000 - 1e-4).clip(max=len(places) - 1)]
    squares_ms2 = np.diff(beats["rr_ms"], prepend=0) ** 2
    corrected = _means(places, readings["corrected"], np.ones(len(places)), len(minutes))
    is_sound = (scored_s(minutes) >= SOUND_FROM_S) & (corrected <= MOST_CORRECTED_SHARE)
    minutes["hr_bpm"] = np.where(
        is_sound, 60_000 / _means(own, beats["rr_ms"], np.ones(len(own)), len(minutes)), np.nan
    )
    minutes["rmssd_ms"] = np.where(is_sound, np.sqrt(_means(own, squares_ms2, beats["paired"], len(minutes))), np.nan)
    return minutes


def _means(places: NDArray[np.intp], values: Floats, weights: Floats, count: int) -> Floats:
    """The weighted mean at each place of the values that are defined, and NaN where there is none."""
    weights = np.where(np.isnan(values), 0.0, weights)
    totals = np.bincount(places, weights, count)
    return np.bincount(places, np.nan_to_num(values) * weights, count) / np.where(totals > 0, totals, np.nan)
