"""Episodes: the time around each alert for which the score stayed high."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from monitor.core.intervals import Floats
from monitor.core.settings import AlertSettings

if TYPE_CHECKING:  # Cached summaries hold episodes, and are read without the engine.
    from monitor.study.analysis.hindsight import Hindsight

LOOKS_BACK_S = 60.0  # The minute that raised an alert.
CALM_S = 120.0  # After its last alert, an episode goes on through a dip that is shorter than this,
LONGEST_BREAK_S = 300.0  # and through such a time without a score.
RECOVERY_BREAK_S = 60.0  # A longer time without a score leaves a recovery unknown.


class Episode(NamedTuple):
    start_s: float
    length_s: float
    peak: float
    recovery_s: float | None  # From its end until the level is low.
    size: float  # The score above low, summed over its minutes.
    rise_pct: float  # The largest, which tells episodes apart where their scores all peak near 100.


class _Rise(NamedTuple):
    first: int
    high_from: float  # A sensitive alert can start below the high level.


def episodes_of(hindsight: "Hindsight", alerts: AlertSettings) -> list[Episode]:
    """Those whose first alert starts in the stretch, in order and in beat time."""
    readings = hindsight.readings
    scores = np.where(np.isnan(hindsight.scores), readings["score_fast"], hindsight.scores)
    time_s, rises_pct, scores = (
        each[~np.isnan(scores)] for each in (readings["elapsed_s"], readings["rise_pct"], scores)
    )
    rises, alert_ends = [], [0]
    for began_s, ended_s in hindsight.alerts_s():
        own = slice(alert_ends[-1], int(np.searchsorted(time_s, began_s, side="right")))
        first, high_from = _rise(time_s[own], scores[own], alerts.high_from)
        rises.append(_Rise(own.start + first, high_from))
        alert_ends.append(int(np.searchsorted(time_s, ended_s, side="right")))
    next_rises = [*(each.first for each in rises[1:]), len(scores)]
    return [
        _episode(time_s[first:until], scores[first:until], rises_pct[first:until], alert_end - first, high_from, alerts)
        for (first, high_from), alert_end, until in zip(rises, alert_ends[1:], next_rises, strict=False)
    ]


def _rise(time_s: Floats, scores: Floats, high_from: float) -> _Rise:
    """Where the high stretch began that raised an alert. The beats run from the alert before to this one's start."""
    top = int(np.where(time_s >= time_s[-1] - LOOKS_BACK_S, scores, -1).argmax())
    high_from = min(high_from, float(scores[top]))
    is_apart = (scores[:top] < high_from) | (np.diff(time_s[: top + 1]) > RECOVERY_BREAK_S)
    return _Rise(int(np.flatnonzero(is_apart).max(initial=-1)) + 1, high_from)


def _episode(
    time_s: Floats, scores: Floats, rises_pct: Floats, alert_end: int, high_from: float, alerts: AlertSettings
) -> Episode:
    """The beats run from its start to that of the next."""
    steps_s, highs = np.diff(time_s, prepend=time_s[0]), np.flatnonzero(scores >= high_from)
    follows_break = steps_s > RECOVERY_BREAK_S
    scored_s = np.where(follows_break, 0.0, steps_s)
    calm_s, long_breaks = np.cumsum(scored_s * (scores < alerts.end_below)), np.cumsum(steps_s > LONGEST_BREAK_S)
    is_apart_from_next = (np.diff(calm_s[highs]) >= CALM_S) | (np.diff(long_breaks[highs]) > 0)
    last = int(highs[np.append(is_apart_from_next & (highs[1:] >= alert_end), True).argmax()])
    own, after = slice(last + 1), slice(last + 1, None)
    settled = last + 1 + np.flatnonzero((scores[after] < alerts.moderate_from) | follows_break[after])
    has_recovered = len(settled) > 0 and not follows_break[settled[0]]
    return Episode(
        start_s=float(time_s[0]),
        length_s=float(time_s[last] - time_s[0]),
        peak=float(scores[own].max()),
        recovery_s=float(time_s[settled[0]] - time_s[last]) if has_recovered else None,
        size=float(scored_s[own] @ (scores[own] - alerts.moderate_from).clip(min=0)) / 60,
        rise_pct=float(np.fmax.reduce(rises_pct[time_s <= time_s[last] + LOOKS_BACK_S / 2])),
    )
