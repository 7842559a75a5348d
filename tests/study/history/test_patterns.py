"""Normal ranges and what recurs, on numbers whose truth is known."""

from datetime import UTC, datetime

import numpy as np
import pytest

from monitor.session.account import Account, Totals
from monitor.storage.notes import TimedMarker
from monitor.study.history import patterns, resting
from monitor.study.history.diary import Diary
from monitor.study.history.periods import periods_of
from monitor.study.history.summary import MINUTE
from monitor.study.report.history_story import story_of


@pytest.mark.parametrize("days", [7, 28])
def test_a_normal_range_holds_95_in_100_days(days):
    draws = np.random.default_rng(days).lognormal(3.5, 0.2, (2000, days + 1))
    rests = ([{"rmssd_ms": value} for value in each] for each in draws)
    verdicts = [resting.compared("rmssd_ms", each[:1], each[1:]).verdict for each in rests]
    assert verdicts.count("normal") / len(verdicts) == pytest.approx(0.95, abs=0.015)


def diary(seed, days, rise=0.0, texts="abcdef"):
    """Eight hours a day of a score that wanders slowly. Only the marker "a", at 13:00, is followed by `rise`."""
    chance, minutes = np.random.default_rng(seed), np.zeros((days, 480), MINUTE)
    minutes["minute"] = minutes["local"] = 1440 * (20_000 + np.arange(days))[:, None] + 540 + np.arange(480)
    minutes["seconds"][..., 0] = 60
    minutes["hr_bpm"] = minutes["rmssd_ms"] = np.nan
    minutes["score"] = 30 + chance.normal(0, 8, (days, 1)) + np.repeat(chance.normal(0, 12, (days, 24)), 20, axis=1)
    minutes["score"][:, 240:300] += rise
    places = [(day, 240 if text == "a" else chance.integers(480), text) for day in range(days) for text in texts]
    markers = [
        TimedMarker(datetime.fromtimestamp(60 * int(minutes["minute"][day, at]), UTC), text) for day, at, text in places
    ]
    return Diary("alice", Account(), minutes.ravel(), markers)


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
    shortened = Diary("alice", Account(), found.minutes[:-300], [])
    days = [each._replace(totals=Totals(low_s=8 * 3600)) for each in periods_of(shortened, "day")]
    told = " ".join(story_of(days, patterns.hours_of(shortened), []))
    assert "Of the 3 hours that could be compared" in told
    assert "fewer than 7 days are not judged" in told


def test_a_value_just_outside_its_range_is_not_shown_on_its_edge():
    assert [resting.Compared(each, 62.8, 68.6).shown()[::2] for each in (68.8, 68.55)] == [
        ("68.8", "68.6"),
        ("69", "69"),
    ]
