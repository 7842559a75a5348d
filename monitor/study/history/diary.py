"""One wearer's summaries as a whole, on the local calendar."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from monitor.study.episodes import Episode
from monitor.study.history.summary import Minutes, Summary

FIRST_DAY = date(1970, 1, 1)
MINUTES_A_DAY = 1440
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

    @classmethod
    def of(cls, wearer: str, summaries: Sequence[Summary]) -> Self:
        """What a copy of a recording repeats counts once."""
        zones = [(each, _zone_elsewhere(each.start_time)) for each in summaries]
        minutes = np.concatenate([each.minutes for each in summaries])
        local = np.concatenate([_local(each.minutes["minute"], zone) for each, zone in zones])
        kept = np.unique(minutes.view(f"V{minutes.itemsize}"), return_index=True)[1]
        kept = kept[np.argsort(minutes["minute"][kept], kind="stable")]
        episodes = {one.start_s: Dated(_time(one.start_s, zone), one) for each, zone in zones for one in each.episodes}
        markers = {Marked(_time(at_s, zone), text) for each, zone in zones for at_s, text in each.markers}
        return cls(wearer, minutes[kept], local[kept], [episodes[each] for each in sorted(episodes)], sorted(markers))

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


def _zone_elsewhere(start: datetime) -> tzinfo | None:
    """The zone of a recording from a journey. None for this machine's, and for UTC, which is a server's."""
    offset = start.utcoffset()
    return timezone(offset) if offset and offset != start.astimezone().utcoffset() else None


def _time(timestamp_s: float, zone: tzinfo | None) -> datetime:
    return datetime.fromtimestamp(timestamp_s, zone).astimezone(zone)


def _local(minutes: NDArray[np.int64], zone: tzinfo | None) -> NDArray[np.int64]:
    if zone and (offset := zone.utcoffset(None)):
        return minutes + offset // timedelta(minutes=1)
    quarters, places = np.unique(minutes // CLOCKS_CHANGE_ON, return_inverse=True)
    offsets = [time.localtime(60 * CLOCKS_CHANGE_ON * each).tm_gmtoff // 60 for each in quarters.tolist()]
    return minutes + np.array(offsets, np.int64)[places]
