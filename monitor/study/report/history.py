"""`history --report`."""

import shlex
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from monitor.core.errors import InputError
from monitor.core.text import printable
from monitor.study.history import patterns, periods, resting
from monitor.study.history.diary import Diary
from monitor.study.history.patterns import Effect, Hours
from monitor.study.history.periods import Period
from monitor.study.report import over_days
from monitor.study.report.episodes import episode_table
from monitor.study.report.history_story import MEASURES, story_of
from monitor.study.report.page import Picture, Section, picture, write_page
from monitor.study.tables import Table, number

MOST_WEARERS = 6
MOST_EPISODES = 10
MOST_MARKER_TEXTS = 20
MOST_DAYS_LISTED = 14
_TRENDS = {
    "hr_bpm": "It tends to rise with illness, alcohol, hard training and short nights.",
    "rmssd_ms": "This is how much one beat differs from the next. It tends to fall when the heart rate rises.",
}
_METHOD = (
    "The score compares each minute with the wearer's own usual day, and follows slow changes in that. So it shows "
    "what stood out within a day, while changes over weeks show in the resting heart rate and RMSSD.",
    "A day's resting values are medians over the calmer half of its clean, waking minutes. A day that has none shows "
    f"those of its night. The normal range holds 95\u00a0% of days like the {resting.NORMAL_OVER_DAYS} before, so "
    "about one day in twenty falls outside it by chance.",
    "A night is a stillness of several hours, in which the heart is slow or which lies in the wearer's usual hours of "
    "sleep. Without movement data it is found only if the heart is slow, so a bad night may then be missing. Its "
    "values are medians over its clean minutes, and may differ a little from a watch's.",
)


def write_report(path: Path, diaries: Sequence[Diary]) -> None:
    """Write each wearer's story, figures and tables into one HTML page."""
    if len(diaries) > MOST_WEARERS:
        raise InputError(
            f"a report holds up to {MOST_WEARERS} wearers, and there are {len(diaries)}; choose with --wearer"
        )
    sections = [
        section._replace(title=f"{diary.wearer}: {section.title}") if len(diaries) > 1 else section
        for diary in diaries
        for section in _sections(diary)
    ]
    title = f"Stress history: {', '.join(each.wearer for each in diaries)}"
    write_page(path, title, [*sections, Section("How to read this", _METHOD)])


def _sections(diary: Diary) -> Iterator[Section]:
    days, hours, effects = periods.periods_of(diary, "day"), patterns.hours_of(diary), patterns.marker_effects(diary)
    yield Section("In short", list(story_of(days, hours, effects)))
    yield _by_the_hour(hours)
    latest = days[-MOST_DAYS_LISTED:]
    tables = [periods.table_of(latest, "day")._replace(title="The latest days"), _commands(latest)]
    yield Section("From day to day", pictures=list(_trends(days)) if len(days) > 1 else (), tables=tables)
    if nights := periods.night_table_of([each for each in days if each.has_night][-MOST_DAYS_LISTED:] or days, "day"):
        pictures = list(_night_trends(days)) if len(nights.rows) > 1 else []
        yield Section("Asleep", pictures=pictures, tables=[nights._replace(title="The latest nights")])
    if diary.episodes:
        largest = sorted(diary.episodes, key=lambda each: -each.size)[:MOST_EPISODES]
        title = f"The {len(largest)} largest of {len(diary.episodes):,}" if len(diary.episodes) > MOST_EPISODES else ""
        dated = [(_spelled(each.start), each) for each in largest]
        markers = [(each.time.timestamp(), each.text) for each in diary.markers]
        yield Section("Episodes", tables=[episode_table(title or "The largest first", dated, markers)])
    if effects:
        yield Section("Markers", tables=[_effect_table(effects)])
    else:
        advice = "No marker recurs yet. Press m on the dashboard to mark moments, such as “coffee” or “meeting”."
        yield Section("Markers", [f"{advice} This section will then show what the score did afterwards."])


def _spelled(moment: datetime) -> str:
    """In two parts, between which alone a phone may break the line."""
    return " ".join(part.replace(" ", "\u00a0") for part in (f"{moment.day} {moment:%b %Y},", f"{moment:%a %H:%M}"))


def _by_the_hour(hours: Hours) -> Section:
    caption = "The mean score of each hour. Grey is an hour with under five minutes of score, and white has no beats."
    if (hours.days[-1] - hours.days[0]).days >= over_days.MOST_DAYS_MAPPED:
        caption += " It shows the last year."
    pictures = [picture("Every day", caption, partial(over_days.score_map, hours=hours), wide=True)]
    if np.isnan(quartiles := patterns.typical_day(hours)).all():
        wanting = f"The typical day appears once an hour has been scored on {patterns.FEWEST_DAYS_AN_HOUR} days."
        return Section("By the hour", [wanting], pictures)
    caption = f"Each hour that was scored on {patterns.FEWEST_DAYS_AN_HOUR} days or more."
    typical = picture("The typical day", caption, partial(over_days.typical_day, quartiles=quartiles), wide=True)
    return Section("By the hour", pictures=[*pictures, typical])


def _trends(days: Sequence[Period]) -> Iterator[Picture]:
    caption = "The time at each level, in physical activity, and without a score for another reason."
    yield picture("Time worn", caption, partial(over_days.time_worn, days=days), wide=True)
    if not any(each.rested_by for each in days):
        return
    for name, (words, unit) in MEASURES.items():
        draw = partial(over_days.resting_trend, days=days, name=name, label=unit)
        yield picture(f"Resting {words}", _TRENDS[name], draw, wide=True)


def _night_trends(days: Sequence[Period]) -> Iterator[Picture]:
    nights = [each._replace(rest=each.night, rested_by="night") for each in days]
    for name, (words, unit) in MEASURES.items():
        draw = partial(over_days.resting_trend, days=nights, name=name, label=unit)
        yield picture(f"Sleeping {words}", "Each night stands at the day on which it ended.", draw, wide=True)


def _commands(days: Sequence[Period]) -> Table:
    whose = f"--wearer {shlex.quote(days[0].wearer)}"
    rows = [
        (str(day), f"stress-monitor analyze {day} {whose} --report {day}.html")
        for day in (each.first_day for each in days)
    ]
    return Table("A closer look at a day", ("Day", "Command"), rows, "Any earlier date works too.", wordy_from=1)


def _effect_table(effects: Sequence[Effect]) -> Table:
    rows = [
        (
            printable(each.text),
            str(each.seen),
            str(each.scored),
            number(each.before, 0),
            number(each.after, 0),
            _verdict(each),
        )
        for each in effects[:MOST_MARKER_TEXTS]
    ]
    note = (
        f"Before and after are the mean scores of the {patterns.BEFORE_S / 60:.0f} minutes before the marker and the "
        f"{patterns.AFTER_S / 60:.0f} minutes after it, for the times that have both. A verdict needs "
        f"{patterns.FEWEST_TIMES} such times on {patterns.FEWEST_MARKED_DAYS} days. The ± is the margin of chance. "
        "A marker that is set when the score is high will be followed by a fall, whatever was done."
    )
    title = "What the score did afterwards"
    if len(effects) > len(rows):
        title += f", for the {len(rows)} most frequent"
    return Table(title, ("Marker", "Seen", "Scored", "Before", "After", "Verdict"), rows, note, wordy_from=5)


def _verdict(effect: Effect) -> str:
    points, margin = effect.change
    if np.isnan(points):
        return "too few to tell"
    if not effect.change.is_clear:
        return "no clear change"
    return f"{'rose' if points > 0 else 'fell'} by {abs(points):.0f}\u00a0±\u00a0{max(margin, 1):.0f}"
