"""The outcome of a calibration: a baseline, and how well the wearer's rest and task separate."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from monitor.core.intervals import Floats, Intervals
from monitor.core.reading import QUANTITIES
from monitor.core.settings import EngineSettings
from monitor.engine.scoring.baseline import Baseline, baseline_of
from monitor.engine.scoring.calibration import personalised
from monitor.engine.scoring.features import FEATURES, minute_features, to_features, to_indices
from monitor.engine.scoring.model import bundled_model
from monitor.study.tables import Table, number
from monitor.study.validation.fitting import score_of
from monitor.study.validation.statistics import auc

CLEAR_AUC = 0.9
log = logging.getLogger(__name__)


class Calibration(NamedTuple):
    """This class holds a calibration's new baseline, and the table that is shown to the wearer."""

    baseline: Baseline
    table: Table


def calibrate(rest: Intervals, task: Intervals | None, engine: EngineSettings) -> Calibration:
    """Return a baseline from the rest, with personal weights if the task has a clean minute, and a table of it."""
    baseline, clean = baseline_of(rest, engine), engine.clean
    shown = {name: QUANTITIES[name] for name in bundled_model().weights}
    at_task = _clean_minutes(task, clean) if task and not task.made_up else np.zeros(0)
    if len(at_task) == 0:
        if task:
            log.warning("the task has no clean minute, so the general weights stay")
        rows = [(each.heading, each.show(baseline.indices[name])) for name, each in shown.items()]
        return Calibration(baseline, Table(f"Baseline, from {baseline.minutes:.1f} minutes", ("", "Rest"), rows))

    at_rest, reference = _clean_minutes(rest, clean), to_features(baseline.indices)
    baseline = personalised(baseline, at_task, bundled_model())
    task_indices = to_indices(at_task.mean(axis=0))
    table: list[Sequence[str]] = [
        (
            each.heading,
            each.show(baseline.indices[name]),
            each.show(task_indices[name]),
            number(auc(*(minutes[:, FEATURES.index(name)] for minutes in (at_rest, at_task)))),
        )
        for name, each in shown.items()
    ]
    own_model = replace(bundled_model(), weights=dict(baseline.weights or {}))
    for label, model in (("Score, general weights", bundled_model()), ("Score, your weights", own_model)):
        scores = [score_of(minutes - reference, model) for minutes in (at_rest, at_task)]
        table.append((label, *(f"{np.median(each):.0f}" for each in scores), number(auc(*scores))))
    clear = auc(*scores) >= CLEAR_AUC and np.median(scores[1]) >= 50
    verdict = (
        "Your rest and task separate well."
        if clear
        else "Your rest and task differ little, so the score may miss your stress."
    )
    note = f"{verdict} An AUC of 0.5 is chance. These are the beats it learned from, so other days will do less well."
    return Calibration(baseline, Table("Your rest and task", ("", "Rest", "Task", "AUC"), table, note))


def _clean_minutes(intervals: Intervals, clean: str) -> Floats:
    features = minute_features(intervals.rr_ms, intervals.gap_s, clean, intervals.kept)
    return features[~np.isnan(features[:, 0])]
