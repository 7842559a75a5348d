import json

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from benchmarks import evidence
from monitor import Monitor
from tests.support import calm


def corrected_beats(rr_ms, clean="auto"):
    return np.flatnonzero(Monitor(clean=clean).process(rr_ms)["corrected"]).tolist()


@pytest.mark.parametrize(
    ("spoil", "corrected"),
    [
        pytest.param(lambda a, b: [a + b], [100], id="missed"),
        pytest.param(lambda a, b: [0.4 * a, 0.6 * a, b], [100, 101], id="extra"),
        pytest.param(lambda a, b: [0.7 * a, b + 0.3 * a], [100, 101], id="ectopic"),
        pytest.param(lambda a, b: [1.3 * a, b - 0.3 * a], [100, 101], id="misplaced"),
    ],
)
def test_an_artefact_is_repaired_and_biases_nothing(spoil, corrected):
    rr_ms = calm(200)
    spoiled = [*rr_ms[:100], *spoil(*rr_ms[100:102]), *rr_ms[102:]]
    truth, found = Monitor().process(rr_ms)[-1], Monitor().process(spoiled)[-1]
    assert corrected_beats(spoiled) == corrected
    assert found["beats"] == truth["beats"]
    assert found["corrected_pct"] == pytest.approx(100 * len(corrected) / len(spoiled))
    assert found["rmssd_ms"] == pytest.approx(truth["rmssd_ms"], rel=0.015)


@pytest.mark.parametrize(("breaths_per_min", "breathing_ms"), [(6, 200), (5, 250), (12, 130), (16, 110)])
def test_strong_sinus_arrhythmia_is_no_artefact(breaths_per_min, breathing_ms):
    table = Monitor().process(calm(600, hr_bpm=60, breaths_per_min=breaths_per_min, breathing_ms=breathing_ms))
    assert table["corrected"].mean() < 0.005
    assert set(table["status"][70:]) == {"ok"}


@pytest.mark.parametrize(("before_bpm", "after_bpm"), [(60, 100), (100, 55), (55, 110), (110, 55)])
def test_a_true_jump_in_rate_is_followed(before_bpm, after_bpm):
    steady = {"breathing_ms": 10, "mayer_ms": 10, "noise_ms": 8}
    assert len(corrected_beats([*calm(60, hr_bpm=before_bpm, **steady), *calm(60, hr_bpm=after_bpm, **steady)])) <= 2


@pytest.mark.parametrize("start", [[10_000, 10_000], [300, 310, 305, 300, 2000], [1800] * 6, [102, 19_815, 305]])
def test_a_bad_start_is_recovered_from(start):
    assert max(corrected_beats([*start, *calm(100)]), default=0) < len(start) + 2


def test_most_beats_are_released_at_once():
    monitor = Monitor()
    assert np.mean([len(monitor.push(each)) == 1 for each in calm(600)]) > 2 / 3


def test_paper_replaces_by_a_cubic_spline():
    rr_ms = 800 + 30 * np.sin(np.arange(100))
    rr_ms[80] = 1300  # Which makes the next interval 20 % from the previous one, too.
    knots = [78, 79, 82, 83]
    table = Monitor(clean="paper").process(rr_ms)
    assert corrected_beats(rr_ms, "paper") == [80, 81]
    assert table["mean_rr_ms"][80] * 81 - rr_ms[:80].sum() == pytest.approx(CubicSpline(knots, rr_ms[knots])(80))


def test_paper_also_replaces_what_is_3_sd_out():
    rr_ms = 800 + 5 * np.sin(np.arange(100))
    rr_ms[50] = 850
    assert corrected_beats(rr_ms, "paper") == [50]


def test_the_score_returns_within_a_minute_of_the_signal():
    noise = np.random.default_rng(0).uniform(400, 1400, 130)
    table = Monitor().process([*calm(300), *noise, *calm(120, seed=1)])
    noise_ends = len(calm(300)) + len(noise)
    assert set(table["status"][noise_ends - 90 : noise_ends]) == {"poor_signal"}
    assert set(table["status"][table["elapsed_s"] > table["elapsed_s"][noise_ends] + 65]) == {"ok"}


@pytest.mark.parametrize(("every", "gap_s"), [(12, 9), (150, 19), (150, 30), (150, 45)])
def test_beats_that_are_merely_missing_are_no_poor_signal(every, gap_s):
    rr_ms = calm(280)
    statuses = Monitor().process(rr_ms, np.where(np.arange(len(rr_ms)) % every == every - 1, gap_s, 0))["status"]
    assert "warming_up" in statuses[every:]
    assert "poor_signal" not in statuses


def test_artefacts_in_real_rest(shared):
    assert (evidence.artefact_errors(shared / "data") <= [5, 0.04, 0.012]).all()


def test_real_ectopic_beats_and_fibrillation(shared):
    found_pct, flagged_pct, scored_pct = evidence.arrhythmia_pcts(shared / "data")
    assert found_pct >= 92.25
    assert flagged_pct <= 0.49
    assert scored_pct == 0


def test_real_sitting_is_scored_and_jogging_is_activity(shared):
    scored_pct, activity_pct = evidence.status_pcts(shared / "data")
    assert scored_pct >= 95
    assert activity_pct >= 85


def sawtooth(hr_bpm, breaths_per_min, depth, seed=1):
    """Five minutes in which the interval shortens through each breath, and then lengthens at once."""
    random, phase, rr_ms = np.random.default_rng(seed), 0.0, []
    for _ in range(5 * hr_bpm):
        rr_ms.append(60_000 / hr_bpm * (1 + depth * (0.5 - phase % 1)) + random.normal(0, 20))
        phase += rr_ms[-1] / 60_000 * breaths_per_min * random.normal(1, 0.08)
    return rr_ms


@pytest.mark.parametrize("heart", [(60, 6, 0.4), (60, 5, 0.5), (55, 10, 0.3), (45, 12, 0.25), (85, 20, 0.28)], ids=str)
def test_an_interval_that_lengthens_at_once_on_breathing_out_is_kept_and_scored(heart):
    table = Monitor().process(sawtooth(*heart))
    assert table["corrected"].mean() < 0.025
    assert table["rmssd_ms"][-1] == pytest.approx(
        Monitor(clean="none").process(sawtooth(*heart))["rmssd_ms"][-1], rel=0.04
    )
    assert set(table["status"][table["elapsed_s"] > 60]) == {"ok"}


@pytest.mark.parametrize(
    ("every", "early", "pause"), [(2, 0.05, 1), (2, 0.1, 1), (2, 0.2, 0.3), (3, 0.15, 1), (3, 0.2, 0.3), (4, 0.2, 0.3)]
)
def test_ectopic_beats_that_come_in_step_get_no_score(every, early, pause):
    rr_ms = calm(300, breathing_ms=15)
    rr_ms[every - 2 :: every] -= 900 * early
    rr_ms[every - 1 :: every] += 900 * early * pause
    assert "ok" not in Monitor().process(rr_ms)["status"]


def test_the_odd_hearts_of_the_cases(shared):
    cases = {each["file"]: each for each in json.loads((shared / "cases/expected.json").read_text())}
    assert set(Monitor().process(np.loadtxt(shared / "cases/bigeminy_mild.txt"))["status"][62:]) == {"poor_signal"}
    for name in ("rsa_paced_6_per_min.txt", "rsa_athlete_38bpm.txt", "rsa_child_85bpm.txt"):
        table = Monitor(600).process(np.loadtxt(shared / "cases" / name))
        assert set(table["status"][table["elapsed_s"] > 56]) == {"ok"}, name
        assert table["corrected_pct"][-1] <= (1 if "child" in name else 0), name
        assert table["rmssd_ms"][-1] == pytest.approx(cases[name]["rmssd_ms"], rel=0.02), name
