"""Nights and waking rest, on minutes whose truth is known."""

from datetime import date

import numpy as np
import pytest

from monitor.session.account import Account, Totals
from monitor.study.history import patterns
from monitor.study.history.diary import Diary
from monitor.study.history.periods import night_table_of, periods_of, table_of
from monitor.study.history.summary import MINUTE
from monitor.study.report.history_story import story_of

FIRST_DAY = date(2026, 3, 2)


def up(hours, bpm=73):
    """A plan is a list of stretches, each with its minutes, its heart rate and its movement in mg."""
    return [(10, bpm + 3 * np.cos(1.7 * step), 16 + 7 * np.sin(step)) for step in range(round(6 * hours))]


def still(hours, bpm=55, mg=3):
    return [(round(60 * hours), bpm, mg)]


def off(hours):
    return still(hours, 0)


def diary_of(plan, *, from_hour=7, pace=1.0, with_movement=True):
    lengths, bpm, mg = np.transpose(plan)
    bpm, mg = (np.repeat(each, lengths.astype(int)) for each in (bpm, mg))
    chance, minutes = np.random.default_rng(len(bpm)), np.zeros(len(bpm), MINUTE)
    first = 1440 * (FIRST_DAY - date(1970, 1, 1)).days + 60 * from_hour
    minutes["minute"] = minutes["local"] = first + np.arange(len(bpm))
    minutes["seconds"][:, 0], minutes["score"] = 60, bpm / 2
    minutes["hr_bpm"] = pace * bpm * chance.lognormal(0, 0.02, len(bpm))
    minutes["rmssd_ms"] = 110 - bpm.clip(max=100)
    minutes["movement"] = mg * chance.lognormal(0, 0.1, len(bpm)) if with_movement else np.nan
    return Diary("alice", Account(), minutes[bpm > 0], [])


def assert_day(plan, day, rest_bpm, night_bpm, pace=1.0, **how):
    """`day` counts from 0, and None stands for no value."""
    periods = periods_of(diary_of(plan, pace=pace, **how), "day")
    (found,) = (each for each in periods if (each.first_day - FIRST_DAY).days == day)
    rest = found.rest["hr_bpm"].value / pace if found.rested_by == "day" else None
    night = found.night["hr_bpm"].value / pace if found.has_night else None
    assert (rest, night) == (pytest.approx(rest_bpm, abs=3), pytest.approx(night_bpm, abs=3))


DAY = up(16) + still(8)
EVENING = DAY * 2 + up(16)
NIGHT_ONLY = off(15.5) + up(0.34) + still(7.5) + up(0.34) + off(1 / 3)
# The plan, the day to look at, and its heart rates at waking rest and in the night.
AT_ANY_HOUR = {
    "plain": (DAY * 3, 2, 71, 55),
    "nap": ((up(6) + still(1.5) + up(8.5) + still(8)) * 3, 2, 71, 55),
    "desk with a still body": ((up(1) + still(8, 70, 4) + up(7) + still(8)) * 3, 2, 70, 55),
    "desk and no night": ((up(1) + still(8, 70, 4) + up(1) + off(14)) * 3, 1, 71, None),
    "bad nights only": ((up(16) + still(8, 71)) * 3, 2, 71, 71),
}
WITH_MOVEMENT = {
    "bad night": (EVENING + still(8, 72) + up(2), 3, 71, 72),
    "night faster than the day": (EVENING + still(8, 85) + up(2), 3, 71, 85),
    "bad night and a long nap": (EVENING + still(8, 70) + up(6) + still(3.5) + up(3), 3, 71, 70),
    "half bad first night": (up(16) + still(5, 70) + still(3.5) + up(2), 1, 71, 70),
    "broken night": (EVENING + (still(2) + up(1)) * 3 + up(1), 3, 71, 55),
    "broken bad night": (EVENING + (still(2.3, 70) + up(0.5)) * 3 + up(1), 3, 71, 70),
    "short night": (EVENING + up(3) + still(4) + up(3), 3, 71, 55),
    "film before bed": (DAY * 2 + up(11) + still(4.5, 66, 4) + up(0.5) + still(5.5) + up(3), 3, 71, 55),
    "film and no night": ((up(12) + still(3.5, 60, 4) + up(0.5) + off(8)) * 3, 1, 71, None),
    "sick in bed": (EVENING + still(8, 80) + still(16, 90, 4) + still(8, 80) + up(9), 3, 90, 80),
    "night shift at a desk": (EVENING + still(8, 71, 4) + up(2) + still(7) + up(3), 3, 71, 55),
    "bad sleep after a night shift": (EVENING + up(10) + still(7, 69) + up(3), 3, 71, 69),
    "nights only": (NIGHT_ONLY * 3, 2, 71, 55),
    "nights only, one bad": (NIGHT_ONLY * 2 + off(15.5) + up(0.34) + still(7.5, 70) + up(0.34), 3, 71, 70),
    "nights only, by day": ((up(0.34) + still(7.5) + up(0.34) + off(16)) * 3, 1, 71, 55),
    "nights only, with a small dip": ((off(15.5) + up(0.34) + still(8, 65) + up(0.34)) * 3, 2, 71, 65),
    "never seen awake": ((off(16) + still(8)) * 3, 2, None, 55),
    "night shifts and no sleep": ((off(14) + up(1) + still(8, 71, 4) + up(1)) * 3, 2, 71, None),
    "morning readings": ((still(1 / 12, 60) + off(24 - 1 / 12)) * 3, 1, 60, None),
}
BEATS_ALONE = {
    "plain": (DAY * 3, 2, 71, 55),
    "sleeps by day": ((up(2) + still(7) + up(15)) * 3, 1, 71, 55),
    "bad night": (EVENING + still(8, 68) + up(2), 3, 71, None),
    "half bad night": (EVENING + still(4.5, 70) + still(3.5) + up(2), 3, 71, None),
    "short night": (EVENING + up(2) + still(4.75) + up(3), 3, 71, 55),
    "half bad first night": (up(16) + still(4.5, 70) + still(3.5) + up(2), 1, 71, None),
    "calm day among tense ones": (up(9, 85) + off(15) + up(9, 66) + off(15) + up(9, 85), 1, None, None),
    "nights only": (NIGHT_ONLY * 3, 2, 71, 55),
    "never seen awake": ((off(16) + still(8)) * 3, 2, None, None),
    "a reading and a run": (still(1 / 12, 60) + off(4) + still(0.2, 92) + still(1, 150), 0, 60, None),
}


@pytest.mark.parametrize("from_hour", [7, 13, 17])
@pytest.mark.parametrize("name", AT_ANY_HOUR)
def test_the_clock_does_not_decide(name, from_hour):
    assert_day(*AT_ANY_HOUR[name], from_hour=from_hour)


@pytest.mark.parametrize("pace", [0.8, 1.25])
@pytest.mark.parametrize("name", WITH_MOVEMENT)
def test_rest_and_night_with_movement(name, pace):
    assert_day(*WITH_MOVEMENT[name], pace=pace)


@pytest.mark.parametrize("name", BEATS_ALONE)
def test_beats_alone_give_the_right_value_or_none(name):
    assert_day(*BEATS_ALONE[name], with_movement=False)


def test_minutes_without_values_are_not_rest():
    diary = diary_of(still(0.1, 60) + still(0.5, 70))
    diary.minutes["hr_bpm"][6:] = diary.minutes["rmssd_ms"][6:] = np.nan
    assert periods_of(diary, "day")[0].rest["hr_bpm"].value == pytest.approx(60, abs=2)


def test_a_night_has_the_same_values_in_every_view():
    diary = diary_of(up(16) + still(4, 58) + still(4, 50))
    days = [each._replace(totals=Totals(low_s=3600)) for each in periods_of(diary, "day")]
    record = days[-1].record()
    bpm, ms = (f"{record[name]:.0f}" for name in ("night_hr_bpm", "night_rmssd_ms"))
    assert (record["rested_by"], record["resting_hr_bpm"]) == ("night", record["night_hr_bpm"])
    assert table_of(days, "day").rows[-1][-2:] == (f"{bpm}*", f"{ms}*")
    assert night_table_of(days, "day").rows[-1][1:] == (bpm, ms)
    told = " ".join(story_of(days, patterns.hours_of(diary), [])).replace("\u00a0", " ")
    assert f"night that ended on Tue 3 Mar 2026, heart rate was {bpm} bpm and RMSSD was {ms} ms" in told
