"""`history --by`: a diary's days or weeks, as flat records and as a table."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from monitor.study.history import resting
from monitor.study.history.diary import Diary
from monitor.study.history.resting import Compared, Rest
from monitor.study.history.summary import KINDS, mean_score
from monitor.study.tables import Table

_ARROWS = {"below": "↓ ", "above": "↑ "}


class Period(NamedTuple):
    wearer: str
    first_day: date
    days: int  # Those with beats.
    seconds: dict[str, float]  # By kind.
    score: float
    episodes: int
    rested_by: str | None
    rest: dict[str, Compared]  # By the name of the measure.

    @property
    def worn_s(self) -> float:
        """The time with beats."""
        return sum(self.seconds.values())

    def record(self) -> dict[str, Any]:
        """The fields of `--json`, with NaN where one is not known."""
        fields = {"wearer": self.wearer, "date": self.first_day.isoformat(), "days": self.days}
        fields |= {f"{kind}_s": round(each, 3) for kind, each in {"worn": self.worn_s, **self.seconds}.items()}
        fields |= {"score": self.score, "episodes": self.episodes, "rested_by": self.rested_by}
        for name, each in self.rest.items():
            fields |= {
                f"resting_{name}": each.value,
                f"resting_{name}_normal_from": each.normal_from,
                f"resting_{name}_normal_to": each.normal_to,
                f"resting_{name}_is": each.verdict,
            }
        return fields


def periods_of(diary: Diary, by: str) -> list[Period]:
    """The days, or the weeks from Monday, that have beats. An episode belongs to the day on which it began."""

    def first_day_of(day: date) -> date:
        return day - timedelta(days=day.weekday() if by == "week" else 0)

    def rests_on(some: Iterable[date]) -> list[Rest]:
        return [found for day in some if (found := rests.get(day))]

    days = dict(diary.days())
    rests = {day: resting.rest_of(diary.minutes[places], diary.hours[places]) for day, places in days.items()}
    episodes = Counter(first_day_of(each.start.date()) for each in diary.episodes)
    periods = []
    for first_day, group in itertools.groupby(days, first_day_of):
        own = list(group)
        minutes = diary.minutes[np.concatenate([days[day] for day in own])]
        seconds = dict(zip(KINDS, minutes["seconds"].sum(axis=0, dtype=float).tolist(), strict=True))
        before = (first_day - timedelta(days=back + 1) for back in range(resting.NORMAL_OVER_DAYS))
        earlier, rested = rests_on(before), rests_on(own)
        rested = [each for each in rested if each.when == "day"] or rested
        rest = {name: resting.compared(name, rested, earlier) for name in resting.LEAST_SPREADS}
        rested_by = rested[0].when if rested else None
        periods.append(
            Period(
                diary.wearer, first_day, len(own), seconds, mean_score(minutes), episodes[first_day], rested_by, rest
            )
        )
    return periods


def table_of(periods: Sequence[Period], by: str) -> Table:
    """Lay out one wearer's periods, one a row."""
    rows = [
        (
            each.first_day.isoformat(),
            *map(_hours_and_minutes, (each.worn_s, *each.seconds.values())),
            str(each.episodes),
            *(_against_normal(measure, each.rested_by) for measure in each.rest.values()),
        )
        for each in periods
    ]
    header = "Day" if by == "day" else "Week from", "Worn", *map(str.title, KINDS), "Episodes", "Rest bpm", "RMSSD ms"
    note = (
        "Times are hours and minutes. Heart rate and RMSSD are at rest. In brackets is the normal range, which needs "
        f"{resting.FEWEST_DAYS} of the {resting.NORMAL_OVER_DAYS} days before; an arrow marks a value outside it."
    )
    night = " A * marks a value from the night." if any(each.rested_by == "night" for each in periods) else ""
    return Table(f"{periods[0].wearer}, by {by}", header, rows, note + night)


def _hours_and_minutes(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds / 60), 60))


def _against_normal(measure: Compared, rested_by: str | None) -> str:
    value, lowest, highest = measure.shown()
    arrow, star = _ARROWS.get(measure.verdict or "", ""), "*" if rested_by == "night" else ""
    return f"{arrow}{value}{star}" + (f" ({lowest}–{highest})" if measure.verdict else "")
