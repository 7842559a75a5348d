"""The score and the alerts on recordings of real people, and on the stress that once went unseen."""

import json

import numpy as np
import pytest

from benchmarks import days, desk
from monitor import Baseline, Monitor, read_intervals
from monitor.core.settings import Settings
from monitor.session.account import Account
from monitor.session.wearer import Wearer
from monitor.study.analysis.playback import readings_of
from monitor.study.analysis.segments import spans
from tests.support import cases


@pytest.fixture(scope="module")
def real_days(shared):
    return list(days.read_days(shared / "data"))


@pytest.mark.parametrize(
    ("with_movement", "personal", "most", "least_caught_pct"),
    cases(
        [
            (True, True, [8, 1, 4, 12, 500], [70, 85]),
            (False, False, [16, 1, 12, 20, 500], [0, 75]),
            (True, False, [7, 1, 4, 12, 500], [70, 85]),
            (False, True, [18, 1, 12, 20, 500], [0, 75]),
        ],
        first=2,
    ),
)
def test_real_days(shared, real_days, with_movement, personal, most, least_caught_pct):
    figures = days.summary([days.measure(day, with_movement, personal=personal) for day in real_days])
    assert (np.array(figures[:5]) <= most).all(), figures
    assert figures.still_scored_pct >= 85
    assert (np.array(figures[6:]) >= least_caught_pct).all(), figures


@pytest.mark.parametrize("personal", [False, True])
@pytest.mark.parametrize("with_movement", [True, False])
def test_real_presentations_after_desk_work(shared, with_movement, personal):
    figures = desk.measure(desk.read_people(shared / "data"), with_movement, personal=personal)
    assert (figures.caught_pct >= 85, figures.high_pct >= 75) == (True, True), figures
    assert (figures.calm_alerted_pct <= 16, figures.desk_alerts_in_8_h <= 3, figures.silent) == (True, True, 0), figures


@pytest.mark.parametrize("place", range(5))
def test_stress_that_begins_with_steps_a_startle_or_a_racing_heart_or_has_dropouts(shared, place):
    case = [each for each in json.loads((shared / "faults/expected.json").read_text()) if "label" in each][place]
    recording = read_intervals(shared / "faults" / case["file"])
    readings = readings_of(recording, Wearer("tense", Settings()))
    ((first, end),) = (each[1:] for each in spans(recording.labels, len(recording)) if each.name == case["label"])
    assert readings["alert"][first:end].mean() >= case["alert_share_at_least"]
    assert Account.of(readings).totals().episodes == 1


def test_a_maths_test_that_takes_the_heart_from_91_to_118_is_never_scored_as_calm(shared):
    rest, maths = (read_intervals(shared / f"data/gudb/s01_{each}.csv").rr_ms for each in ("sitting", "maths"))
    table = Monitor(baseline=Baseline.from_intervals(rest)).process(maths)
    assert (table["score_fast"][table["status"] == "ok"] > 95).all()
    assert table["status"][-1] in ("ok", "activity")


def test_coming_back_into_range_after_a_real_walk_is_seldom_an_episode(real_days):
    walks, _, out_of_range = np.sum([days.episodes_after_walks(each) for each in real_days], axis=0)
    assert (walks, out_of_range <= 3) == (49, True)


def test_a_real_walk_raises_no_alert(shared):
    walks = []
    for path in sorted(shared.glob("data/galaxy/*.csv")):
        recording = read_intervals(path)
        readings = readings_of(recording, Wearer("walker", Settings()))
        walks += [each for each in spans(recording.labels, len(recording)) if each.name == "walking"]
        assert Account.of(readings[slice(*walks[-1][1:])]).totals().episodes == 0, path
    assert len(walks) == 4


def test_preparing_and_giving_a_speech_score_above_both_recoveries(shared):
    people = days.speech_scores(shared / "data")
    assert len(people) == 4
    for scores in people.values():
        assert min(*scores["stress"], *scores["speech"]) > max(scores["recovery"]), scores
