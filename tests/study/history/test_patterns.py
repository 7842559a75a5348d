"""Episodes, normal ranges and what recurs, on numbers whose truth is known."""

from datetime import UTC, datetime

import numpy as np
import pytest

from monitor.core.settings import AlertSettings
from monitor.study.analysis.episodes import episodes_of
from monitor.study.analysis.hindsight import Hindsight
from monitor.study.history import patterns, resting
from monitor.study.history.diary import Diary, Marked
from monitor.study.history.periods import periods_of
from monitor.study.history.summary import MINUTE
from monitor.study.report.history_story import story_of

NAN = float("nan")


def episodes(*stretches, fields=slice(4)):
    """Each stretch is seconds, a score and the alert: 0 for none, 1 for a new one and 2 for a repeat."""
    seconds, scores, alerts = zip(*stretches, strict=True)
    readings = np.zeros(
        sum(seconds), [("elapsed_s", float), ("score_fast", float), ("rise_pct", float), ("alert", bool)]
    )
    readings["elapsed_s"], readings["alert"] = np.arange(len(readings)), np.repeat(alerts, seconds)
    readings["score_fast"] = np.repeat(scores, seconds)
    readings["rise_pct"] = readings["score_fast"] / 4
    starts = (np.repeat(alerts, seconds) == 1) & np.diff(readings["alert"], prepend=False)
    found = episodes_of(Hindsight(readings, readings["score_fast"], None, starts), AlertSettings())
    return [each[fields] for each in found]


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ([(50, 55, 1), (300, 20, 0)], [(100, 299, 90, 51)]),
        ([(60, 20, 0), (200, 95, 0), (9, 20, 0)], [(100, 559, 95, 1)]),
        ([(200, 20, 0), (200, 95, 0)], [(100, 299, 90, 1)]),
        ([(400, NAN, 0), (100, 95, 0), (100, 20, 0)], [(100, 299, 90, None)]),
        ([], [(100, 299, 90, None)]),
        ([(130, 45, 0), (30, 65, 0), (30, 65, 1), (9, 20, 0)], [(100, 299, 90, None), (530, 59, 65, 1)]),
    ],
    ids=["recovery", "a dip", "a calm", "a walk", "the end", "a second, sensitive alert"],
)
def test_an_episode_runs_from_the_rise_to_the_last_high_beat(after, expected):
    assert episodes((100, 20, 0), (100, 80, 0), (200, 90, 1), *after) == expected


def test_an_episode_holds_its_repeats_and_has_their_largest_rise():
    stretches = (100, 20, 0), (200, 88, 1), (400, 20, 0), (100, 96, 2), (100, 20, 0)
    assert episodes(*stretches) == [(100, 699, 96, 1)]
    assert episodes(*stretches, fields=-1) == [24]


def test_a_high_score_without_an_alert_is_no_episode():
    assert episodes((100, 20, 0), (30, 99, 0), (100, 20, 0)) == episodes((10, NAN, 0)) == []


@pytest.mark.parametrize("days", [7, 28])
def test_a_normal_range_holds_95_in_100_days(days):
    draws = np.random.default_rng(days).lognormal(3.5, 0.2, (2000, days + 1))
    rests = ([resting.Rest("day", {"rmssd_ms": value}) for value in each] for each in draws)
    verdicts = [resting.compared("rmssd_ms", each[:1], each[1:]).verdict for each in rests]
    assert verdicts.count("normal") / len(verdicts) == pytest.approx(0.95, abs=0.015)


def diary(seed, days, rise=0.0, texts="abcdef"):
    """Eight hours a day of a score that wanders slowly. Only the marker "a", at 13:00, is followed by `rise`."""
    chance, minutes = np.random.default_rng(seed), np.zeros((days, 480), MINUTE)
    minutes["minute"] = 1440 * (20_000 + np.arange(days))[:, None] + 540 + np.arange(480)
    minutes["seconds"][..., 0] = 60
    minutes["score"] = 30 + chance.normal(0, 8, (days, 1)) + np.repeat(chance.normal(0, 12, (days, 24)), 20, axis=1)
    minutes["score"][:, 240:300] += rise
    places = [(day, 240 if text == "a" else chance.integers(480), text) for day in range(days) for text in texts]
    markers = [
        Marked(datetime.fromtimestamp(60 * int(minutes["minute"][day, at]), UTC), text) for day, at, text in places
    ]
    return Diary("alice", minutes.ravel(), minutes["minute"].ravel(), [], markers)


def claims(found):
    hour = patterns.tensest_hour(patterns.hour_excesses(patterns.hours_of(found)))
    return [each.text for each in patterns.marker_effects(found) if each.change.is_clear], hour


def test_chance_is_seldom_taken_for_a_pattern():
    markers, hours = zip(*(claims(diary(seed, 10)) for seed in range(200)), strict=True)
    assert max(sum(map(bool, markers)), sum(map(bool, hours))) <= 16  # 5 %, and two standard errors.


def test_a_true_pattern_is_found_and_sized_but_not_from_too_few_days():
    assert claims(diary(1, 20, rise=25)) == (["a"], 13)
    effect = patterns.marker_effects(diary(1, 20, rise=25))[0]
    assert (effect.seen, abs(effect.change.points - 25) < effect.change.margin) == (20, True)
    assert claims(diary(1, 4, rise=60)) == claims(diary(1, 2, rise=60, texts="aaaaa")) == ([], None)


def test_hours_that_were_not_tested_get_no_all_clear():
    found = diary(1, 7, rise=60, texts="")
    shortened = Diary("alice", found.minutes[:-300], found.local[:-300], [], [])
    told = " ".join(story_of(periods_of(shortened, "day"), patterns.hours_of(shortened), []))
    assert "Of the 3 hours that could be compared" in told
    assert "fewer than 7 days are not judged" in told


def test_a_value_just_outside_its_range_is_not_shown_on_its_edge():
    assert [resting.Compared(each, 62.8, 68.6).shown()[::2] for each in (68.8, 68.55)] == [
        ("68.8", "68.6"),
        ("69", "69"),
    ]
