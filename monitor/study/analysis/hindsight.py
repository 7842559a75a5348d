"""A stretch of readings, scored from its own minutes; and what that adds up to.

A live score can only look back, so it belongs to the minutes before it. Afterwards each beat can be given
the fast score of the minute around it, and no minute need reach outside the stretch. The levels are
those that the dashboard showed, so that every view counts the same minutes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.core.reading import Level, Status
from monitor.core.settings import AlertSettings
from monitor.engine.stream.stream import LEAST_WINDOW_S, MINUTE_S
from monitor.study.analysis.playback import JOINED, RESUMED, Readings

_UNSCORED = {
    "warming_up": "warming up",
    "poor_signal": "poor signal",
    "activity": "physical activity",
    "no_rr": "no true intervals",
}


def status_in_words(status: str) -> str:
    """Why there was no score, as it follows "because of"."""
    return _UNSCORED.get(status, f"being {status}")


class Totals(NamedTuple):
    mean_score: float  # Over time; NaN if nothing was scored.
    level_s: dict[str, float]
    unscored_s: dict[str, float]  # By status.
    alerts: int  # Those that start an episode in the stretch.


@dataclass(frozen=True, eq=False)
class Hindsight:
    readings: Readings  # As they were live.
    scores: Floats  # Of each beat's own minute; NaN where there is none.
    levels: NDArray[np.intp]  # The `Level` of each beat that has a score.
    episode_starts: NDArray[np.bool]

    def totals(self) -> Totals:
        """Add the beats up to a mean score, the seconds at each level or unscored, and a count of alerts."""
        seconds, scored, statuses = self.readings["rr_ms"] / 1000, self.levels > 0, self.readings["status"]
        # A beat with no minute of its own to look to is still warming up, whatever it was live.
        statuses = np.where(statuses == Status.OK, Status.WARMING_UP, statuses)
        return Totals(
            mean_score=float(np.average(self.scores[scored], weights=seconds[scored])) if scored.any() else np.nan,
            level_s={level.word: float(seconds[self.levels == level].sum()) for level in Level if level},
            unscored_s={
                Status(status).word: float(seconds[~scored & (statuses == status)].sum())
                for status in np.unique(statuses[~scored])
            },
            alerts=int(self.episode_starts.sum()),
        )

    def doubts(self) -> list[str]:
        """A note with the main cause, if there is a score and it stands on less than half of the stretch."""
        totals, time_s = self.totals(), self.readings["elapsed_s"]
        length_s, scored_s = time_s[-1] - time_s[0] + self.readings["rr_ms"][0] / 1000, sum(totals.level_s.values())
        if scored_s >= length_s / 2 or length_s < LEAST_WINDOW_S:
            return []
        causes = {"gaps": length_s - scored_s - sum(totals.unscored_s.values())}
        causes |= {status_in_words(status): seconds for status, seconds in totals.unscored_s.items()}
        opening = (
            f"The score stands on only {100 * scored_s / length_s:.0f} % of the time"
            if scored_s
            else "Nothing was scored"
        )
        return [f"{opening}, mainly because of {max(causes, key=causes.__getitem__)}."]

    def alerts_s(self) -> list[tuple[float, float]]:
        """For each episode that starts in the stretch, the beat times from its first alert to the end of its last."""
        time_s = self.readings["elapsed_s"]
        found: list[tuple[float, float]] = []
        for first, last in stretches(self.readings["alert"]):
            if self.episode_starts[first]:
                found.append((float(time_s[first]), float(time_s[last])))
            elif found:
                found[-1] = found[-1][0], float(time_s[last])
        return found


def hindsight_of(
    readings: Readings, alerts: AlertSettings, first: int = 0, end: int | None = None, *, adaptive: bool = True
) -> Hindsight:
    """Score the beats from `first` up to `end` of a whole recording's readings."""
    own = readings[first:end]
    sessions = np.split(own, np.flatnonzero(own["opening"][1:] == JOINED) + 1)
    scores, levels = map(np.concatenate, zip(*(_judged(each, alerts, adaptive) for each in sessions), strict=True))
    was_on = first > 0 and bool(readings["alert"][first - 1])
    return Hindsight(own, scores, levels, own["alert"] & np.diff(own["alert"], prepend=was_on) & ~own["repeat"])


def _judged(readings: Readings, alerts: AlertSettings, adaptive: bool) -> tuple[Floats, NDArray[np.intp]]:
    """The scores and the levels of beats that were scored in one go."""
    since_s = readings["elapsed_s"] - readings["elapsed_s"][0] + readings["rr_ms"][0] / 1000
    since_s += MINUTE_S * (readings["opening"][0] == RESUMED)
    scores = _own_minutes(readings, since_s)
    levels = np.where(np.isnan(scores), 0, 1 + (scores >= alerts.moderate_from) + (scores >= alerts.high_from))
    if adaptive:  # At first the live level belongs to what came before the stretch, so it takes over once it agrees.
        shown = readings["level_fast"]
        agrees = (since_s > MINUTE_S) & (shown == levels) | (readings["opening"] == RESUMED)
        levels = np.where(np.logical_or.accumulate(agrees), shown, levels)
        scores[levels == 0] = np.nan
    return scores, levels


def _own_minutes(readings: Readings, since_s: Floats) -> Floats:
    time_s = readings["elapsed_s"]
    scored = readings["status"] == Status.OK
    inside = scored & (since_s >= min(max(since_s[-1], LEAST_WINDOW_S), MINUTE_S))
    if not inside.any():
        return np.full(len(readings), np.nan)
    # Of the minutes that hold a beat, the one whose middle is nearest.
    ends_s, scores = time_s[inside], readings["score_fast"][inside]
    later = np.searchsorted(ends_s, time_s + MINUTE_S / 2).clip(max=len(ends_s) - 1)
    earlier = (later - 1).clip(min=0)
    off_s = [np.abs(ends_s[each] - time_s - MINUTE_S / 2) for each in (earlier, later)]
    holds = np.minimum(*off_s) <= MINUTE_S / 2 + 1
    eligible = scored | (readings["status"] == Status.WARMING_UP)
    return np.where(holds & eligible, scores[np.where(off_s[0] < off_s[1], earlier, later)], np.nan)


def stretches(flags: NDArray[np.bool]) -> list[tuple[int, int]]:
    """The first and the last place of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [(first, end - 1) for first, end in zip(edges[::2], edges[1::2], strict=True)]
