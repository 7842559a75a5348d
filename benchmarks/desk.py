"""The score and the alerts through real desk work that ends in a presentation. `make days` prints the tables."""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import table
from monitor import Baseline, Intervals, Monitor, read_intervals
from monitor.study.analysis.hindsight import stretches
from monitor.study.analysis.segments import spans
from monitor.study.validation.statistics import auc

CLEAR_RISE, CALM_RISE = 1.10, 1.03  # Of the heart rate: a presentation's over desk work's, and a block's over rest's.
LATE_S, MINUTE_S, SILENT_S = 30, 60, 120
NO_BLOCKS = {"rest", "between", "desk_work", "presentation"}


class Person(NamedTuple):
    beats: Intervals
    during: dict[str, np.ndarray]  # Which beats have each label.

    def rise(self, label, over):
        return np.median(self.beats.rr_ms[self.during[over]]) / np.median(self.beats.rr_ms[self.during[label]])

    def settled(self, label):
        """The beats whose last minute lies after the label's start."""
        return self.during[label] & (self.beats.time_s > self.beats.time_s[self.during[label]][0] + MINUTE_S)

    def play(self, with_movement, personal):
        beats = self.beats
        monitor = Monitor(baseline=Baseline.from_intervals(beats.rr_ms[self.during["rest"]]) if personal else None)
        motion = {"movement": beats.movement, "walking": beats.walking} if with_movement else {}
        return monitor.process(beats.rr_ms, beats.gap_s, **motion)


class Figures(NamedTuple):
    caught_pct: float  # Of the clear presentations,
    high_pct: float  # and of their time.
    calm_alerted_pct: float
    desk_alerts_in_8_h: float
    silent: int  # People whose fast score stayed at 95 or more for two minutes with no alert.


def read_people(data):
    people = []
    for beats in map(read_intervals, sorted(data.glob("office/t???.csv.gz"))):
        people.append(Person(beats, {}))
        for label, first, end in spans(beats.labels, len(beats)):
            people[-1].during.setdefault(label, np.zeros(len(beats), bool))[first:end] = True
    return people


def measure(people, with_movement, *, personal=False):
    caught, high, calm_alerted, desk, silent = [], [], [], [], 0
    for person in people:
        readings, time_s, during = person.play(with_movement, personal), person.beats.time_s, person.during
        alert, scores = readings["alert"], readings["score_fast"]
        starts = alert & np.diff(alert, prepend=False)
        if person.rise("presentation", "desk_work") >= CLEAR_RISE:
            talk_s = time_s[during["presentation"]]
            caught.append(alert[(time_s > talk_s[0]) & (time_s < talk_s[-1] + LATE_S)].any())
            high.append(np.mean(scores[person.settled("presentation")] >= 70))
        calm = (label for label in during.keys() - NO_BLOCKS if person.rise(label, "rest") <= CALM_RISE)
        calm_alerted += [starts[during[label]].any() for label in calm]
        desk.append((starts[during["desk_work"]].sum(), np.ptp(time_s[during["desk_work"]]) / 3600))
        silent += any(time_s[last] - time_s[first] > SILENT_S for first, last in stretches((scores >= 95) & ~alert))
    alerts, hours = np.sum(desk, axis=0)
    return Figures(*(100 * np.mean(each) for each in (caught, high, calm_alerted)), 8 * alerts / hours, silent)


def speech_areas(people):
    """ROC areas for minutes of presenting against minutes of desk work.

    They are of the score and of its heart rate alone, and then of both with nothing adapted. All are against the
    wearer's own rest, and each person gives four minutes of each kind.
    """
    minutes = {"desk_work": [], "presentation": []}
    for person in people:
        rest = Baseline.from_intervals(person.beats.rr_ms[person.during["rest"]])
        readings = Monitor(MINUTE_S, baseline=rest, adaptive=False).process(person.beats.rr_ms, person.beats.gap_s)
        adapted = person.play(with_movement=False, personal=True)
        values = np.column_stack([each[name] for each in (adapted, readings) for name in ("score_fast", "rise_pct")])
        for label, found in minutes.items():
            own = values[person.settled(label) & ~np.isnan(values).any(axis=1)]
            found += list(own[np.linspace(0, len(own) - 1, 4).astype(int)]) if len(own) else []
    return [auc(*pair) for pair in zip(*(np.transpose(each) for each in minutes.values()), strict=True)]


def main(data):
    people = read_people(data)
    table(
        ("People", "Movement", "Baseline", *Figures._fields),
        *(
            (who, "known" if moving else "unknown", kind, *(f"{each:.3g}" for each in figures))
            for who, some in (("all", people), ("second half", people[1::2]))
            for moving in (True, False)
            for kind in ("learned", "personal")
            for figures in [measure(some, moving, personal=kind == "personal")]
        ),
    )
    areas = (f"{each:.3f}" for each in speech_areas(people))
    table(("ROC area of the score", "Of heart rate alone", "Score, not adapted", "Heart rate, not adapted"), (*areas,))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
