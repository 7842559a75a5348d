import math

import numpy as np
import pytest

from benchmarks import evidence
from monitor import Baseline, Monitor
from monitor.core.settings import AlertSettings, EngineSettings
from monitor.engine.scoring.model import bundled_model
from monitor.engine.session_monitor import SessionMonitor
from monitor.sources.simulator import DEMO, REST, TASK, simulate
from monitor.study.validation.cohort import read_cohort
from monitor.study.validation.fitting import fit
from tests.support import calm


@pytest.fixture(scope="module")
def rested():
    return Baseline.from_intervals(calm(300, seed=9))


def at(table, seconds):
    return table[np.searchsorted(table["elapsed_s"], seconds)]


def alert_times_s(table):
    return table["elapsed_s"][np.diff(table["alert"], prepend=False)].tolist()


def test_the_shipped_model_is_what_the_command_fits(shared):
    fitted = fit(read_cohort([shared / "data/gudb", shared / "data/eegmat"]))
    for name in ("intercept", "weights", "spreads", "population", "population_gain"):
        assert getattr(fitted, name) == pytest.approx(getattr(bundled_model(), name), rel=1e-3)
    assert fitted.fitted_on == bundled_model().fitted_on


@pytest.mark.parametrize("seed", range(4))
def test_rest_task_and_recovery(rested, seed):
    table = Monitor(baseline=rested).process(simulate(DEMO, seed)[0])
    assert [at(table, seconds)["level"] for seconds in (295, 595, 1010)] == ["low", "high", "low"]
    assert at(table, 360)["score_fast"] > 70
    started_s, ended_s = alert_times_s(table)
    assert (300 < started_s < 365, 600 < ended_s < 720) == (True, True)
    assert np.count_nonzero(table["level"][1:] != table["level"][:-1]) == 5


def test_the_windows_length_does_not_bias_the_score(rested):
    def mean_log_odds(window_s):
        scores = Monitor(window_s, baseline=rested, adaptive=False).process(calm(4 * 3600, hr_bpm=70))["score"][1000:]
        return np.log(scores / (100 - scores)).mean()

    assert [mean_log_odds(300), mean_log_odds(900)] == pytest.approx([mean_log_odds(60)] * 2, abs=0.05)


@pytest.mark.parametrize("personal", [False, True])
def test_the_contributions_add_up_to_the_score(rested, personal):
    monitor = Monitor(baseline=rested if personal else None)
    assert monitor.explain() == {}
    score = monitor.process(simulate([TASK._replace(seconds=150)])[0])["score"][-1]
    assert bundled_model().intercept + sum(monitor.explain().values()) == pytest.approx(math.log(score / (100 - score)))
    assert {"hr_bpm", "rmssd_ms", "gini_sequential", "porta_pct", "dfa_alpha1"} <= monitor.explain().keys()


@pytest.mark.parametrize("adaptive", [True, False])
def test_a_stressful_afternoon_does_not_become_the_new_normal(adaptive):
    monitor = Monitor(adaptive=adaptive)
    table = monitor.process(simulate([REST._replace(seconds=1200), TASK._replace(seconds=5 * 3600)])[0])
    assert (at(table, 100)["baseline"], at(table, 300)["baseline"]) == ("population", "learned")
    assert table["level"][-1] == "high"
    assert monitor.baseline.indices["hr_bpm"] == pytest.approx(REST.hr_bpm, abs=1.5)


@pytest.mark.parametrize("adaptive", [True, False])
def test_a_baseline_learned_under_stress_comes_down(adaptive):
    monitor = Monitor(adaptive=adaptive)
    monitor.process(simulate([TASK._replace(seconds=600), REST._replace(seconds=2 * 3600)])[0])
    assert monitor.baseline.indices["hr_bpm"] == pytest.approx(REST.hr_bpm, abs=2)


def test_a_personal_baseline_never_moves(rested):
    monitor = Monitor(baseline=rested)
    assert set(monitor.process(calm(1800, hr_bpm=60))["baseline"]) == {"personal"}
    assert monitor.baseline == rested


def test_exertion_is_activity_and_ends_an_alert(rested):
    running = TASK._replace(hr_bpm=150, breathing_ms=3, mayer_ms=3, noise_ms=3)
    last = Monitor(baseline=rested).process(simulate([TASK, running])[0])[-1]
    assert (last["status"], last["alert"], np.isnan(last["score"])) == ("activity", False, True)


def test_minimum_duration_and_cool_down_are_configurable(rested):
    rr_ms = simulate([REST._replace(seconds=150), TASK._replace(seconds=120)] * 2)[0]

    def times_s(**settings):
        return alert_times_s(SessionMonitor(EngineSettings(), AlertSettings(**settings), rested).process(rr_ms))

    assert len(times_s(cool_down_s=0)) == 3
    assert len(times_s(cool_down_s=600)) == 2
    assert times_s(start_after_s=40)[0] - times_s()[0] == pytest.approx(30, abs=1)
    assert times_s(start_after_s=200) == []


def test_hysteresis_steadies_a_score_that_sits_on_a_threshold(rested):
    def level_changes(hysteresis):
        monitor = SessionMonitor(EngineSettings(adaptive=False), AlertSettings(level_hysteresis=hysteresis), rested)
        levels = monitor.process(calm(3 * 3600, hr_bpm=69))["level"]
        return np.count_nonzero(levels[1:] != levels[:-1])

    assert level_changes(5) < 0.6 * level_changes(0)


def test_alerts_on_real_people(shared):
    tasks_pct, rests_pct, delay_s = evidence.alert_figures(evidence.read_people(shared / "data"))
    assert tasks_pct >= 65
    assert rests_pct <= 10
    assert delay_s <= 60
