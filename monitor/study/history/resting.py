"""The heart rate and RMSSD of a day's rest and of a night, and the range in which the wearer's own days usually lie."""

import math
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.special import stdtrit

from monitor.session.timeline import day_of
from monitor.study.history.diary import MINUTES_A_DAY, Diary
from monitor.study.history.sleep import Sleep, sleep_in
from monitor.study.history.summary import Minutes
from monitor.study.tables import number

LEAST_MINUTES = 3
NORMAL_OVER_DAYS = 28
FEWEST_DAYS = 7
# The least SD of each measure's logarithm, so that a few days that happen to agree do not make a narrow range.
LEAST_SPREADS = {"hr_bpm": 0.02, "rmssd_ms": 0.05}


Rest: TypeAlias = dict[str, float]  # The heart rate and RMSSD of a day's waking rest, or of a night.


class Compared(NamedTuple):
    """NaN stands for what is not known."""

    value: float = math.nan
    normal_from: float = math.nan
    normal_to: float = math.nan

    @property
    def verdict(self) -> Literal["below", "normal", "above"] | None:
        """Where the value lies against the normal range, if both are known."""
        if math.isnan(self.value + self.normal_from):
            return None
        return "below" if self.value < self.normal_from else "above" if self.value > self.normal_to else "normal"

    def shown(self) -> tuple[str, str, str]:
        """The three numbers, whole unless that would put a value outside its range on the range's edge."""
        is_outside, numbers = self.verdict in ("below", "above"), []
        for decimals in range(3):
            numbers = [number(each, decimals) for each in self]
            if not (is_outside and numbers[0] in numbers[1:]):
                break
        return numbers[0], numbers[1], numbers[2]


@lru_cache(maxsize=1)
def sleep_of(diary: Diary) -> Sleep:
    """Return when the wearer slept, which the nights' values and a day's timeline both need."""
    return sleep_in(diary.minutes)


def rests_and_nights(diary: Diary) -> tuple[dict[date, Rest], dict[date, Rest]]:
    """Return the values of each day's waking rest, and those of each night by the day on which it ended."""
    sleep, rests, nights = sleep_of(diary), dict[date, Rest](), dict[date, Rest]()
    for day, places in diary.days():
        if len(awake := diary.minutes[places[sleep.is_waking_rest[places]]]) >= LEAST_MINUTES:
            rests[day] = _medians(awake[~(awake["score"] > np.median(awake["score"]))])  # The calmer half.
    for night in (diary.minutes[places] for places in sleep.nights):
        nights.setdefault(day_of(int(night["local"][-1] // MINUTES_A_DAY)), _medians(night))
    return rests, nights


def _medians(minutes: Minutes) -> Rest:
    return {name: float(np.median(minutes[name])) for name in LEAST_SPREADS}


def compared(name: str, own: Sequence[Rest], earlier: Sequence[Rest]) -> Compared:
    """The median of some days, with the range that holds 95 % of days like the earlier ones."""
    if not own:
        return Compared()
    value = float(np.median([each[name] for each in own]))
    logs = np.log([each[name] for each in earlier])
    if len(logs) < FEWEST_DAYS:
        return Compared(value)
    spread = max(float(logs.std(ddof=1)), LEAST_SPREADS[name])
    reach = float(stdtrit(len(logs) - 1, 0.975)) * spread * math.sqrt(1 + 1 / len(logs))
    return Compared(value, math.exp(logs.mean() - reach), math.exp(logs.mean() + reach))
