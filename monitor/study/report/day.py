"""One day of a wearer: the page's view of it, and the top of its report."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from monitor.core.settings import AlertSettings
from monitor.core.text import counted, counted_time, in_words, printable
from monitor.session.account import Totals
from monitor.session.episodes import Episode
from monitor.session.spans import KINDS
from monitor.session.timeline import time_of
from monitor.storage.notes import TimedMarker
from monitor.study.history import patterns, resting
from monitor.study.history.diary import Diary
from monitor.study.history.patterns import Hours
from monitor.study.history.periods import Period
from monitor.study.history.resting import Compared
from monitor.study.report import episodes
from monitor.study.report.episodes import EpisodeRow, answerable_rows
from monitor.study.report.history_story import MEASURES
from monitor.study.report.page import Drawing, MarkerRow, Section, Tile
from monitor.study.tables import number
from monitor.views.charts import HOUR_S, Beats, DayValue, Flag, NormalRange, Quartiles, Stretch, Timeline, timeline_of

KIND_LABELS = dict(zip(KINDS, ("Low", "Moderate", "High", "Activity", "No score"), strict=True))
TIMELINE_CAPTION = "Each bar is the mean score of five minutes. Zoom in to see every beat."
_ARROWS = {"below": "↓ Below", "normal": "In", "above": "↑ Above"}


def day_sections(
    diary: Diary, period: Period, hours: Hours, alerts: AlertSettings, beats: Beats | str | None
) -> Iterator[Section]:
    """Yield the sections of a day. Its single beats may be given, or the address at which the page can fetch them."""
    day = period.first_day
    own = [
        each
        for each in diary.episodes
        if each.start.date() <= day <= time_of(each.end_s, each.offset_s).date() or each.day == day
    ]
    chart = _timeline(diary, day, own, hours, alerts)
    chart.beats, chart.beats_url = (None, beats) if isinstance(beats, str) else (beats, "")
    usual = f" Your usual day appears once an hour has a score on {patterns.FEWEST_DAYS_AN_HOUR} earlier days."
    drawing = Drawing("", TIMELINE_CAPTION + usual * (not chart.usual), chart)
    counted_here = [each for each in own if each.day == day]
    yield Section("The day", [_story(period.totals, counted_here)], [drawing], tiles_of(period.totals, period.score))
    rows = answerable_rows(
        diary, [(f"{each.start:{'%H:%M' if each.start.date() == day else '%a %H:%M'}}", each) for each in own]
    )
    rows += _rows_without_episode(diary, day)
    others = ["An episode counts on the day of its first alert."] * (len(own) > len(counted_here))
    yield Section(
        "Episodes",
        [] if rows else ["There was no episode."],
        episodes=rows,
        notes=[episodes.NOTE, *others] if rows else [],
    )
    yield _rest_and_night(period)
    yield marker_section(diary.markers, day)


def marker_section(markers: Sequence[TimedMarker], day: date) -> Section:
    """Return the list of a day's markers."""
    rows = [MarkerRow(f"{each.time:%H:%M}", printable(each.text), each) for each in markers if each.time.date() == day]
    advice = "There is none. Mark moments such as “coffee” or “meeting”, and the weeks will show what follows them."
    return Section("Markers", [] if rows else [advice], markers=rows, is_narrow=True)


def tiles_of(totals: Totals, score: float) -> list[Tile]:
    """Return the figures of a day, a longer period or a recording."""
    return [
        Tile("worn_s", "Worn", counted_time(totals.worn_s)),
        Tile("score", "Mean score", number(score, 0)),
        Tile("episodes", "Episodes", str(totals.episodes)),
        *(Tile(f"{kind}_s", KIND_LABELS[kind], counted_time(each), kind=kind) for kind, each in totals.seconds.items()),
    ]


def day_value(day: date, measure: Compared, unit: str, *, is_night: bool) -> DayValue:
    """Return a resting value for a chart."""
    return DayValue(
        str(day), *measure, measure.verdict, is_night, f"{measure.shown()[0]} {unit}. {_place(measure)}".strip()
    )


def _place(measure: Compared) -> str:
    _, lowest, highest = measure.shown()
    return f"{_ARROWS[measure.verdict]} the normal {lowest}\u2060–\u2060{highest}" if measure.verdict else ""


def _story(totals: Totals, own: Sequence[Episode]) -> str:
    if not totals.scored_s:
        return "None of this day has a score, which needs a minute of true, clean beats without walking."
    low_pct, high_pct = (100 * each / totals.scored_s for each in (totals.low_s, totals.high_s))
    words = f"Stress was low for {low_pct:.0f}\u00a0% of the time that had a score, and high for {high_pct:.0f}\u00a0%."
    if not own:
        return f"{words} There was no episode."
    largest = max(own, key=lambda each: each.size)
    which = "The one episode" if len(own) == 1 else f"The largest of {counted(len(own), 'episode')}"
    length = in_words(largest.length_s).replace(" ", "\u00a0")
    return f"{words} {which} began at {largest.start:%H:%M} and lasted {length}."


def _timeline(diary: Diary, day: date, own: Sequence[Episode], hours: Hours, alerts: AlertSettings) -> Timeline:
    chart = timeline_of(diary.account.steps(day), alerts, has_clock=True)
    chart.episodes = [Stretch(each.start_s, each.end_s) for each in own]
    chart.markers = [
        Flag(each.time.timestamp(), printable(each.text)) for each in diary.markers if each.time.date() == day
    ]
    times_s = [each.at_s for each in chart.markers]
    chart.from_s, chart.to_s = min([chart.from_s, *times_s]), max([chart.to_s, *times_s])
    nights_s = (60.0 * diary.minutes["minute"][places[[0, -1]]] + [0, 60] for places in resting.sleep_of(diary).nights)
    chart.sleeps = [Stretch(float(a), float(b), "Asleep") for a, b in nights_s if a < chart.to_s and b > chart.from_s]

    # Hour by hour along the timeline, since a day on which the clocks change has one hour twice, or not at all.
    quartiles = patterns.typical_day(
        hours.between(day - timedelta(days=resting.NORMAL_OVER_DAYS), day - timedelta(days=1))
    )
    midnight_s = datetime.combine(day, time(), UTC).timestamp() - (chart.zones[0][1] if chart.zones else 0)
    for from_s in (midnight_s + HOUR_S * np.arange(25)).tolist():
        offset_s = chart.offset_at(from_s + HOUR_S / 2)
        if np.isfinite(of_hour := quartiles[:, time_of(from_s + HOUR_S / 2, offset_s).hour]).all():
            chart.usual.append(Quartiles(from_s, *of_hour.round(1).tolist()))
    return chart


def _rows_without_episode(diary: Diary, day: date) -> list[EpisodeRow]:
    """An answer stays in view when other settings or another release no longer find its episode."""
    paired = set(diary.answer_to.values())
    alone = (each for each in diary.answers if each.start.date() == day and each not in paired)
    why = "As this day is scored now, the answer has no episode of its own."
    return [EpisodeRow(f"{each.start:%H:%M}", "–", "–", "–", why, each) for each in alone]


def _rest_and_night(period: Period) -> Section:
    known = {"resting": period.rest} if period.rested_by == "day" else {}
    known |= {"night": period.night} if period.has_night else {}
    tiles = [
        Tile(
            f"{when}_{name}",
            f"{words[0].upper()}{words[1:]} {'asleep' if when == 'night' else 'at rest'}",
            f"{measures[name].shown()[0]} {unit}",
            _place(measures[name]),
            chart=NormalRange(day_value(period.first_day, measures[name], unit, is_night=when == "night"))
            if measures[name].verdict
            else None,
        )
        for when, measures in known.items()
        for name, (words, unit) in MEASURES.items()
    ]
    notes = ["This day has too few clean minutes of waking rest."] * ("resting" not in known)
    notes += ["No night that ended on this day was found."] * ("night" not in known)
    if not all(each.chart for each in tiles):
        notes.append(
            f"A normal range needs {resting.FEWEST_DAYS} such values in the {resting.NORMAL_OVER_DAYS} days before."
        )
    return Section("Rest and night", tiles=tiles, notes=[" ".join(notes)] if notes else [], is_narrow=True)
