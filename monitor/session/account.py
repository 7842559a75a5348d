"""A wearer's time worn, time at each level and episodes. Every view reads them here, and adds up nothing of its own.

An account is a row of spans, so any part of it is some of its spans, and the parts add up to the whole.
"""

from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, NamedTuple, Self

import msgspec
import numpy as np

from monitor.core.reading import LEVELS, Level, Reading, Status
from monitor.session.clock import today
from monitor.session.episodes import Episode, episodes_of
from monitor.session.spans import (
    ANNOUNCED,
    KINDS,
    LONGEST_BEAT_S,
    SPAN,
    STEP_S,
    UNBROKEN_WITHIN_S,
    Readings,
    Spans,
    kinds_of,
    pack_span,
    spans_of,
    split,
)
from monitor.session.steps import Steps, day_numbers, steps_of
from monitor.session.timeline import DAY_S, FIRST_DAY, Timeline, day_of

LONGEST_WARM_UP_S = 120.0  # A first score that comes this soon also counts for the beats that it waited for.
KEPT_DAYS = 3  # For how long a live account keeps its spans, and the profile a day's counts.
BEATS_A_BATCH = 200_000
_STATUSES = {status.word: status.value for status in Status}
_LEVELS = {level.word if level else None: level.value for level in Level}


class Totals(NamedTuple):
    """The seconds of each of the `KINDS`, and the number of episodes that were announced."""

    low_s: float = 0.0
    moderate_s: float = 0.0
    high_s: float = 0.0
    activity_s: float = 0.0
    unscored_s: float = 0.0
    episodes: int = 0

    @classmethod
    def sum(cls, parts: Iterable["Totals"]) -> Self:
        """Add totals up."""
        return cls(*map(sum, zip(cls(), *parts, strict=True)))

    @property
    def seconds(self) -> dict[str, float]:
        """The seconds by kind."""
        return dict(zip(KINDS, self, strict=False))

    @property
    def level_s(self) -> dict[str, float]:
        """The seconds by level."""
        return dict(zip(LEVELS, self, strict=False))

    @property
    def scored_s(self) -> float:
        """The time that has a level."""
        return self.low_s + self.moderate_s + self.high_s

    @property
    def worn_s(self) -> float:
        """The time with beats."""
        return self.scored_s + self.activity_s + self.unscored_s


class DayCounts(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """What the live views show of a day, and the profile keeps."""

    day: date
    high_s: Annotated[float, msgspec.Meta(ge=0)] = 0.0
    episodes: Annotated[int, msgspec.Meta(ge=0)] = msgspec.field(default=0, name="alerts")
    worn_s: Annotated[float, msgspec.Meta(ge=0)] = 0.0

    @property
    def high_minutes(self) -> int:
        """The whole minutes at high. Each is saved as it is reached, so a crash cannot make the count go back."""
        return int(self.high_s // 60)


def level_the_warm_up(readings: Readings) -> None:
    """Give the level of a session's first score to the beats that it waited for, as `Account.add` does."""
    first = int((readings["status"] != Status.WARMING_UP).argmax())
    if readings["elapsed_s"][first] - readings["elapsed_s"][0] <= LONGEST_WARM_UP_S:
        readings["level_fast"][:first] = readings["level_fast"][first]


class Account:
    """Takes readings one at a time or many at once, and gives their totals, days and episodes."""

    def __init__(self, saved: Iterable[DayCounts] = (), saved_steps: bytes = b"", *, is_live: bool = False) -> None:
        self.is_live = is_live  # A replay counts all of its beats as today's.
        self.has_news = False  # Whether `today` has changed by a minute at high or an episode. Its reader clears this.
        self._saved = {each.day: each for each in saved}  # From before this account began,
        self._saved_steps = saved_steps  # as are these.
        self._days: dict[int, Totals] = {}  # Of the closed spans, by the number of the day.
        self._closed = bytearray()
        self._open: list[Any] = []  # The last span, field by field.
        self._open_key: tuple[int, ...] = ()  # Its day, and then what else its beats share.
        self._news_at_s = np.inf  # How long it must be to complete a minute at high.
        self._warm_up: tuple[float, int] | None = None  # The beat time of a session's first beat, and its span.
        self._awaits_first = True

    @classmethod
    def of(cls, readings: Readings, timeline: Timeline | None = None) -> Self:
        """Return the account of many readings. Without a timeline, its times are beat times."""
        batches = (readings[first : first + BEATS_A_BATCH] for first in range(0, len(readings), BEATS_A_BATCH))
        return cls.of_spans([spans_of(each, timeline or Timeline()) for each in batches])

    @classmethod
    def of_spans(cls, parts: Iterable[Spans]) -> Self:
        """Return the account of other accounts' spans, taken in this order."""
        account = cls()
        account._closed = bytearray().join(each.tobytes() for each in parts)
        account._count(account.spans, 1)
        return account

    def begin_session(self, *, warms_up: bool) -> None:
        """Say that the next reading is the first of a session, whose score may go on from another."""
        self._awaits_first, self._warm_up = warms_up, None

    def add(self, reading: Reading, origin_s: float, offset_s: int, marks: int) -> None:
        """Take a beat's reading, with the setting of the timeline that holds for it."""
        rr_s, score = (reading.rr_ms or 0.0) / 1000, reading.score_fast or 0.0
        seconds, end_s = min(rr_s, LONGEST_BEAT_S), origin_s + reading.elapsed_s
        status, level, span = _STATUSES[reading.status], _LEVELS[reading.level_fast], self._open
        local_s = end_s - rr_s / 2 + offset_s
        key = int(local_s // DAY_S), offset_s, status, level, marks, int(local_s // STEP_S)
        if key != self._open_key or abs(end_s - seconds - span[0] - span[5]) > UNBROKEN_WITHIN_S:
            self._close()
            self._follow_warm_up(reading.elapsed_s, status, level)
            span = self._open = [end_s - seconds, *key[1:-1], 0.0, 0, 0.0, 0.0, -np.inf]
            self._open_key, self.has_news = key, self.has_news or marks >= ANNOUNCED
            self._news_at_s = 60 - self.counts(day_of(key[0])).high_s % 60 if level == Level.HIGH else np.inf
        span[5:] = (
            span[5] + seconds,
            span[6] + 1,
            span[7] + score * seconds,
            max(span[8], score),
            max(span[9], reading.rise_pct or 0.0),
        )
        if span[5] >= self._news_at_s:
            self.has_news, self._news_at_s = True, self._news_at_s + 60

    def move(self, seconds: float, beats: int) -> None:
        """Move the last so many beats in time, which may take them into another day."""
        if beats <= 0:
            return
        self._close()
        spans = self.spans
        later = np.cumsum(spans["beats"][::-1], dtype=np.int64)[::-1]  # The beats from each span on.
        spans = split(spans, (later - beats) / spans["beats"])
        first = len(spans) - int(np.searchsorted(np.cumsum(spans["beats"][::-1]), beats, "right"))
        self._count(spans[first:], -1)
        spans["start_s"][first:] += seconds
        moved = split(spans[first:], -(spans["start_s"] + spans["offset_s"])[first:] % DAY_S / spans["seconds"][first:])
        self._count(moved, 1)
        self._closed, self.has_news = bytearray(spans[:first].tobytes() + moved.tobytes()), True

    @property
    def spans(self) -> Spans:
        """A copy of the spans, in the order of their beats."""
        return np.frombuffer(self._closed + (pack_span(*self._open) if self._open else b""), SPAN)

    def days(self) -> dict[date, Totals]:
        """Return the totals of each day that has beats, in order."""
        numbers = sorted({*self._days, *self._open_key[:1]})
        return {day_of(number): self._totals_on(number) for number in numbers}

    def totals(self) -> Totals:
        """Return the totals of all beats."""
        return Totals.sum(self.days().values())

    def unscored_s(self) -> dict[str, float]:
        """Return the seconds without a level, by status."""
        spans = self.spans[self.spans["level"] == 0]
        return {
            Status(each).word: float(spans["seconds"][spans["status"] == each].sum())
            for each in np.unique(spans["status"])
        }

    def counts(self, day: date) -> DayCounts:
        """Return a day's counts, with those that were saved before this account began."""
        own = self._totals_on((day - FIRST_DAY).days) if self.is_live else self.totals()
        saved = self._saved.get(day) or DayCounts(day)
        return DayCounts(day, saved.high_s + own.high_s, saved.episodes + own.episodes, saved.worn_s + own.worn_s)

    def today(self) -> DayCounts:
        """Return today's counts."""
        return self.counts(today())

    def counted_days(self) -> list[DayCounts]:
        """Return the counts of the days that were last worn, latest last. A wrong clock cannot push out a true day."""
        own = [day_of(number) for number in dict.fromkeys([*self._days, *self._open_key[:1]])]
        return [self.counts(day) for day in [*(day for day in self._saved if day not in own), *own][-KEPT_DAYS:]]

    def covers(self, other: "Account") -> bool:
        """Whether this account has all the time worn that the other has on its latest day."""
        return all(self.counts(each.day).worn_s > each.worn_s - 1 for each in other.counted_days()[-1:])

    def steps(self, day: date | None = None) -> Steps:
        """Return the steps of a day. That is today unless it is named, and for a replay the day of its last beat."""
        spans = self.spans
        if day or self.is_live:
            number = ((day or today()) - FIRST_DAY).days
        else:
            number = int(day_numbers(steps_of(spans[-1:])).sum())
        steps = steps_of(spans[abs(spans["start_s"] / DAY_S - number) < 2], self._saved_steps)
        return np.asarray(steps[day_numbers(steps) == number])

    def episodes(self) -> list[Episode]:
        """Return the episodes that were announced, in order. The last may still be going on."""
        return episodes_of(self.spans)

    def _totals_on(self, number: int) -> Totals:
        totals = self._days.get(number, Totals())
        if self._open_key[:1] != (number,):
            return totals
        _, _, status, level, marks, seconds, *_ = self._open
        values = [*totals[:-1], totals.episodes + (marks >= ANNOUNCED)]
        values[kinds_of(level, status)] += seconds
        return Totals._make(values)

    def _close(self) -> None:
        if not self._open:
            return
        number, start_s = self._open_key[0], self._open[0]
        if number not in self._days and self._closed:  # A monitor runs for years.
            spans = np.frombuffer(bytes(self._closed), SPAN)
            is_recent = abs(spans["start_s"][::-1] - start_s) < KEPT_DAYS * DAY_S
            del self._closed[: SPAN.itemsize * (0 if is_recent.all() else len(spans) - int(is_recent.argmin()))]
        self._days[number] = self._totals_on(number)
        self._closed += pack_span(*self._open)
        self._open, self._open_key = [], ()

    def _follow_warm_up(self, elapsed_s: float, status: int, level: int) -> None:
        if self._awaits_first:
            self._awaits_first, self._warm_up = False, (elapsed_s, 0)
        if self._warm_up and status == Status.WARMING_UP:
            self._warm_up = self._warm_up[0], self._warm_up[1] + 1
        elif self._warm_up:
            (began_s, count), self._warm_up = self._warm_up, None
            if count and elapsed_s - began_s <= LONGEST_WARM_UP_S:
                spans = self.spans
                self._count(spans[-count:], -1)
                spans["level"][-count:] = level
                self._count(spans[-count:], 1)
                self._closed = bytearray(spans.tobytes())

    def _count(self, spans: Spans, sign: int) -> None:
        """Add spans to the totals of their days, or take them off."""
        middles_s = spans["start_s"] + spans["seconds"] / 2 + spans["offset_s"]
        numbers, places = np.unique(middles_s // DAY_S, return_inverse=True)
        cells = places * len(KINDS) + kinds_of(spans["level"].astype(np.intp), spans["status"])
        seconds = np.bincount(cells, spans["seconds"], len(numbers) * len(KINDS)).reshape(-1, len(KINDS))
        episodes = np.bincount(places[spans["marks"] >= ANNOUNCED], minlength=len(numbers))
        for number, own_s, count in zip(map(int, numbers), (sign * seconds).tolist(), episodes.tolist(), strict=True):
            totals = Totals.sum([self._days.pop(number, Totals()), Totals._make([*own_s, sign * count])])
            if totals.worn_s > 1e-6:  # What is left of a day whose beats have moved away is rounding error.
                self._days[number] = Totals._make([*(max(each, 0.0) for each in totals[:-1]), totals.episodes])
