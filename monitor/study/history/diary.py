"""One wearer's summaries as a whole, on the local calendar."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from monitor.study.analysis.episodes import Episode
from monitor.study.history.summary import Minutes, Summary
from monitor.study.zones import zone_elsewhere

FIRST_DAY = date(1970, 1, 1)
MINUTES_A_DAY = 1440
FULLEST_MINUTE_S = 66.0  # Its first and last beats reach outside it, and two recordings' clocks may differ.
CLOCKS_CHANGE_ON = 15  # Minutes: no zone changes its clocks between two quarters of an hour.


class Dated(NamedTuple):
    start: datetime
    episode: Episode


class Marked(NamedTuple):
    time: datetime
    text: str


@dataclass(frozen=True, eq=False)
class Diary:
    wearer: str
    minutes: Minutes  # In order.
    local: NDArray[np.int64]  # What the wearer's clock showed in each of them, as minutes since 1970.
    episodes: list[Dated]
    markers: list[Marked]
    overlapping_minutes: int = 0

    @classmethod
    def of(cls, wearer: str, summaries: Sequence[Summary]) -> Self:
        """A time that several recordings cover counts once."""
        zones = [(each, zone_elsewhere(each.start_time)) for each in summaries]
        minutes = np.concatenate([each.minutes for each in summaries])
        local = np.concatenate([_local(each.minutes["minute"], zone) for each, zone in zones])
        kept, overlapping = _counted_once(minutes)
        episodes = _apart(Dated(_time(one.start_s, zone), one) for each, zone in zones for one in each.episodes)
        markers = {Marked(_time(at_s, zone), text) for each, zone in zones for at_s, text in each.markers}
        return cls(wearer, minutes[kept], local[kept], episodes, sorted(markers), overlapping)

    @cached_property
    def hours(self) -> NDArray[np.int64]:
        """The local hour of each minute, from 0 to 23."""
        return self.local % MINUTES_A_DAY // 60

    def days(self) -> Iterator[tuple[date, NDArray[np.intp]]]:
        """Each local day that has beats, with the places of its minutes."""
        numbers = self.local // MINUTES_A_DAY
        order = np.argsort(numbers, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
            yield FIRST_DAY + timedelta(days=int(numbers[places[0]])), places

    def between(self, from_s: float, to_s: float) -> Minutes:
        """The minutes whose middles lie between two timestamps."""
        first, end = np.searchsorted(self._middles_s, [from_s, to_s])
        return self.minutes[first:end]

    @cached_property
    def _middles_s(self) -> NDArray[np.float64]:
        return np.asarray(60.0 * self.minutes["minute"] + 30)


def _counted_once(minutes: Minutes) -> tuple[NDArray[np.intp], int]:
    """The places of the minutes to keep, in order, and how many overlap. Of those, the fullest recording's is kept."""
    worn_s = minutes["seconds"].sum(axis=1)
    order = np.lexsort((-worn_s, minutes["minute"]))
    _, firsts, places = np.unique(minutes["minute"][order], return_index=True, return_inverse=True)
    overlaps = (np.bincount(places, worn_s[order]) > FULLEST_MINUTE_S) & (np.bincount(places) > 1)
    is_kept = ~overlaps[places]
    is_kept[firsts] = True
    return order[is_kept], int(overlaps.sum())


def _apart(episodes: Iterable[Dated]) -> list[Dated]:
    """In order, without those that begin within another, as only those of overlapping recordings do."""
    kept: list[Dated] = []
    for each in sorted(episodes, key=lambda each: (each.episode.start_s, -each.episode.length_s)):
        if not kept or each.episode.start_s > kept[-1].episode.start_s + kept[-1].episode.length_s:
            kept.append(each)
    return kept


def _time(timestamp_s: float, zone: tzinfo | None) -> datetime:
    return datetime.fromtimestamp(timestamp_s, zone).astimezone(zone)


def _local(minutes: NDArray[np.int64], zone: tzinfo | None) -> NDArray[np.int64]:
    if zone and (offset := zone.utcoffset(None)):
        return minutes + offset // timedelta(minutes=1)
    quarters, places = np.unique(minutes // CLOCKS_CHANGE_ON, return_inverse=True)
    offsets = [time.localtime(60 * CLOCKS_CHANGE_ON * each).tm_gmtoff // 60 for each in quarters.tolist()]
    return minutes + np.array(offsets, np.int64)[places]
