"""`history --by`: a diary's days or weeks, as flat records and as a table."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from monitor.core.text import hours_and_minutes
from monitor.session.account import Totals
from monitor.session.spans import KINDS
from monitor.study.history import resting
from monitor.study.history.answers import Tally
from monitor.study.history.diary import Diary
from monitor.study.history.resting import Compared, Rest
from monitor.study.history.summary import mean_score
from monitor.study.tables import Table

_ARROWS = {"below": "↓ ", "above": "↑ "}


class Period(NamedTuple):
    """A day or a week of one wearer."""

    wearer: str
    first_day: date
    days: int  # Those with beats.
    totals: Totals
    score: float
    rested_by: str | None  # "night" if there was no waking rest, so that the night's values stand in.
    rest: dict[str, Compared]  # By the name of the measure.
    night: dict[str, Compared]  # Of the night that ended on the day.
    tally: Tally = Tally()

    @property
    def has_night(self) -> bool:
        """Whether a sleep ended in it."""
        return self.night["hr_bpm"].value > 0

    def record(self) -> dict[str, Any]:
        """The fields of `--json`, with NaN where one is not known."""
        fields = {"wearer": self.wearer, "date": self.first_day.isoformat(), "days": self.days}
        fields |= {
            f"{kind}_s": round(each, 3) for kind, each in {"worn": self.totals.worn_s, **self.totals.seconds}.items()
        }
        fields |= {"score": self.score, "episodes": self.totals.episodes, "rested_by": self.rested_by}
        for when, measures in (("resting", self.rest), ("night", self.night)):
            for name, each in measures.items():
                fields |= {
                    f"{when}_{name}": each.value,
                    f"{when}_{name}_normal_from": each.normal_from,
                    f"{when}_{name}_normal_to": each.normal_to,
                    f"{when}_{name}_is": each.verdict,
                }
        return fields | self.tally.record()


def periods_of(diary: Diary, by: str) -> list[Period]:
    """The days, or the weeks from Monday, that have beats."""

    def first_day_of(day: date) -> date:
        return day - timedelta(days=day.weekday() if by == "week" else 0)

    days = dict(diary.days())
    rests, nights = resting.rests_and_nights(diary)
    periods, totals, answers = [], diary.account.days(), defaultdict(list)
    for episode, answer in diary.answer_to.items():
        answers[first_day_of(episode.day)].append(answer)
    for first_day, group in itertools.groupby(days, first_day_of):
        own = list(group)
        minutes = diary.minutes[np.concatenate([days[day] for day in own])]
        rest, night = (_compared(each, own, first_day) for each in (rests, nights))
        rested_by = "day" if rest["hr_bpm"].value > 0 else "night" if night["hr_bpm"].value > 0 else None
        periods.append(
            Period(
                diary.wearer,
                first_day,
                len(own),
                Totals.sum(totals.get(day, Totals()) for day in own),
                mean_score(minutes),
                rested_by,
                night if rested_by == "night" else rest,
                night,
                Tally.of(answers[first_day]),
            )
        )
    return periods


def _compared(known: Mapping[date, Rest], days: Sequence[date], first_day: date) -> dict[str, Compared]:
    before = [first_day - timedelta(days=back + 1) for back in range(resting.NORMAL_OVER_DAYS)]
    own, earlier = ([known[day] for day in some if day in known] for some in (days, before))
    return {name: resting.compared(name, own, earlier) for name in resting.LEAST_SPREADS}


def table_of(periods: Sequence[Period], by: str) -> Table:
    """Lay out one wearer's periods, one a row."""
    rows = [
        (
            each.first_day.isoformat(),
            *map(hours_and_minutes, (each.totals.worn_s, *each.totals.seconds.values())),
            str(each.totals.episodes),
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
    return Table(
        f"{periods[0].wearer}, by {by}", header, rows, note + night, links=_links_to(each.first_day for each in periods)
    )


def _links_to(days: Iterable[date]) -> list[str]:
    return [f"day?date={each}" for each in days]


def night_table_of(periods: Sequence[Period], by: str) -> Table | None:
    """Lay out the periods in which a sleep ended, if there are any."""
    rows = [
        (each.first_day.isoformat(), *(_against_normal(measure, None) for measure in each.night.values()))
        for each in periods
        if each.has_night
    ]
    header = "Ended on" if by == "day" else "Week from", "Asleep, bpm", "RMSSD ms"
    note = "Each has its own normal range. A night is left out if its sleep cannot be told from waking."
    days = [each.first_day for each in periods if each.has_night]
    return Table(f"{periods[0].wearer}, by night", header, rows, note, links=_links_to(days)) if rows else None


def answer_table_of(periods: Sequence[Period]) -> Table | None:
    """Lay out the periods in which the wearer has answered on an episode, if there are any."""
    rows = [
        (str(each.first_day), str(each.totals.episodes), *map(str, each.tally))
        for each in periods
        if each.tally.answered
    ]
    answered, confirmed = map(sum, zip(*(each.tally for each in periods), strict=True))
    note = f"Stress was felt in {confirmed / (answered or 1):.0%} of the episodes that have an answer.".replace(
        "%", " %"
    )
    return (
        Table(f"{periods[0].wearer}, answers", ("", "Episodes", "Answered", "Felt stress"), rows, note)
        if rows
        else None
    )


def _against_normal(measure: Compared, rested_by: str | None) -> str:
    value, lowest, highest = measure.shown()
    arrow, star = _ARROWS.get(measure.verdict or "", ""), "*" if rested_by == "night" else ""
    return f"{arrow}{value}{star}" + (f" ({lowest}–{highest})" if measure.verdict else "")
