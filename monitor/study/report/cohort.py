"""The HTML report of `validate --report`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from monitor.study.analysis.protocol import REST, STRESS
from monitor.study.report.figures import GREY, figure
from monitor.study.report.page import Page, Section, write_page
from monitor.study.report.study import people_across
from monitor.study.validation.comparison import Validation
from monitor.study.validation.measures import HEART_RATE_ALONE, MEASURES
from monitor.study.validation.tables import tables_of

ROC_SETS = {
    "The score, and heart rate alone": ("score", HEART_RATE_ALONE),
    "The method's indices, as they are": ("gini_sequential", "porta_pct", "dfa_alpha1", "theil_1", "rmssd_ms"),
}
CHANGES_SHOWN = ("score", "hr_bpm", "rmssd_ms", "gini_sequential", "dfa_alpha1", "theil_1")


def write_report(path: Path, validation: Validation) -> None:
    """Write a validation's findings, ROC curves, changes by person and statistics as one HTML page."""
    others = list(validation.minutes)[1:]
    sections = [Section("What was found", list(_findings(validation)))]
    for condition in [STRESS] if STRESS in others else others[:1]:
        caption = "A curve below the diagonal belongs to a value that falls."
        curves = [
            figure(title, caption, partial(_roc, validation, condition, names)) for title, names in ROC_SETS.items()
        ]
        changes = [
            figure(
                MEASURES[name].label,
                _rise_caption(validation, condition, name),
                partial(_changes, validation, condition, name),
            )
            for name in CHANGES_SHOWN
        ]
        sections += [
            Section(f"ROC curves, {condition} against rest", figures=curves),
            Section("Each person's change", figures=changes),
        ]
    sections.append(Section("Statistics", tables=list(tables_of(validation))))
    write_page(path, Page(f"Validation on {len(validation.people)} people", sections))


def _findings(validation: Validation) -> Iterator[str]:
    for condition in list(validation.minutes)[1:]:
        score, alone = (validation.measures[name].against_rest[condition].roc for name in ("score", HEART_RATE_ALONE))
        if score and alone:
            interval = (
                f" (95\u00a0% interval {score.auc_low:.2f} to {score.auc_high:.2f})"
                if np.isfinite(score.auc_low)
                else ""
            )
            yield (
                f"The score tells {condition} from rest with a ROC area of {score.auc:.3f}{interval}. "
                f"The change in heart rate alone reaches {alone.auc:.3f}."
            )
    yield "All windows are 60 s long. None overlaps its baseline, and nobody is scored by weights fitted on them."


def _rise_caption(validation: Validation, condition: str, name: str) -> str:
    paired = validation.measures[name].against_rest[condition].paired
    return f"It rose (orange) in {paired.rose} of {paired.people} people. The black line joins the means."


def _roc(validation: Validation, condition: str, names: tuple[str, ...], axes: Axes) -> None:
    for name in names:
        if roc := validation.measures[name].against_rest[condition].roc:
            axes.plot(roc.false_rates, roc.true_rates, label=f"{MEASURES[name].label}, {roc.auc:.2f}")
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8, linestyle=":")
    axes.set(xlabel="1 − specificity", ylabel="Sensitivity")
    axes.legend(loc="lower right" if "score" in names else "upper left", handlelength=1)


def _changes(validation: Validation, condition: str, name: str, axes: Axes) -> None:
    by_person = validation.measures[name].by_person
    pairs = np.column_stack([by_person[REST], by_person[condition]])
    people_across(axes, [REST, condition], pairs[np.isfinite(pairs).all(axis=1)], MEASURES[name].heading)
