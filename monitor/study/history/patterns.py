"""What recurs from day to day: by the hour, and after a marker.

A day is the unit of every claim, since its minutes are not independent of each other.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from monitor.core.intervals import Floats
from monitor.storage.notes import TimedMarker
from monitor.study.history.diary import Diary
from monitor.study.history.summary import mean_score, scored_s

LEAST_SCORED_S = 300.0  # For the mean of an hour, or of the time before or after a marker.
FEWEST_DAYS_AN_HOUR = 5
FEWEST_DAYS_FOR_A_CLAIM = 7
BEFORE_S, AFTER_S = 15 * 60.0, 30 * 60.0
FEWEST_TIMES, FEWEST_MARKED_DAYS = 5, 3
LEAST_POINTS = 3.0  # A smaller change is not worth telling, however sure it is.
CHANCE = 0.05  # Of any false claim among all the hours, and among all the markers.


class Hours(NamedTuple):
    """Each local hour of each day that has beats."""

    days: list[date]
    scores: Floats  # By day and hour; NaN if too little was scored.
    worn_s: Floats

    def between(self, first: date, last: date) -> "Hours":
        """Return the days from the first to the last."""
        own = slice(bisect_left(self.days, first), bisect_right(self.days, last))
        return Hours(self.days[own], self.scores[own], self.worn_s[own])


class Change(NamedTuple):
    """A mean over days, and how far it may be off. Both are NaN if the days are too few."""

    points: float = math.nan
    margin: float = math.nan

    @property
    def is_clear(self) -> bool:
        """Whether it is neither small nor within chance."""
        return abs(self.points) > max(self.margin, LEAST_POINTS)


class Effect(NamedTuple):
    """What the score did around the markers of one text."""

    text: str
    seen: int
    scored: int  # The times with a score both before and after.
    days: int
    before: float
    after: float
    change: Change


def hours_of(diary: Diary) -> Hours:
    """The mean score and the time worn in each local hour of each day that has beats."""
    days, weights_s = dict(diary.days()), scored_s(diary.minutes) * np.isfinite(diary.minutes["score"])
    columns = weights_s * np.nan_to_num(diary.minutes["score"]), weights_s, diary.minutes["seconds"].sum(axis=1)
    sums, scored, worn_s = (
        np.array([np.bincount(diary.hours[places], column[places], 24) for places in days.values()])
        for column in columns
    )
    return Hours(list(days), sums / np.where(scored >= LEAST_SCORED_S, scored, np.nan), worn_s.astype(float))


def typical_day(hours: Hours) -> Floats:
    """The lower quartile, median and upper quartile of each hour over the days; NaN for an hour with too few."""
    quartiles = np.full((3, 24), np.nan)
    for hour in np.flatnonzero(np.isfinite(hours.scores).sum(axis=0) >= FEWEST_DAYS_AN_HOUR):
        quartiles[:, hour] = np.nanquantile(hours.scores[:, hour], [0.25, 0.5, 0.75])
    return quartiles


def hour_excesses(hours: Hours) -> dict[int, Change]:
    """How far each hour lies above the other hours of its day, for those that have enough days to tell."""
    scores = hours.scores[np.isfinite(hours.scores).sum(axis=1) > 1]
    others = (np.nansum(scores, axis=1)[:, None] - scores) / (np.isfinite(scores).sum(axis=1)[:, None] - 1)
    excesses = {hour: each[np.isfinite(each)] for hour, each in enumerate((scores - others).T)}
    tested = {hour: each for hour, each in excesses.items() if len(each) >= FEWEST_DAYS_FOR_A_CLAIM}
    return {hour: _change(each, len(tested)) for hour, each in tested.items()}


def tensest_hour(excesses: dict[int, Change]) -> int | None:
    """The hour that lies furthest above the others, if any clearly does."""
    clear = [hour for hour, each in excesses.items() if each.is_clear and each.points > 0]
    return max(clear, key=excesses.__getitem__, default=None)


def marker_effects(diary: Diary) -> list[Effect]:
    """The score before and after each text that recurs, whatever its case and spacing. The most frequent is first."""
    by_text: dict[str, list[TimedMarker]] = defaultdict(list)
    for marker in diary.markers:
        by_text[" ".join(marker.text.casefold().split())].append(marker)
    groups = sorted((each for each in by_text.values() if len(each) > 1), key=len, reverse=True)
    scored = [_around(diary, each) for each in groups]
    tested = sum(map(_is_enough, scored))
    return [_effect(markers, by_day, tested) for markers, by_day in zip(groups, scored, strict=True)]


def _around(diary: Diary, markers: Sequence[TimedMarker]) -> list[Floats]:
    """For each day, the mean score before and after each of its markers that has both."""
    by_day = defaultdict(list)
    for marker in markers:
        at_s = marker.time.timestamp()
        sides = diary.between(at_s - BEFORE_S, at_s), diary.between(at_s, at_s + AFTER_S)
        if all(scored_s(side).sum() >= LEAST_SCORED_S for side in sides):
            by_day[marker.time.date()].append([mean_score(side) for side in sides])
    return [np.array(each) for each in by_day.values()]


def _is_enough(by_day: Sequence[Floats]) -> bool:
    return len(by_day) >= FEWEST_MARKED_DAYS and sum(map(len, by_day)) >= FEWEST_TIMES


def _effect(markers: Sequence[TimedMarker], by_day: Sequence[Floats], tested: int) -> Effect:
    text = Counter(each.text.strip() for each in markers).most_common(1)[0][0]
    before, after = np.array([each.mean(axis=0) for each in by_day] or [[math.nan] * 2]).T
    change = _change(after - before, tested) if _is_enough(by_day) else Change()
    return Effect(text, len(markers), sum(map(len, by_day)), len(by_day), before.mean(), after.mean(), change)


def _change(by_day: Floats, tested: int) -> Change:
    """Student's interval, widened for the number of questions asked (Bonferroni)."""
    reach = float(stdtrit(len(by_day) - 1, 1 - CHANCE / 2 / tested))
    return Change(float(by_day.mean()), reach * float(by_day.std(ddof=1)) / math.sqrt(len(by_day)))
