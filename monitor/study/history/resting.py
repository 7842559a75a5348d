"""A day's resting heart rate and RMSSD, and the range in which the wearer's own days usually lie."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from monitor.study.history.summary import Minutes, scored_s
from monitor.study.tables import number

DAYTIME_HOURS = (7, 23)
FULL_FROM_S = 50.0
LEAST_MINUTES = 10
NORMAL_OVER_DAYS = 28
FEWEST_DAYS = 7
# The least SD of each measure's logarithm, so that a few days that happen to agree do not make a narrow range.
LEAST_SPREADS = {"hr_bpm": 0.02, "rmssd_ms": 0.05}


class Rest(NamedTuple):
    """The heart rate and RMSSD of a day's rest or of a night."""

    when: Literal["day", "night"]  # A sleeping heart is slower, so only like is compared with like.
    values: dict[str, float]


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


def rest_of(minutes: Minutes, hours: NDArray[np.int64]) -> Rest | None:
    """The medians over the calmer half of a day's sound minutes. Those of its night, if they are the most."""
    is_sound, by_day = (
        (minutes["rmssd_ms"] > 0) & (scored_s(minutes) >= FULL_FROM_S),
        (hours >= DAYTIME_HOURS[0]) & (hours < DAYTIME_HOURS[1]),
    )
    has_daytime = (is_sound & by_day).sum() >= (is_sound & ~by_day).sum()
    sound = minutes[is_sound & (by_day == has_daytime)]
    if len(sound) < LEAST_MINUTES:
        return None
    calmer = sound[sound["score"] <= np.median(sound["score"])]
    return Rest("day" if has_daytime else "night", {name: float(np.median(calmer[name])) for name in LEAST_SPREADS})


def compared(name: str, own: Sequence[Rest], earlier: Sequence[Rest]) -> Compared:
    """The median of some days, with the range that holds 95 % of days like the earlier ones."""
    if not own:
        return Compared()
    value = float(np.median([each.values[name] for each in own]))
    logs = np.log([each.values[name] for each in earlier if each.when == own[0].when])
    if len(logs) < FEWEST_DAYS:
        return Compared(value)
    spread = max(float(logs.std(ddof=1)), LEAST_SPREADS[name])
    reach = float(stdtrit(len(logs) - 1, 0.975)) * spread * math.sqrt(1 + 1 / len(logs))
    return Compared(value, math.exp(logs.mean() - reach), math.exp(logs.mean() + reach))
