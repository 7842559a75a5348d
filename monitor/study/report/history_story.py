"""A wearer's days in plain words. Nothing is claimed from too few of them."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from monitor.core.text import counted, counted_time, printable
from monitor.session.account import Totals
from monitor.study.history import patterns
from monitor.study.history.patterns import Effect, Hours
from monitor.study.history.periods import Period
from monitor.study.history.resting import FEWEST_DAYS, NORMAL_OVER_DAYS, Compared

MEASURES = {"hr_bpm": ("heart rate", "bpm"), "rmssd_ms": ("RMSSD", "ms")}
MOST_EFFECTS_TOLD = 3


def spelled(day: date) -> str:
    """Format a day as "Mon 2 Mar 2026"."""
    return f"{day:%a} {day.day} {day:%b %Y}"


def story_of(days: Sequence[Period], hours: Hours, effects: Sequence[Effect]) -> Iterator[str]:
    """Yield paragraphs on the time worn, the levels, the last rest and night, and the patterns that are clear."""
    first, last = spelled(days[0].first_day), spelled(days[-1].first_day)
    when = f"on {len(days):,} days from {first} to {last}" if len(days) > 1 else f"on {first}"
    totals = Totals.sum(each.totals for each in days)
    yield f"The strap was worn for {counted_time(totals.worn_s)} {when}."
    if not totals.scored_s:
        yield "None of that time has a score, which needs a minute of true, clean beats without walking."
        return
    shares = [f"{level} for {100 * seconds / totals.scored_s:.0f}\u00a0%" for level, seconds in totals.level_s.items()]
    yield (
        f"Stress was {shares[0]}, {shares[1]} and {shares[2]} of the {counted_time(totals.scored_s)} that had a score, "
        f"with {counted(totals.episodes, 'episode') if totals.episodes else 'no episode'}."
    )
    if rested := [each for each in days if each.rested_by == "day"]:
        yield _against_normal(f"At rest on {spelled(rested[-1].first_day)}", rested[-1].rest, "days")
    if slept := [each for each in days if each.has_night]:
        yield _against_normal(f"In the night that ended on {spelled(slept[-1].first_day)}", slept[-1].night, "nights")
    yield _by_the_hour(hours)
    for each in [each for each in effects if each.change.is_clear][:MOST_EFFECTS_TOLD]:
        yield (
            f"In the half hour after “{printable(each.text)}” the score was about {abs(each.change.points):.0f} points "
            f"{'higher' if each.change.points > 0 else 'lower'} than just before, over {counted(each.scored, 'time')} "
            f"on {each.days} days. That does not prove it the cause."
        )


def _by_the_hour(hours: Hours) -> str:
    excesses, enough = patterns.hour_excesses(hours), patterns.FEWEST_DAYS_FOR_A_CLAIM
    if len(excesses) < 2:
        return f"These are too few days to say what is typical. That takes {enough} or more that share some hours."
    has_others = np.isfinite(hours.scores).any(axis=0).sum() > len(excesses)
    among = f" Hours that were scored on fewer than {enough} days are not judged." if has_others else ""
    if (hour := patterns.tensest_hour(excesses)) is None:
        return f"Of the {len(excesses)} hours that could be compared, none was clearly tenser than the rest.{among}"
    return (
        f"The tensest time was from {hour:02}:00 to {hour + 1:02}:00, when the score was about "
        f"{excesses[hour].points:.0f} points above the rest of the day.{among}"
    )


def _against_normal(when: str, measures: dict[str, Compared], kind: str) -> str:
    clauses = []
    for name, (words, unit) in MEASURES.items():
        measure = measures[name]
        place = "within" if measure.verdict == "normal" else measure.verdict
        value, lowest, highest = measure.shown()
        normal = f", {place} the normal {lowest} to {highest}" if place else ""
        clauses.append(f"{words} was {value}\u00a0{unit}{normal}")
    if measures["hr_bpm"].verdict:
        return f"{when}, {clauses[0]}; {clauses[1]}."
    needs = f"A normal range needs {FEWEST_DAYS} {kind} among the {NORMAL_OVER_DAYS} before."
    return f"{when}, {clauses[0]} and {clauses[1]}. {needs}"
