"""One wearer's summaries as a whole, on their own calendar."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from monitor.session.account import Account
from monitor.session.episodes import Episode
from monitor.session.timeline import day_of
from monitor.storage.notes import NO_NOTES, Answer, Notes, TimedMarker
from monitor.study.history.answers import answers_by_episode
from monitor.study.history.summary import Minutes, Summary

MINUTES_A_DAY = 1440
FULLEST_MINUTE_S = 66.0  # Its first and last beats reach outside it, and two recordings' clocks may differ.


@dataclass(frozen=True, eq=False)
class Diary:
    """All that one wearer has recorded: their account, their minutes, their markers and their answers."""

    wearer: str
    account: Account
    minutes: Minutes  # In order.
    markers: list[TimedMarker]
    answers: Sequence[Answer] = ()

    @classmethod
    def of(cls, wearer: str, summaries: Sequence[Summary], notes: Notes = NO_NOTES) -> Self:
        """Put the summaries together in the order in which they began."""
        ordered = sorted(summaries, key=lambda each: each.extent_s[0])
        minutes = np.concatenate([each.minutes for each in ordered])
        markers = {TimedMarker(datetime.fromisoformat(at), text) for each in ordered for at, text in each.markers}
        account = Account.of_spans(each.spans for each in ordered)
        minutes = minutes[np.argsort(minutes["minute"], kind="stable")]
        return cls(wearer, account, minutes, notes.markers_with(markers), notes.answers)

    @cached_property
    def episodes(self) -> list[Episode]:
        """The episodes, each at its full length, however many recordings and days it lies in."""
        return self.account.episodes()

    @cached_property
    def answer_to(self) -> dict[Episode, Answer]:
        """The wearer's answer to each episode that has one."""
        return answers_by_episode(self.episodes, self.answers) if self.answers else {}

    @cached_property
    def hours(self) -> NDArray[np.int64]:
        """The local hour of each minute, from 0 to 23."""
        return np.asarray(self.minutes["local"] % MINUTES_A_DAY // 60)

    @property
    def overfull_minutes(self) -> int:
        """How many minutes hold different beats from several recordings, as they do after a wrong clock."""
        places = np.cumsum(np.diff(self.minutes["minute"], prepend=0) != 0)
        return int(
            (
                (np.bincount(places, self.minutes["seconds"].sum(axis=1)) > FULLEST_MINUTE_S)
                & (np.bincount(places) > 1)
            ).sum()
        )

    def days(self) -> Iterator[tuple[date, NDArray[np.intp]]]:
        """Yield each local day that has beats, with the places of its minutes."""
        numbers = self.minutes["local"] // MINUTES_A_DAY
        order = np.argsort(numbers, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
            yield day_of(int(numbers[places[0]])), places

    def between(self, from_s: float, to_s: float) -> Minutes:
        """Return the minutes whose middles lie between two timestamps."""
        first, end = np.searchsorted(self._middles_s, [from_s, to_s])
        return self.minutes[first:end]

    @cached_property
    def _middles_s(self) -> NDArray[np.float64]:
        return np.asarray(60.0 * self.minutes["minute"] + 30)
