"""The data of each kind of chart. The script of the same name in page/ draws it, on the page and in a saved report.

A time is a timestamp, or beat time where there is no clock. An unknown number is None or NaN, and null in JSON.
"""

import math
from typing import Literal, TypeAlias

import numpy as np
from msgspec import Struct

from monitor.core.reading import LEVELS
from monitor.core.settings import AlertSettings
from monitor.session.spans import KINDS, STEP_S
from monitor.session.steps import Steps

HOUR_S = 3600
SHORTEST_TIMELINE_S = 1800


class Step(Struct, array_like=True):
    """One bar of a timeline."""

    from_s: float
    to_s: float
    kind: str  # The level of its mean score, or why most of it has none.
    score: int | None
    hr_bpm: int | None
    has_alert: bool


class Stretch(Struct):
    """A stretch of time, with what to call it."""

    from_s: float
    to_s: float
    text: str = ""


class Flag(Struct):
    """A marker on a timeline."""

    at_s: float
    text: str


class Quartiles(Struct):
    """The score of one hour over many days."""

    from_s: float
    low: float
    median: float
    high: float


class BeatChange(Struct, array_like=True):
    """What cleaning or a person did to one beat."""

    place: int
    text: str
    by: Literal["cleaning", "keep", "set_aside"] = "cleaning"  # Or the action of a correction.
    cleaned_ms: int | None = None  # What cleaning put in its place.


class Ecg(Struct):
    """Samples of an ECG."""

    from_s: float
    after_s: list[float]
    values: list[float | None]


class Beats(Struct):
    """Single beats. Each ends its interval and its gap after the one before, and the first after `from_s`."""

    from_s: float
    rr_ms: list[int]
    gap_ms: list[int]
    score: list[int]  # -1 where there is none.
    kinds: str  # A digit for each beat: its place among the kinds.
    movement: list[float | None]  # Empty if it is unknown throughout.
    changes: list[BeatChange]


class Timeline(Struct, tag="timeline", kw_only=True):
    """The score and the heart rate over a day or a recording."""

    from_s: float
    to_s: float
    zones: list[tuple[float, int]]  # From when on the clock was how far ahead of UTC. Empty without a clock.
    moderate_from: float
    high_from: float
    steps: list[Step]
    episodes: list[Stretch] = []
    markers: list[Flag] = []
    sleeps: list[Stretch] = []
    segments: list[Stretch] = []
    set_aside: list[Stretch] = []
    usual: list[Quartiles] = []
    beats: Beats | None = None
    beats_url: str = ""  # Where the page can fetch them, if they are not here.
    ecg_url: str = ""  # Where it can fetch the ECG under them, if there is one.
    shows_intervals: bool = False  # Close up, a researcher wants milliseconds, and a wearer beats a minute.

    def offset_at(self, at_s: float) -> int:
        """Return how far the clock was ahead of UTC."""
        begun = [offset_s for from_s, offset_s in self.zones if from_s <= at_s]
        return begun[-1] if begun else self.zones[0][1] if self.zones else 0


class HourMap(Struct, tag="hour_map"):
    """The mean score of each hour of each day: None without beats, and -1 with too little score."""

    dates: list[str]
    scores: list[list[int | None]]


class TypicalDay(Struct, tag="typical_day"):
    """The usual score of each hour. Times count from midnight."""

    hours: list[Quartiles]


class DayValue(Struct):
    """A day's value against its normal range, and both in words."""

    date: str
    value: float
    normal_from: float | None
    normal_to: float | None
    verdict: str | None
    is_night: bool
    text: str


class Trend(Struct, tag="trend"):
    """A resting value from day to day."""

    first: str
    last: str
    unit: str
    days: list[DayValue]


class NormalRange(Struct, tag="normal_range"):
    """One day's value on its normal range."""

    day: DayValue


class TimeWorn(Struct, tag="time_worn"):
    """The hours of each kind on each day, and the same in words."""

    dates: list[str]
    hours: list[list[float]]
    texts: list[str]


Chart: TypeAlias = Timeline | HourMap | TypicalDay | Trend | NormalRange | TimeWorn


def timeline_of(steps: Steps, alerts: AlertSettings, *, has_clock: bool) -> Timeline:
    """Return the timeline of an account's steps, which reaches to round times on both sides."""
    from_s, to_s = (steps["from_s"][0], steps["to_s"][-1]) if len(steps) else (0.0, 0.0)
    unit_s, offset_s = HOUR_S if to_s - from_s > 3 * HOUR_S else STEP_S, int(steps["offset_s"][:1].sum())
    from_s = (from_s + offset_s + 3) // unit_s * unit_s - offset_s  # A day's first beat may begin before midnight.
    to_s = max(math.ceil((to_s + offset_s - 3) / unit_s) * unit_s - offset_s, from_s + SHORTEST_TIMELINE_S)
    changes = steps[np.diff(steps["offset_s"], prepend=np.inf) != 0] if has_clock else steps[:0]
    return Timeline(
        from_s=float(from_s),
        to_s=float(to_s),
        zones=[(float(round(each["from_s"], -1)), int(each["offset_s"])) for each in changes],
        moderate_from=alerts.moderate_from,
        high_from=alerts.high_from,
        steps=_bars_of(steps, alerts),
    )


def _bars_of(steps: Steps, alerts: AlertSettings) -> list[Step]:
    at_levels_s, without_s = np.split(steps["seconds"], [len(LEVELS)], axis=1)
    has_level = at_levels_s.sum(axis=1) >= without_s.sum(axis=1)
    scores = np.rint(steps["score_sum"] / steps["scored_s"].clip(min=1e-9))
    levels = np.digitize(scores, [alerts.moderate_from, alerts.high_from])
    levels = np.where(steps["scored_s"] > 0, levels, at_levels_s.argmax(axis=1))  # A warm-up has only a level.
    scores = np.where(has_level & (steps["scored_s"] > 0), scores, -1)
    kinds = np.where(has_level, levels, np.where(without_s[:, 0] > without_s[:, 1], len(LEVELS), len(KINDS) - 1))
    has_rate = 2 * steps["beats_s"] > steps["seconds"].sum(axis=1)
    rates_bpm = np.rint(60 * steps["beats"] / steps["beats_s"].clip(min=1e-9)) * has_rate
    columns = steps["from_s"].round(1), steps["to_s"].round(1), kinds, scores, rates_bpm, steps["alert_s"] > 0
    return [
        Step(from_s, to_s, KINDS[kind], int(score) if score >= 0 else None, int(hr_bpm) or None, has_alert)
        for from_s, to_s, kind, score, hr_bpm, has_alert in zip(*(each.tolist() for each in columns), strict=True)
    ]
