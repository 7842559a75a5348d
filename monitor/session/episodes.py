"""The episodes in an account's spans."""

from datetime import date, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.reading import Status
from monitor.session.spans import ALERT, ANNOUNCED, CALM, TENSE, Spans
from monitor.session.timeline import time_of

SCORE_LAG_S = 30.0  # A score stands on the minute before it.
LONGEST_CALM_S = 120.0  # After its last alert, an episode goes on through a dip that is shorter than this,
LONGEST_BREAK_S = 300.0  # and through such a time without a score.
LONGEST_BREAK_IN_RISE_S = 60.0
LONGEST_BETWEEN_ALERTS_S = 900.0


class Episode(NamedTuple):
    """The time around an alert and its repeats for which the score stayed high. Its times are those of its spans."""

    start_s: float
    length_s: float
    announced_s: float
    offset_s: int
    peak: float
    rise_pct: float  # The largest, which tells episodes apart where their scores all peak near 100.
    size: float  # The score summed over its tense minutes.

    @property
    def start(self) -> datetime:
        """When it began, as the wearer's clock showed it."""
        return time_of(self.start_s, self.offset_s)

    @property
    def end_s(self) -> float:
        """When it ended."""
        return self.start_s + self.length_s

    @property
    def day(self) -> date:
        """The day on which it counts, which is that of its first alert."""
        return time_of(self.announced_s, self.offset_s).date()


def episodes_of(spans: Spans) -> list[Episode]:
    """An episode runs from the rise that led to its first alert, to the last tense beat before a lasting calm."""
    scored = spans[spans["status"] == Status.OK]
    marks, starts_s, ends_s = scored["marks"], scored["start_s"], scored["start_s"] + scored["seconds"]
    if len(announced := np.flatnonzero(marks & ANNOUNCED)) == 0:
        return []
    breaks_s = np.append(np.inf, abs(starts_s[1:] - ends_s[:-1]))  # Before each span.
    is_tense, alerts = marks & (TENSE | ANNOUNCED) > 0, np.flatnonzero(marks & ALERT)
    ends_chain = (marks[alerts[1:]] >= ANNOUNCED) | (
        abs(starts_s[alerts[1:]] - ends_s[alerts[:-1]]) > LONGEST_BETWEEN_ALERTS_S
    )
    last_alerts = _first_from(alerts[np.append(ends_chain, True)], announced)

    rises = np.flatnonzero(is_tense & ~(np.append(False, is_tense[:-1]) & (breaks_s <= LONGEST_BREAK_IN_RISE_S)))
    firsts = np.maximum(_last_up_to(rises, announced), np.append(0, last_alerts[:-1] + 1))

    tense = np.flatnonzero(is_tense)
    calm_s, long_breaks = np.cumsum(scored["seconds"] * (marks & CALM > 0)), np.cumsum(breaks_s > LONGEST_BREAK_S)
    ends_run = (np.diff(calm_s[tense]) >= LONGEST_CALM_S) | (np.diff(long_breaks[tense]) > 0)
    lasts = _first_from(tense[np.append(ends_run, True)], _last_up_to(tense, last_alerts))
    lasts = np.minimum(lasts, _last_up_to(tense, np.append(firsts[1:], len(scored)) - 1))

    # The score crossed its bound some time after the heart did, unless it began or ended there.
    lags_s = np.where(np.append(breaks_s, np.inf) <= LONGEST_BREAK_IN_RISE_S, SCORE_LAG_S, 0.0)
    sizes = np.cumsum(scored["score_sum"] * is_tense, dtype=float)
    return [
        Episode(
            start_s=(start_s := float(starts_s[first] - lags_s[first])),
            length_s=max(float(ends_s[last] - lags_s[last + 1]) - start_s, 0.0),
            announced_s=float(ends_s[told]),
            offset_s=int(scored["offset_s"][first]),
            peak=float(scored["peak"][first : last + 1].max()),
            rise_pct=float(scored["rise_pct"][first : last + 1].max()),
            size=float(sizes[last] - sizes[first] + scored["score_sum"][first]) / 60,
        )
        for first, told, last in zip(firsts.tolist(), announced.tolist(), lasts.tolist(), strict=True)
    ]


def _first_from(places: NDArray[np.intp], bounds: NDArray[np.intp]) -> NDArray[np.intp]:
    return places[np.searchsorted(places, bounds)]


def _last_up_to(places: NDArray[np.intp], bounds: NDArray[np.intp]) -> NDArray[np.intp]:
    return places[np.searchsorted(places, bounds, "right") - 1]
