"""Episodes: the time around each alert for which the score stayed high."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from monitor.core.intervals import Floats
from monitor.core.settings import AlertSettings

if TYPE_CHECKING:  # Cached summaries hold episodes, and are read without the engine.
    from monitor.study.hindsight import Hindsight

LOOKS_BACK_S = 60.0  # The minute that raised an alert.
CALM_S = 120.0  # As in the engine, an episode goes on through a dip that is shorter than this,
LONGEST_BREAK_S = 300.0  # and through such a time without a score.
RECOVERY_BREAK_S = 60.0  # A longer time without a score leaves a recovery unknown.


class Episode(NamedTuple):
    start_s: float
    length_s: float
    peak: float
    recovery_s: float | None  # From its end until the level is low.
    size: float  # The score above low, summed over its minutes.


def episodes_of(hindsight: "Hindsight", alerts: AlertSettings) -> list[Episode]:
    """One for each alert that starts in the stretch, in order and in beat time."""
    readings = hindsight.readings
    scores = np.where(np.isnan(hindsight.scores), readings["score_fast"], hindsight.scores)
    time_s, scores = readings["elapsed_s"][~np.isnan(scores)], scores[~np.isnan(scores)]
    spans = np.searchsorted(time_s, _alerts_s(hindsight), side="right").reshape(-1, 2).tolist()
    earliest = [0, *(ended for _, ended in spans)]
    rises = [
        _rise(time_s, scores, each, began, alerts.high_from) for each, (began, _) in zip(earliest, spans, strict=False)
    ]
    untils = [*(first for first, _ in rises[1:]), len(scores)]
    return [
        _episode(time_s[first:until], scores[first:until], ended - first, threshold, alerts)
        for (first, threshold), (_, ended), until in zip(rises, spans, untils, strict=False)
    ]


def _alerts_s(hindsight: "Hindsight") -> list[tuple[float, float]]:
    time_s, starts = hindsight.readings["elapsed_s"], np.flatnonzero(hindsight.alert_starts)
    lasts = np.flatnonzero(hindsight.readings["alert"] & np.diff(hindsight.readings["alert"], append=False))
    return list(zip(time_s[starts].tolist(), time_s[lasts[np.searchsorted(lasts, starts)]].tolist(), strict=True))


def _rise(time_s: Floats, scores: Floats, earliest: int, began: int, high_from: float) -> tuple[int, float]:
    """The first beat of the high stretch that raised an alert, and the score that counts as high for it."""
    looked = min(max(int(np.searchsorted(time_s, time_s[began - 1] - LOOKS_BACK_S)), earliest), began - 1)
    top = looked + int(scores[looked:began].argmax())
    threshold = min(high_from, float(scores[top]))  # A sensitive alert can start below the high level.
    before = slice(min(earliest, top), top)
    stops = (scores[before] < threshold) | (np.diff(time_s[before.start : top + 1]) > RECOVERY_BREAK_S)
    return before.start + int(np.flatnonzero(stops).max(initial=-1)) + 1, threshold


def _episode(time_s: Floats, scores: Floats, alerted: int, threshold: float, alerts: AlertSettings) -> Episode:
    """The beats run from its start to that of the next. The alert was on until the beat `alerted`."""
    steps_s, highs = np.diff(time_s, prepend=time_s[0]), np.flatnonzero(scores >= threshold)
    scored_s = np.where(steps_s > RECOVERY_BREAK_S, 0.0, steps_s)
    calm_s, breaks = np.cumsum(scored_s * (scores < alerts.end_below)), np.cumsum(steps_s > LONGEST_BREAK_S)
    is_over = ((np.diff(calm_s[highs]) >= CALM_S) | (np.diff(breaks[highs]) > 0)) & (highs[1:] >= alerted)
    last = int(highs[np.append(is_over, True).argmax()])
    ends = last + 1 + np.flatnonzero((scores < alerts.moderate_from)[last + 1 :] | (steps_s > scored_s)[last + 1 :])
    recovered = len(ends) > 0 and steps_s[ends[0]] <= RECOVERY_BREAK_S
    return Episode(
        start_s=float(time_s[0]),
        length_s=float(time_s[last] - time_s[0]),
        peak=float(scores[: last + 1].max()),
        recovery_s=float(time_s[ends[0]] - time_s[last]) if recovered else None,
        size=float(scored_s[: last + 1] @ (scores[: last + 1] - alerts.moderate_from).clip(min=0)) / 60,
    )
