"""A wearer's weeks and months: the page's view of them, and `history --report`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import numpy as np

from monitor.core.errors import InputError
from monitor.core.text import counted, counted_time, printable
from monitor.session.account import Totals
from monitor.study.history import patterns, periods, resting
from monitor.study.history.answers import Tally, causes_in
from monitor.study.history.diary import Diary
from monitor.study.history.patterns import Effect, Hours
from monitor.study.history.periods import Period
from monitor.study.report import episodes
from monitor.study.report.day import KIND_LABELS, day_value
from monitor.study.report.episodes import answerable_rows
from monitor.study.report.history_story import MEASURES, story_of
from monitor.study.report.page import Drawing, Page, Section, write_page
from monitor.study.tables import Table, number
from monitor.views.charts import HOUR_S, HourMap, Quartiles, TimeWorn, Trend, TypicalDay

MOST_WEARERS = 6
MOST_EPISODES = 10
MOST_MARKER_TEXTS = 20
MOST_DAYS_LISTED = 14
MOST_DAYS_MAPPED = 366
_TRENDS = {
    "hr_bpm": "It tends to rise with illness, alcohol, hard training and short nights.",
    "rmssd_ms": "This is how much one beat differs from the next. It tends to fall when the heart rate rises.",
}
METHOD = (
    "The score compares each minute with the wearer's own usual day, and follows slow changes in that. So it shows "
    "what stood out within a day, while changes over weeks show in the resting heart rate and RMSSD.",
    "A day's resting values are medians over the calmer half of its clean, waking minutes. A day that has none shows "
    f"those of its night. The normal range holds 95\u00a0% of days like the {resting.NORMAL_OVER_DAYS} before, so "
    "about one day in twenty falls outside it by chance.",
    "A night is a stillness of several hours, in which the heart is slow or which lies in the wearer's usual hours of "
    "sleep. Without movement data it is found only if the heart is slow, so a bad night may then be missing. Its "
    "values are medians over its clean minutes, and may differ a little from a watch's.",
)


def write_report(path: Path, diaries: Sequence[Diary], command_for: Callable[[str, date], str] | None) -> None:
    """Write each wearer's history into one file. It offers a command for each day, if there is one."""
    if len(diaries) > MOST_WEARERS:
        raise InputError(
            f"a report holds up to {MOST_WEARERS} wearers, and there are {len(diaries)}; choose with --wearer"
        )
    sections: list[Section] = []
    for diary in diaries:
        days = periods.periods_of(diary, "day")
        own = [*history_sections(diary, days, patterns.hours_of(diary), MOST_DAYS_LISTED)]
        own += [_commands(days[::-1][:MOST_DAYS_LISTED], command_for)] if command_for else []
        sections += (each._replace(title=f"{diary.wearer}: {each.title}") if len(diaries) > 1 else each for each in own)
    title = f"Stress history: {', '.join(each.wearer for each in diaries)}"
    write_page(path, Page(title, [*sections, Section("How to read this", notes=METHOD)]))


def history_sections(diary: Diary, days: Sequence[Period], hours: Hours, most_listed: int) -> Iterator[Section]:
    """Yield the sections on some of a diary's days, which follow each other."""
    first, last = days[0].first_day, days[-1].first_day
    hours, markers = hours.between(first, last), [each for each in diary.markers if first <= each.time.date() <= last]
    effects = patterns.marker_effects(replace(diary, markers=markers))
    yield _by_the_hour(hours)
    yield Section("In short", list(story_of(days, hours, effects)))
    table = periods.table_of(days[::-1][:most_listed], "day")._replace(title="The latest days")
    yield Section("From day to day", drawings=list(_trends(days)) if len(days) > 1 else (), tables=[table])
    if nights := periods.night_table_of([each for each in days[::-1] if each.has_night][:most_listed] or days, "day"):
        drawings = list(_night_trends(days)) if len(nights.rows) > 1 else []
        yield Section("Asleep", drawings=drawings, tables=[nights._replace(title="The latest nights")])
    yield from _episodes(diary, first, last)
    if effects:
        yield Section("Markers", tables=[_effect_table(effects)])
    else:
        advice = "No marker recurs yet. Mark moments with the same word each time, such as “coffee” or “meeting”."
        yield Section("Markers", [f"{advice} This section will then show what the score did afterwards."])


def _episodes(diary: Diary, first: date, last: date) -> Iterator[Section]:
    if not (own := [each for each in diary.episodes if first <= each.day <= last]):
        return
    largest = sorted(own, key=lambda each: -each.size)[:MOST_EPISODES]
    rows = answerable_rows(diary, [(_spelled(each.start), each) for each in largest])
    answers = [diary.answer_to[each] for each in own if each in diary.answer_to]
    words = [f"These are the {len(largest)} largest of {len(own):,} episodes."] * (len(own) > len(largest))
    if (tally := Tally.of(answers)).answered:
        share = f"{tally.confirmed} of them ({100 * tally.confirmed / tally.answered:.0f}\u00a0%)"
        words.insert(
            0, f"You have given an answer on {counted(tally.answered, 'episode')}, and felt stress in {share}."
        )
    else:
        words.insert(0, "Only you know whether these were stress. On the page you can say so, and add what it was.")
    recurring = [
        (
            printable(each.text),
            str(each.episodes),
            f"{each.tally.confirmed} of {each.tally.answered}" if each.tally.answered else "–",
        )
        for each in causes_in(answers)[:MOST_MARKER_TEXTS]
        if each.episodes > 1
    ]
    tables = [
        Table("What recurs in your answers", ("Words", "Episodes", "Felt stress"), recurring, wordy_from=3)
    ] * bool(recurring)
    linked = [row._replace(day=each.day) for row, each in zip(rows, largest, strict=True)]
    yield Section("Episodes", [" ".join(words)], episodes=linked, tables=tables, notes=[episodes.NOTE])


def _spelled(moment: datetime) -> str:
    """In two parts, between which alone a phone may break the line."""
    return " ".join(part.replace(" ", "\u00a0") for part in (f"{moment.day} {moment:%b %Y},", f"{moment:%a %H:%M}"))


def _by_the_hour(hours: Hours) -> Section:
    caption = "The mean score of each hour. A hollow cell has under five minutes of score, and an empty one no beats."
    mapped = hours.between(date.fromordinal(hours.days[-1].toordinal() - MOST_DAYS_MAPPED + 1), hours.days[-1])
    caption += " It shows the last year." * (len(mapped.days) < len(hours.days))
    scores = np.where(mapped.worn_s > 0, np.nan_to_num(np.rint(mapped.scores), nan=-1).astype(int), np.array(None))
    drawings = [Drawing("Every day", caption, HourMap([str(each) for each in mapped.days], scores.tolist()))]
    if np.isnan(quartiles := patterns.typical_day(hours)).all():
        wanting = f"The typical day appears once an hour has been scored on {patterns.FEWEST_DAYS_AN_HOUR} days."
        return Section("By the hour", drawings=drawings, notes=[wanting])
    typical = [
        Quartiles(HOUR_S * hour, *each) for hour, each in enumerate(quartiles.T.round(1).tolist()) if each[0] >= 0
    ]
    caption = f"Each hour that was scored on {patterns.FEWEST_DAYS_AN_HOUR} days or more."
    return Section("By the hour", drawings=[*drawings, Drawing("The typical day", caption, TypicalDay(typical))])


def _trends(days: Sequence[Period]) -> Iterator[Drawing]:
    hours = [[round(seconds / HOUR_S, 2) for seconds in each.totals.seconds.values()] for each in days]
    worn = TimeWorn([str(each.first_day) for each in days], hours, [_in_words(each.totals) for each in days])
    yield Drawing("Time worn", "", worn)
    rests = [each for each in days if each.rested_by]
    for name, (words, unit) in MEASURES.items() if rests else ():
        values = [
            day_value(each.first_day, each.rest[name], unit, is_night=each.rested_by == "night") for each in rests
        ]
        yield Drawing(f"Resting {words}", _TRENDS[name], Trend(worn.dates[0], worn.dates[-1], unit, values))


def _in_words(totals: Totals) -> str:
    return " · ".join(f"{KIND_LABELS[kind]} {counted_time(each)}" for kind, each in totals.seconds.items() if each)


def _night_trends(days: Sequence[Period]) -> Iterator[Drawing]:
    for name, (words, unit) in MEASURES.items():
        values = [day_value(each.first_day, each.night[name], unit, is_night=True) for each in days if each.has_night]
        trend = Trend(str(days[0].first_day), str(days[-1].first_day), unit, values)
        yield Drawing(f"Sleeping {words}", "Each night stands at the day on which it ended.", trend)


def _commands(days: Sequence[Period], command_for: Callable[[str, date], str]) -> Section:
    rows = [(str(each.first_day), command_for(each.wearer, each.first_day)) for each in days]
    note = "Any earlier date works too. On the page that `stress-monitor view` opens, every day is a link."
    return Section("A closer look at a day", tables=[Table("", ("Day", "Command"), rows, note, wordy_from=1)])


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
