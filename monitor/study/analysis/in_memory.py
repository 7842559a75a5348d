"""`monitor.analyze`: the analysis of beats that are in no file."""

from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals, refuse_seconds
from monitor.core.settings import EngineSettings, Settings
from monitor.core.signals import SIGNALS
from monitor.engine.received import all_received
from monitor.engine.scoring.baseline import Baseline
from monitor.engine.stream.stream import checked
from monitor.formats.checks.fake_intervals import marked_if_made_up
from monitor.session.wearer import Wearer
from monitor.study.analysis.indices import Method
from monitor.study.analysis.playback import readings_of
from monitor.study.analysis.results import Subject, result_of


def analyze(
    rr_ms: ArrayLike,
    gap_s: ArrayLike | None = None,
    *,
    clean: str = "auto",
    baseline: Baseline | None = None,
    movement: ArrayLike | None = None,
    walking: ArrayLike | None = None,
    kept: ArrayLike | None = None,
) -> dict[str, Any]:
    """Every index of the intervals as a whole, with the fields of `stress-monitor analyze --json`.

    `kept` is as in `Intervals`, and the other arguments are as for a `Monitor`. A value that is not defined is None,
    and `notes` says why. No configuration or profile is read. Raises InputError, naming the cause.
    """
    rr_ms, gap_s = checked(rr_ms, gap_s)
    if len(rr_ms) == 0:
        raise InputError("rr_ms holds no intervals")
    if not isinstance(baseline, Baseline | None):
        raise InputError("baseline must be a Baseline or None; see Baseline.from_intervals")
    refuse_seconds(rr_ms)
    received = all_received(rr_ms, gap_s, {"movement": movement, "walking": walking, "kept": kept})
    signals: dict[str, Any] = {name: received[name] for name in SIGNALS if not np.isnan(received[name]).all()}
    intervals = marked_if_made_up(Intervals(rr_ms=rr_ms, gap_s=gap_s, kept=np.array(received["is_kept"]), **signals))
    settings = Settings(engine=EngineSettings(clean=cast("Any", clean)))
    readings = readings_of(intervals, Wearer("analysis", settings, baseline))
    result = result_of(
        "", intervals, readings, Method(settings.engine), settings.alerts, subject=Subject(baseline=baseline)
    )
    return result.record(result.stretches[0]) | {"file": None}
