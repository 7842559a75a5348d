"""The score and the alerts over hours: simulated for each rule, and real for the sum of them."""

import numpy as np
import pytest

from benchmarks import days
from monitor import Baseline, Monitor
from monitor.core.settings import AlertSettings, EngineSettings
from monitor.engine.session_monitor import SessionMonitor
from monitor.sources.simulator import REST, simulate
from tests.support import calm

HOUR_S = 3600


def sitting(seconds, rise_pct=0):
    return REST._replace(label=f"{rise_pct:+}", seconds=seconds, hr_bpm=REST.hr_bpm * (1 + rise_pct / 100))


def beats(*phases, seed=0):
    return simulate(phases, seed)[0]


def starts_s(table):
    return table["elapsed_s"][table["alert"] & np.diff(table["alert"], prepend=False)].tolist()


def during(table, from_s, to_s=np.inf):
    return table[(table["elapsed_s"] >= from_s) & (table["elapsed_s"] < to_s)]


@pytest.fixture(params=["learned", "personal"])
def monitor(request):
    return Monitor(baseline=Baseline.from_intervals(calm(300, seed=9)) if request.param == "personal" else None)


@pytest.mark.parametrize("rest_s", [300, HOUR_S, 4 * HOUR_S])
def test_a_still_hour_at_20_percent_more_is_one_alert_and_is_not_adapted_away(monitor, rest_s):
    table = monitor.process(beats(sitting(rest_s), sitting(HOUR_S, 20)))
    assert table["level"][-1] in ("moderate", "high")
    assert len(starts_s(table)) == 1


def test_sleep_does_not_drag_the_reference_down(monitor):
    monitor.process(beats(sitting(2 * HOUR_S)))
    evening_bpm = monitor.baseline.indices["hr_bpm"]
    table = monitor.process(beats(sitting(600, -7), sitting(600, -14), sitting(8 * HOUR_S, -20), sitting(1800)))
    assert monitor.baseline.indices["hr_bpm"] == pytest.approx(evening_bpm, rel=0.025)
    assert (starts_s(table), "high" in table["level"]) == ([], False)


def test_a_baseline_that_was_learned_asleep_gives_way_within_a_day():
    monitor = Monitor()
    table = monitor.process(beats(sitting(6 * HOUR_S, -20), sitting(16 * HOUR_S)))
    assert monitor.baseline.indices["hr_bpm"] == pytest.approx(REST.hr_bpm, rel=0.05)
    assert table["level"][-1] == "low"


def test_an_alert_is_quick_for_a_large_rise_and_patient_with_a_small_one():
    def delays_s(seconds, rise_pct):
        table = Monitor().process(beats(sitting(HOUR_S), sitting(seconds, rise_pct), sitting(600)))
        return [each - HOUR_S for each in starts_s(table)]

    (large_s,), (small_s,) = delays_s(600, 35), delays_s(600, 15)
    assert large_s < 90 < 1.4 * large_s < small_s < 300
    assert delays_s(60, 15) == []


def test_an_alert_has_ended_three_minutes_into_a_recovery(monitor):
    table = monitor.process(beats(sitting(HOUR_S), sitting(600, 25), sitting(180)))
    assert (len(starts_s(table)), table["alert"][-1]) == (1, False)


def test_an_episode_has_one_alert_through_dips_and_dropouts_and_the_next_has_its_own(monitor):
    wavering = [sitting(300, 30), sitting(110)] * 3
    rr_ms = beats(sitting(HOUR_S), sitting(1200, 30), *wavering, sitting(1200), sitting(300, 30))
    gap_s = np.zeros(len(rr_ms))
    gap_s[np.searchsorted(np.cumsum(rr_ms) / 1000, [HOUR_S + 300, HOUR_S + 700])] = 45
    first_s, second_s = starts_s(monitor.process(rr_ms, gap_s))
    assert (first_s < HOUR_S + 120, second_s > HOUR_S + 3600) == (True, True)


def test_sensitivity_makes_alerts_rarer_or_more_frequent():
    rr_ms = beats(sitting(HOUR_S), *(each for pct in range(8, 22) for each in (sitting(200, pct), sitting(1500))))
    low, normal, high = (
        len(starts_s(SessionMonitor(EngineSettings(), AlertSettings(sensitivity=each)).process(rr_ms)))
        for each in ("low", "normal", "high")
    )
    assert 0 < low < normal < high


def test_a_restless_wearer_needs_a_larger_rise_for_the_same_score():
    def score_of_a_rise(swing_pct):
        swings = [sitting(120, sign * swing_pct) for sign in (1, -1) * 30]
        return Monitor().process(beats(*swings, sitting(120), sitting(150, 14)))["score_fast"][-80:].mean()

    assert score_of_a_rise(0) > score_of_a_rise(12) + 15


def test_walking_is_activity_until_the_heart_has_settled_and_raises_no_alert(monitor):
    rr_ms = beats(sitting(1800), sitting(600, 45), sitting(180, 22), sitting(180, 12), sitting(900))
    time_s = np.cumsum(rr_ms) / 1000
    table = monitor.process(rr_ms, walking=(time_s > 1800) & (time_s < 2400))
    assert set(during(table, 1801, 2515)["status"]) == {"activity"}
    assert set(during(table, 2525)["status"]) == {"ok"}
    assert (starts_s(table), "high" in table["level"]) == ([], False)


def fidgety_day(last_movement, unit=1.0):
    """Hours in which movement raises the heart rate by 16 %, and then the same rise once more."""
    lengths_s = np.random.default_rng(0).uniform(200, 500, (14, 2))
    phases = [each for still_s, busy_s in lengths_s for each in (sitting(still_s), sitting(busy_s, 16))]
    rr_ms, labels = simulate([*phases, sitting(600), sitting(240, 16)._replace(label="last")])
    return rr_ms, unit * np.array([{"+0": 3, "+16": 40, "last": last_movement}[each] for each in labels])


def test_a_rise_is_expected_when_it_comes_with_movement_and_only_then():
    moving, still = (Monitor().process(rr_ms, movement=movement) for rr_ms, movement in map(fidgety_day, (40, 3)))
    assert (moving["level"][-1], moving["alert"][-1]) == ("low", False)
    assert (still["score_fast"][-1] > 70, still["alert"][-1]) == (True, True)


@pytest.mark.parametrize("unit", [0.001, 1000])
def test_the_unit_of_movement_does_not_matter(unit):
    ours, theirs = (Monitor().process(rr_ms, movement=each) for rr_ms, each in (fidgety_day(3), fidgety_day(3, unit)))
    np.testing.assert_allclose(ours["score"], theirs["score"], rtol=1e-6)


def test_a_signal_that_stops_explains_nothing_away():
    rr_ms, movement = fidgety_day(40)
    monitor = Monitor()
    monitor.process(rr_ms, movement=movement)
    table = monitor.process(beats(sitting(600, 30)))
    assert np.isnan(table["movement"]).all()
    assert table["level"][-1] == "high"


def test_another_source_of_movement_is_learned_anew():
    monitor, (rr_ms, movement) = SessionMonitor(EngineSettings(), AlertSettings()), fidgety_day(3)
    monitor.take_movement_from("strap")
    monitor.process(rr_ms, movement=movement)
    learned = monitor.habits
    monitor.take_movement_from("strap")
    assert (monitor.habits, learned.effort_covariance > 0) == (learned, True)
    monitor.take_movement_from("phone")
    assert (monitor.habits.movement_minutes, monitor.habits.spread) == (0, learned.spread)


def test_tomorrow_starts_where_today_ended():
    today, (rr_ms, movement) = SessionMonitor(EngineSettings(), AlertSettings()), fidgety_day(40)
    today.process(rr_ms, movement=movement)
    remembering, forgetful = (SessionMonitor(EngineSettings(), AlertSettings(), today.baseline) for _ in range(2))
    remembering.habits = today.habits
    rr_ms, labels = simulate([sitting(420), sitting(240, 20)], seed=5)
    movement = np.where(np.array(labels) == "+20", 60, 3)
    assert [each.process(rr_ms, movement=movement)["alert"].any() for each in (remembering, forgetful)] == [False, True]


def test_a_score_that_does_not_adapt_is_the_plain_formula_for_ever():
    rest, rr_ms = Baseline.from_intervals(calm(300)), beats(sitting(600, 8))
    monitor = Monitor(baseline=rest, adaptive=False)
    first = monitor.process(rr_ms)
    monitor.process(beats(sitting(HOUR_S, 8), sitting(HOUR_S, -10)))
    monitor.gap(600)
    np.testing.assert_allclose(monitor.process(rr_ms)["score_fast"], first["score_fast"], rtol=1e-6)


def test_a_baseline_can_be_taken_over_a_link_that_loses_8_seconds_in_33():
    rr_ms = calm(300)
    kept = np.cumsum(rr_ms) / 1000 % 33 < 25
    gap_s = np.where(kept & ~np.roll(kept, 1), 8, 0)[kept]
    assert Baseline.from_intervals(rr_ms[kept], gap_s).indices["hr_bpm"] == pytest.approx(REST.hr_bpm, abs=1)


@pytest.mark.parametrize(
    ("with_movement", "most", "least_caught_pct"),
    [(True, [10, 1, 5, 12, 25], [60, 85]), (False, [18, 1, 12, 20, 25], [0, 65])],
)
def test_real_days(shared, with_movement, most, least_caught_pct):
    figures = days.summary([days.measure(day, with_movement) for day in days.read_days(shared / "data")])
    assert (np.array(figures[:5]) <= most).all(), figures
    assert figures.still_scored_pct >= 85
    assert (np.array(figures[6:]) >= least_caught_pct).all(), figures


def test_preparing_and_giving_a_speech_score_above_both_recoveries(shared):
    people = days.speech_scores(shared / "data")
    assert len(people) == 4
    for scores in people.values():
        assert min(*scores["stress"], *scores["speech"]) > max(scores["recovery"]), scores
