"""How well sleep is found in real days. `make days` prints the table."""

import sys
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks import table
from benchmarks.days import read_days
from monitor.core.settings import Settings
from monitor.session.timeline import Timeline
from monitor.session.wearer import Wearer
from monitor.study.analysis.playback import readings_of
from monitor.study.history.parts import Part
from monitor.study.history.sleep import sleep_in
from monitor.study.history.summary import Summary

MIDNIGHT = datetime(2026, 3, 2).astimezone()


def measure(days, with_movement):
    """The nights found, the percent of their minutes in bed, and the sleeps found in the hours before bed alone."""
    in_bed, without_sleep = [], 0
    for day in (each for each in days if each.in_bed.any()):
        unknown = {} if with_movement else {"movement": None, "walking": None}
        beats = replace(day.beats, start=MIDNIGHT + timedelta(seconds=day.clock_s[0]), **unknown)
        played = Part(beats, readings_of(beats, Wearer("sleeper", Settings())), Timeline.of(beats), Settings(), b"")
        minutes = Summary.of(played, np.zeros(len(beats), bool)).minutes
        is_in_bed = np.interp(60 * minutes["minute"] + 30 - MIDNIGHT.timestamp(), day.clock_s, day.in_bed) > 0.5
        if sleeps := sleep_in(minutes).nights:
            in_bed.append(is_in_bed[sleeps[0]])
        without_sleep += len(sleep_in(minutes[: is_in_bed.argmax()]).nights)
    return len(in_bed), 100 * np.concatenate(in_bed).mean(), without_sleep


def main(data):
    days = list(read_days(data))
    rows = ((name, *(f"{each:.0f}" for each in measure(days, name == "known"))) for name in ("known", "unknown"))
    table(("Movement", "Nights found", "Their minutes in bed, %", "Sleeps in the days alone"), *rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
