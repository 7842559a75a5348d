"""Many recordings as one study: who is in it, how good their signal is, and each condition side by side."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from monitor.core.intervals import Floats
from monitor.core.text import clock_face, counted, printable
from monitor.study.analysis.results import GENERAL, Result
from monitor.study.report.figures import BLUE, ORANGE, figure
from monitor.study.report.page import Section
from monitor.study.tables import Table, number

COMPARED = ("score", "hr_change_pct", "hr_bpm", "rmssd_ms", "sdnn_ms", "gini_sequential", "dfa_alpha1")
DRAWN = 3  # Of those.
MOST_CONDITIONS = 12
DOUBTFUL_FROM_PCT = 5.0  # Of the beats corrected, or of the time lost.

Records = dict[str, dict[str, list[dict[str, Any]]]]  # By person, and then by condition.


def study_sections(results: Sequence[Result]) -> Iterator[Section]:
    """Yield the sections on a study as a whole. Every figure is from the rows of `analyze --csv`."""
    records = _by_person(results)
    counts = Counter(condition for own in records.values() for condition in own)
    common = {name for name, _ in counts.most_common(MOST_CONDITIONS)}
    conditions = [each for each in counts if each in common]
    yield Section("Who is in it", list(_summary(results, records, counts)), tables=[_quality(results)])
    values = {name: _means(records, conditions, name) for name in COMPARED}
    values = {name: each for name, each in values.items() if not np.isnan(each).all()}
    if not values:
        return
    caption = "A line for each person, orange if it ends higher than it begins. The black line joins the means."
    figures = [
        figure(
            GENERAL[name].label,
            caption,
            partial(people_across, conditions=conditions, values=each, label=GENERAL[name].heading),
        )
        for name, each in list(values.items())[: DRAWN * (len(conditions) > 1)]
    ]
    notes = [f"These are the {len(conditions)} most common of {len(counts)} segments."] * (
        len(counts) > len(conditions)
    )
    yield Section("The conditions", notes, figures=figures, tables=[_side_by_side(conditions, values, counts)])
    each_person = [_each_person(records, conditions, *each) for each in list(values.items())[:2]]
    yield Section("Each person", tables=each_person)


def _by_person(results: Sequence[Result]) -> Records:
    """A file without segments is one condition, which its name may give."""
    records: Records = {}
    for result in results:
        own = records.setdefault(result.subject.participant or result.title, {})
        for stretch in result.stretches[1:] or result.stretches:
            condition = stretch.name if len(result.stretches) > 1 else result.subject.condition or stretch.name
            own.setdefault(printable(condition), []).append(result.record(stretch))
    return records


def _means(records: Records, conditions: Sequence[str], name: str) -> Floats:
    """Return a row for each person, with their value in each condition. Repeats count by their length."""

    def mean_of(repeats: Sequence[dict[str, Any]]) -> float:
        known = [(each[name], each["duration_s"]) for each in repeats if each[name] is not None]
        return (
            float(np.average([value for value, _ in known], weights=[each for _, each in known])) if known else np.nan
        )

    return np.array([[mean_of(own.get(each, ())) for each in conditions] for own in records.values()])


def _summary(results: Sequence[Result], records: Records, counts: Counter[str]) -> Iterator[str]:
    people = "1 person" if len(records) == 1 else f"{len(records):,} people"
    yield f"{counted(len(results), 'recording')} of {people}, with {counted(len(counts), 'condition')}."
    if doubtful := [each.subject.participant or each.title for each in results if _doubts(each)]:
        yield f"Look at the beats of {', '.join(dict.fromkeys(doubtful))} before you trust their values."
    if any(each.subject.baseline is None for each in results):
        yield "No rest was named, so the scores are against a baseline that is learned on the way; see --baseline-from."


def _lost_pct(result: Result) -> float:
    return float(
        100 * sum(to_s - from_s for from_s, to_s in result.gaps_s()) / result.record(result.stretches[0])["duration_s"]
    )


def _doubts(result: Result) -> list[str]:
    doubts = {
        "many corrected beats": not result.stretches[0].values["corrected_pct"] < DOUBTFUL_FROM_PCT,
        "much lost time": _lost_pct(result) >= DOUBTFUL_FROM_PCT,
        "no true intervals": result.intervals.made_up,
        "a warning on reading": bool(result.intervals.warnings),
    }
    return [text for text, holds in doubts.items() if holds]


def _quality(results: Sequence[Result]) -> Table:
    rows = []
    for result in results:
        whole, totals = result.record(result.stretches[0]), result.stretches[0].account.totals()
        shares = whole["corrected_pct"], _lost_pct(result), 100 * totals.scored_s / whole["duration_s"]
        by_hand = [counted(count, "correction") + " by hand"] if (count := result.intervals.corrections) else []
        rows.append(
            (
                result.subject.participant or "",
                Path(result.file).name,
                clock_face(whole["duration_s"]),
                *(number(each, 1) for each in shares),
                ", ".join([*(_doubts(result) or ["good"]), *by_hand]),
            )
        )
    return Table(
        "",
        ("Person", "File", "Length", "Corrected, %", "Lost, %", "Scored, %", "Signal"),
        rows,
        "Corrected is a share of the beats, and the others are shares of the time. "
        f"A signal is good if under {DOUBTFUL_FROM_PCT:g}\u00a0% is corrected, and as little is lost.",
        wordy_from=6,
        links=[f"beats?file={place}" for place in range(len(results))],
    )


def _side_by_side(conditions: Sequence[str], values: dict[str, Floats], counts: Counter[str]) -> Table:
    def cell(name: str, condition: str, column: Floats) -> str:
        known, show = column[~np.isnan(column)], GENERAL[name].show
        spread = f" ± {show(known.std(ddof=1))}" if len(known) > 1 else ""
        return (
            f"{show(known.mean())}{spread}{f' ({len(known)})' * (len(known) < counts[condition])}"
            if len(known)
            else "–"
        )

    rows = [(GENERAL[name].heading, *map(partial(cell, name), conditions, each.T)) for name, each in values.items()]
    note = "Mean ± SD over people, whose number is in brackets where some have no value."
    return Table("", ("", *conditions), [("People", *(str(counts[each]) for each in conditions)), *rows], note)


def _each_person(records: Records, conditions: Sequence[str], name: str, values: Floats) -> Table:
    rows = [(person, *map(GENERAL[name].show, row)) for person, row in zip(records, values, strict=True)]
    return Table(GENERAL[name].heading, ("Person", *conditions), rows)


def people_across(axes: Axes, conditions: Sequence[str], values: Floats, label: str) -> None:
    """Plot each person's row of values across the conditions, and the means."""
    places = np.arange(len(conditions))
    for row in values:
        if (is_known := ~np.isnan(row)).any():
            colour = ORANGE if row[is_known][-1] > row[is_known][0] else BLUE
            axes.plot(places[is_known], row[is_known], ".-", color=colour, linewidth=0.8, markersize=4, alpha=0.6)
    axes.plot(places, np.ma.masked_invalid(values).mean(axis=0), "o-", color="black", linewidth=2)
    axes.set(xlim=(-0.25, len(conditions) - 0.75), ylabel=label)
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if len(conditions) > 3 else {}
    axes.set_xticks(places, [each[:20] for each in conditions], **slant)
