"""An account in steps of five minutes, which is what every chart of a day shows."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from monitor.core.reading import Status
from monitor.session.spans import ALERT, KINDS, STEP_S, Spans, kinds_of
from monitor.session.timeline import DAY_S

# Profiles store this layout, so a change needs a new field there.
STEP = np.dtype(
    [
        ("from_s", "<f8"),  # When its first beat began,
        ("to_s", "<f8"),  # and its last one ended.
        ("offset_s", "<i4"),
        ("seconds", "<f4", len(KINDS)),
        ("score_sum", "<f4"),  # Of the fast score,
        ("scored_s", "<f4"),  # over this time.
        ("beats", "<f4"),  # Those whose signal was sound,
        ("beats_s", "<f4"),  # and their time.
        ("alert_s", "<f4"),
    ]
)
Steps: TypeAlias = NDArray[Any]
_SUMS = ("seconds", "score_sum", "scored_s", "beats", "beats_s", "alert_s")


def steps_of(spans: Spans, earlier: bytes = b"") -> Steps:
    """Add spans up to steps, in order of time, together with any steps that were saved."""
    parts, seconds, is_sound = np.zeros(len(spans), STEP), spans["seconds"], spans["status"] != Status.POOR_SIGNAL
    parts["from_s"], parts["to_s"], parts["offset_s"] = spans["start_s"], spans["start_s"] + seconds, spans["offset_s"]
    parts["seconds"][np.arange(len(spans)), kinds_of(spans["level"].astype(np.intp), spans["status"])] = seconds
    parts["score_sum"], parts["scored_s"] = spans["score_sum"], seconds * (spans["status"] == Status.OK)
    parts["beats"], parts["beats_s"] = spans["beats"] * is_sound, seconds * is_sound
    parts["alert_s"] = seconds * (spans["marks"] & ALERT > 0)
    parts = np.concatenate([np.frombuffer(earlier, STEP, len(earlier) // STEP.itemsize), parts])
    numbers = _middles_s(parts) // STEP_S
    order = np.argsort(numbers, kind="stable")
    parts, firsts = parts[order], np.flatnonzero(np.diff(numbers[order], prepend=-np.inf))
    steps = parts[firsts]
    steps["from_s"], steps["to_s"] = (
        np.minimum.reduceat(parts["from_s"], firsts),
        np.maximum.reduceat(parts["to_s"], firsts),
    )
    for name in _SUMS:
        steps[name] = np.add.reduceat(parts[name], firsts)
    return steps


def day_numbers(steps: Steps) -> NDArray[np.int64]:
    """Return the day of each step, counted from 1970."""
    return np.asarray((_middles_s(steps) + steps["offset_s"]) // DAY_S, np.int64)


def _middles_s(steps: Steps) -> NDArray[np.float64]:
    return np.asarray((steps["from_s"] + steps["to_s"]) / 2)
