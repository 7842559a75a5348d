"""The score and the alerts over real days, which have no stress labels. `make days` prints the tables.

Detection is measured on rises that are planted where the wearer is awake and still: the heart rate
climbs within 20 s, and stays up for five minutes.
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import table
from monitor import Baseline, Intervals, Monitor, read_intervals
from monitor.core.intervals import signals_of
from monitor.core.settings import AlertSettings, EngineSettings, Settings
from monitor.engine.session_monitor import SessionMonitor
from monitor.session.wearer import Wearer
from monitor.study.analysis.hindsight import mean_score, scores_in_hindsight
from monitor.study.analysis.playback import readings_of
from monitor.study.analysis.segments import spans

RISE_S, RAMP_S, BEFORE_S, LATE_S = 300, 20, 120, 30
IN_RANGE_S = 10  # Of each end of a walk that leaves the link.
RISES_A_DAY, RISES_APART_S = 5, 3600


class RealDay(NamedTuple):
    name: str
    beats: Intervals
    clock_s: np.ndarray
    in_bed: np.ndarray
    still: np.ndarray  # The beats that begin five quiet, clean, waking minutes.


class Figures(NamedTuple):
    episodes: float
    episodes_in_bed: float
    in_alert_pct: float
    high_pct: float
    level_changes: float
    still_scored_pct: float
    caught_15_pct: float
    caught_25_pct: float


def read_days(data):
    nights = list(csv.DictReader((data / "mmash/in_bed.csv").read_text().splitlines()))
    for path in sorted(data.glob("mmash/u*.csv.gz")):
        name, beats, clock_s = (
            path.name[:3],
            read_intervals(path),
            np.loadtxt(path, delimiter=",", skiprows=1, usecols=0),
        )
        in_bed = np.zeros(len(beats), bool)
        for night in (each for each in nights if each["person"] == name):
            in_bed[(float(night["start_s"]) <= clock_s) & (clock_s <= float(night["end_s"]))] = True
        yield RealDay(name, beats, clock_s, in_bed, _still(beats, clock_s, in_bed))


def _still(beats, clock_s, in_bed):
    """No step and few artefacts nearby, and movement in the quietest 35 % of the waking day."""
    edges = np.searchsorted(clock_s, [clock_s - BEFORE_S, clock_s + RISE_S])
    jumps = np.append(False, np.abs(np.diff(beats.rr_ms)) > beats.rr_ms[1:] / 4)
    totals = np.cumsum(np.pad([beats.walking, in_bed, jumps, beats.movement], ((0, 0), (1, 0))), axis=1)
    counts = edges[1] - edges[0]
    walked, slept, jumped, moved = (totals[:, edges[1]] - totals[:, edges[0]]) / counts
    quiet = (walked == 0) & (slept == 0) & (moved <= np.quantile(moved[~in_bed], 0.35))
    return quiet & (jumped < 0.03) & (counts > 250) & (clock_s < clock_s[-1] - 2 * RISE_S)


def _rise_times_s(day, seed):
    taken_s = [day.clock_s[0]]
    for moment_s in np.random.default_rng(seed).permutation(day.clock_s[day.still]):
        if len(taken_s) <= RISES_A_DAY and all(abs(moment_s - each) > RISES_APART_S for each in taken_s):
            taken_s.append(moment_s)
    return taken_s[1:]


def measure(day, with_movement, *, personal=False, seeds=(0,), adaptive=True, sensitivity="normal"):
    """One day's figures. The last two are lists, which say of each planted rise whether it had an alert."""
    beats, first_s = day.beats, day.clock_s[day.still][0]
    rest_ms = beats.rr_ms[(day.clock_s >= first_s) & (day.clock_s < first_s + RISE_S)]
    motion = {"movement": beats.movement, "walking": beats.walking} if with_movement else {}

    def play(rr_ms):
        settings = EngineSettings(adaptive=adaptive), AlertSettings(sensitivity=sensitivity)
        monitor = SessionMonitor(*settings, Baseline.from_intervals(rest_ms) if personal else None)
        return monitor.process(rr_ms, beats.gap_s, **motion)

    def caught(rise, seed):
        since_s = day.clock_s - np.array(_rise_times_s(day, seed))[:, None]
        raised = (np.clip(since_s / RAMP_S, 0, 1) * (since_s < RISE_S)).sum(axis=0)
        alert = play(beats.rr_ms / (1 + rise * raised))["alert"]
        return (alert & (since_s > 0) & (since_s < RISE_S + LATE_S)).any(axis=1)

    readings = play(beats.rr_ms)
    starts = readings["alert"] & np.diff(readings["alert"], prepend=False) & ~readings["repeat"]
    levels = readings["level_fast"][readings["status"] == "ok"]
    scored = ~day.in_bed & (readings["status"] == "ok")
    in_alert, high = readings["alert"][~day.in_bed].mean(), np.mean(readings["level_fast"][scored] == "high")
    changes, still_scored = np.count_nonzero(levels[1:] != levels[:-1]), scored[day.still].mean()
    found = ([each for seed in seeds for each in caught(rise, seed)] for rise in (0.15, 0.25))
    return Figures(
        starts.sum(), starts[day.in_bed].sum(), 100 * in_alert, 100 * high, changes, 100 * still_scored, *found
    )


def summary(days):
    """Medians over the days, and the shares of all their rises."""
    columns = list(zip(*days, strict=True))
    return Figures(*map(np.median, columns[:6]), *(100 * np.concatenate(each).mean() for each in columns[6:]))


def episodes_after_walks(day):
    """Return the day's walks of four minutes or more, and how many an episode follows, in range and out of it."""
    beats, time_s = day.beats, day.beats.time_s
    on_foot_s = time_s[beats.walking == 1]
    runs = np.split(on_foot_s, np.flatnonzero(np.diff(on_foot_s) > 90) + 1)
    starts_s, ends_s = np.transpose([each[[0, -1]] for each in runs if np.ptp(each) >= 240] or np.zeros((0, 2)))
    is_away = ((time_s > starts_s[:, None] + IN_RANGE_S) & (time_s < ends_s[:, None] - IN_RANGE_S)).any(axis=0)

    def followed(kept):
        gap_s = np.diff(time_s[kept], prepend=0) - beats.rr_ms[kept] / 1000
        readings = Monitor().process(beats.rr_ms[kept], gap_s * (gap_s > 1e-3), **signals_of(beats, kept))
        told_s = readings["elapsed_s"][
            readings["alert"] & np.diff(readings["alert"], prepend=False) & ~readings["repeat"]
        ]
        return ((told_s > ends_s[:, None]) & (told_s < ends_s[:, None] + 300)).any(axis=1).sum()

    return len(ends_s), followed(slice(None)), followed(~is_away)


def speech_scores(data):
    """For each person and label, the score of each segment, as `analyze` gives it."""
    found = {}
    for path in sorted(data.glob("galaxy/*.csv")):
        beats, found[path.stem] = read_intervals(path), defaultdict(list)
        readings = readings_of(beats, Wearer("speaker", Settings()))
        for label, first, end in spans(beats.labels, len(beats)):
            found[path.stem][label].append(mean_score(readings[first:end], scores_in_hindsight(readings[first:end])))
    return found


def main(data):
    days, unseen = list(read_days(data)), (11, 12, 13, 14)  # No setting was chosen on the rises of these seeds.
    cases = {
        "With movement, learned baseline": (True, {}),
        "With movement, personal baseline": (True, {"personal": True}),
        "Beats alone, learned baseline": (False, {}),
        "Beats alone, personal baseline": (False, {"personal": True}),
        "With movement, sensitivity low": (True, {"sensitivity": "low"}),
        "With movement, sensitivity high": (True, {"sensitivity": "high"}),
        "Beats alone, not adaptive": (False, {"adaptive": False}),
    }
    rows = []
    for name, (with_movement, options) in cases.items():
        each_day = [measure(day, with_movement, seeds=unseen, **options) for day in days]
        counts = [each.episodes for each in each_day]
        rows.append((name, f"{min(counts)} to {max(counts)}", *(f"{each:.0f}" for each in summary(each_day))))
    table(("", "Range of episodes", *Figures._fields), *rows)
    walks = map(str, np.sum([episodes_after_walks(day) for day in days], axis=0))
    table(("Walks", "Followed by an episode", "The same, out of range"), tuple(walks))
    labels = ("stress", "speech", "recovery")
    table(
        ("Person", *labels),
        *(
            (name, *(" and ".join(f"{each:.0f}" for each in scores[label]) for label in labels))
            for name, scores in speech_scores(data).items()
        ),
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
