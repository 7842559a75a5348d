"""Where a wearer slept, told from their heart rate and movement, and what their heart did then."""

from collections.abc import Iterator
from datetime import date

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from monitor.core.intervals import Floats
from monitor.session.spans import KINDS
from monitor.session.timeline import day_of
from monitor.study.history.diary import MINUTES_A_DAY, Diary
from monitor.study.history.resting import LEAST_SPREADS, Rest
from monitor.study.history.summary import Minutes

WAKING_FROM_DAYS = 3  # Before and after, since a night is told by how it differs from the days around it.
WAKING_QUANTILE = 0.7  # Of a whole day's minutes, of which a third are asleep.
STILLER = 0.25  # A sleeping minute's movement lies at most this far from the least toward the waking one.
JUDGED_OVER_MINUTES = 45
# Where movement is known, and where it is not, so that lying on a sofa looks more like sleep:
SLOWER = (0.92, 0.85)  # the most that a sleeping heart rate is of the waking one,
LEAST_SHARE = (0.7, 0.85)  # and the share of the minutes around that must look like sleep.
LONGEST_BREAK_MINUTES = 30
LEAST_MINUTES = 150


def nights_of(diary: Diary) -> dict[date, Rest]:
    """By the day on which each ended, the medians over the longest sleep."""
    longest: dict[date, NDArray[np.intp]] = {}
    for places in sleeps_of(diary.minutes):
        day = day_of(int(diary.minutes["local"][places[-1]] // MINUTES_A_DAY))
        longest[day] = max(longest.get(day, places), places, key=len)
    return {
        day: Rest("night", {name: float(np.median(diary.minutes[name][places])) for name in LEAST_SPREADS})
        for day, places in longest.items()
    }


def sleeps_of(minutes: Minutes) -> Iterator[NDArray[np.intp]]:
    """Yield the places of the sound minutes of each sleep."""
    is_sound = minutes["rmssd_ms"] > 0
    is_active = minutes["seconds"][:, KINDS.index("activity")] > 0
    looks_asleep = is_sound & ~is_active & _is_slow_and_still(minutes, is_sound)
    judged, asleep = (
        uniform_filter1d(each.astype(float), JUDGED_OVER_MINUTES, mode="constant")
        for each in (is_sound | is_active, looks_asleep)
    )
    places = np.flatnonzero(is_sound & ~is_active & (asleep > _by_movement(minutes, LEAST_SHARE) * judged))
    runs = np.split(places, np.flatnonzero(np.diff(minutes["minute"][places]) > LONGEST_BREAK_MINUTES) + 1)
    return (each for each in runs if len(each) >= LEAST_MINUTES)


def _is_slow_and_still(minutes: Minutes, is_sound: NDArray[np.bool]) -> NDArray[np.bool]:
    days, found = minutes["minute"] // MINUTES_A_DAY, np.zeros(len(minutes), bool)
    # A long stress must not make the calm beside it look like sleep.
    is_ordinary = is_sound & (minutes["seconds"][:, KINDS.index("high")] == 0)
    hr_bpm, movement = (np.array(minutes[name], float) for name in ("hr_bpm", "movement"))
    for day in np.unique(days).tolist():
        before, first, end, after = np.searchsorted(
            days, [day - WAKING_FROM_DAYS, day, day + 1, day + WAKING_FROM_DAYS + 1]
        )
        around, own = before + np.flatnonzero(is_ordinary[before:after]), slice(first, end)
        (_, waking_bpm), (least, waking) = _least_and_waking(hr_bpm[around]), _least_and_waking(movement[around])
        found[own] = (hr_bpm[own] <= _by_movement(minutes[own], SLOWER) * waking_bpm) & ~(
            movement[own] > least + STILLER * (waking - least)
        )
    return found


def _by_movement(minutes: Minutes, values: tuple[float, float]) -> Floats:
    return np.where(np.isfinite(minutes["movement"]), *values)


def _least_and_waking(values: Floats) -> Floats:
    known = values[~np.isnan(values)]
    return np.asarray(np.quantile(known, [0.1, WAKING_QUANTILE])) if len(known) else np.full(2, np.nan)
