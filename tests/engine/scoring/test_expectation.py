"""The score and the alerts over simulated hours, one rule at a time."""

import numpy as np
import pytest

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
    assert large_s < 100 < 1.3 * large_s < small_s < 300
    assert delays_s(60, 15) == []


def test_an_alert_has_ended_three_minutes_into_a_recovery(monitor):
    table = monitor.process(beats(sitting(HOUR_S), sitting(600, 25), sitting(180)))
    assert (len(starts_s(table)), table["alert"][-1]) == (1, False)


def test_an_alert_comes_back_after_dips_and_dropouts_as_a_repeat_and_the_next_episode_is_new(monitor):
    wavering = [sitting(300, 30), sitting(110)] * 3
    rr_ms = beats(sitting(HOUR_S), sitting(1200, 30), *wavering, sitting(1200), sitting(300, 30))
    gap_s = np.zeros(len(rr_ms))
    gap_s[np.searchsorted(np.cumsum(rr_ms) / 1000, [HOUR_S + 300, HOUR_S + 700])] = 45
    table = monitor.process(rr_ms, gap_s)
    first_s, second_s = (each for each in starts_s(table) if not during(table, each)["repeat"][0])
    assert (first_s < HOUR_S + 120, second_s > HOUR_S + 3600, len(starts_s(table))) == (True, True, 6)
    stress = during(table, first_s, HOUR_S + 1500)
    assert stress["alert"][stress["status"] == "ok"].mean() > 0.95
    assert not table["repeat"][~table["alert"]].any()


@pytest.mark.parametrize("pause_s", [60, 180])
def test_a_long_stress_with_pauses_does_not_fade(monitor, pause_s):
    table = monitor.process(beats(sitting(HOUR_S), *[sitting(240, 18), sitting(pause_s, 5)] * 6))
    bouts = (during(table, start_s + 60, start_s + 240) for start_s in HOUR_S + (240 + pause_s) * np.arange(6))
    assert min(each["score_fast"].mean() for each in bouts) > 80


def test_the_rise_goes_on_where_the_score_saturates(monitor):
    table = monitor.process(beats(sitting(HOUR_S), sitting(300, 30), sitting(300, 55)))
    smaller, larger = during(table, HOUR_S + 120, HOUR_S + 300), during(table, HOUR_S + 420)
    assert min(smaller["score_fast"].min(), larger["score_fast"].min()) > 97
    assert [each["rise_pct"].mean() for each in (smaller, larger)] == pytest.approx([30, 55], rel=0.15)
    assert abs(during(table, 600, HOUR_S)["rise_pct"].mean()) < 1.5


def test_the_rhythm_can_temper_a_small_rise_and_not_cancel_a_clear_one():
    """The wearer's rest is taken to be so jagged that any real minute's rhythm speaks against stress."""
    rest = Baseline.from_intervals(calm(300))
    jagged = Baseline(indices={**rest.indices, "difference_autocorr": -0.9})

    def score(baseline, rise_pct, adaptive=True):
        return Monitor(baseline=baseline, adaptive=adaptive).process(beats(sitting(100, rise_pct)))["score_fast"][-1]

    assert score(jagged, 8) < score(rest, 8) - 5
    assert score(jagged, 18, adaptive=False) < 40 < 85 < score(jagged, 18)


def test_the_fast_score_is_steady_and_prompt_and_its_level_never_contradicts_it(monitor):
    rr_ms = beats(sitting(600), *[sitting(60, 8), sitting(60, 4)] * 20, sitting(600), sitting(300, 35), sitting(300))
    table, unsteadied = monitor.process(rr_ms), Monitor(baseline=monitor.baseline, adaptive=False).process(rr_ms)
    assert np.nanmean(abs(np.diff(table["score_fast"]))) < np.nanmean(abs(np.diff(unsteadied["score_fast"]))) / 2
    for each in (table, unsteadied):
        for level, (least, most) in {"low": (0, 40), "moderate": (35, 70), "high": (65, 100)}.items():
            scores = each["score_fast"][each["level_fast"] == level]
            assert least <= scores.min() <= scores.max() <= most
    assert set(during(table, 3660, 3900)["level_fast"]) == {"high"}
    assert table["score_fast"][table["alert"] & np.diff(table["alert"], prepend=False)].min() >= 70
    assert set(table["level_fast"][table["status"] != "ok"]) == {""}


def test_sensitivity_makes_alerts_rarer_or_more_frequent():
    rr_ms = beats(sitting(HOUR_S), *(each for pct in range(8, 22) for each in (sitting(200, pct), sitting(1500))))
    low, normal, high = (
        len(starts_s(SessionMonitor(EngineSettings(), AlertSettings(sensitivity=each)).process(rr_ms)))
        for each in ("low", "normal", "high")
    )
    assert 0 < low < normal < high


def test_a_restless_wearer_needs_a_larger_rise_for_the_same_score():
    def gain_after(swing_pct):
        monitor = Monitor()
        swings = [sitting(60, sign * swing_pct) for sign in (1, 0, -1, 0) * 30]
        monitor.process(beats(*swings, sitting(70, 25)))
        return monitor._scorer.fast_grading.gain

    assert gain_after(0) == 1 > 0.8 > gain_after(12) > 0.3


def test_walking_is_activity_until_the_heart_has_settled_and_raises_no_alert(monitor):
    rr_ms = beats(sitting(1800), sitting(600, 45), sitting(180, 22), sitting(180, 12), sitting(900))
    time_s = np.cumsum(rr_ms) / 1000
    table = monitor.process(rr_ms, walking=(time_s > 1800) & (time_s < 2400))
    assert set(during(table, 1801, 2580)["status"]) == {"activity"}
    assert set(during(table, 2680)["status"]) == {"ok"}
    assert (starts_s(table), "high" in table["level"]) == ([], False)


def test_the_time_without_a_score_follows_how_long_and_how_hard_the_wearer_moved():
    def unscored_after_s(walk_s, movement_mg):
        rr_ms, labels = simulate([sitting(1800), sitting(walk_s, 30)._replace(label="walk"), sitting(1800, 30)])
        walking = np.array(labels) == "walk"
        table = Monitor().process(rr_ms, movement=np.where(walking, movement_mg, 5), walking=walking)
        assert table["alert"][-1]
        return table["rr_ms"][(table["status"] == "activity") & ~walking].sum() / 1000

    assert unscored_after_s(10, 150) < 5 < unscored_after_s(60, 150) < unscored_after_s(600, 150)
    assert unscored_after_s(60, 20) < unscored_after_s(60, 150)


@pytest.mark.parametrize("known", [{"movement": 4}, {"walking": 0}, {}], ids=str)
def test_a_heart_at_125_is_scored_in_a_still_body_and_is_never_followed_by_a_false_calm(monitor, known):
    rr_ms = beats(sitting(1800), sitting(300, 90), sitting(300, 50))
    table = monitor.process(rr_ms, **{name: np.full(len(rr_ms), value) for name, value in known.items()})
    fastest, after = during(table, 1920, 2100), during(table, 2200)
    assert set(fastest["status"]) == {"ok" if known else "activity"}
    assert (fastest["alert"].all(), after["score_fast"].min() > 95) == (bool(known), True)


def test_a_still_night_does_not_blunt_the_next_day(monitor):
    rr_ms, labels = simulate([sitting(2 * HOUR_S), sitting(8 * HOUR_S, -10), sitting(HOUR_S), sitting(300, 25)])
    table = monitor.process(rr_ms, movement=np.where(np.array(labels) == "-10", 0, 5), walking=np.zeros(len(rr_ms)))
    assert monitor._scorer.expectation.habits.spread < 2.5
    assert (table["alert"][-1], table["score_fast"][-1] > 90) == (True, True)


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
    rr_ms, labels = simulate([sitting(420), sitting(240, 16)], seed=5)
    movement = np.where(np.array(labels) == "+16", 40, 3)
    known, unknown = (
        each.process(rr_ms, movement=movement, walking=0 * movement)["rise_pct"][-1]
        for each in (remembering, forgetful)
    )
    assert known < 5 < unknown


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


@pytest.mark.parametrize("damage", [lambda state: state, lambda state: state[:-9], lambda _: b"\xff" * 12_952])
def test_a_state_that_is_damaged_or_was_made_under_other_settings_is_not_taken_up(damage):
    other = SessionMonitor(EngineSettings(), AlertSettings(moderate_from=1, high_from=2))
    monitor, rr_ms = SessionMonitor(EngineSettings(), AlertSettings()), calm(300)
    monitor.resume(rr_ms.sum() / 1000, rr_ms, damage(other.scorer_state()), 0.0)
    assert monitor.process(calm(300))["level"][-1] == "low"


def after_an_absence(monitor, steps_before_s, steps_after_s):
    """Sit, lose the link for six minutes, and come back with a heart that takes eight minutes to come down."""
    coming_down = [sitting(60, rise_pct) for rise_pct in np.linspace(32, 4, 8)]
    before_ms, after_ms = beats(sitting(HOUR_S)), beats(*coming_down, sitting(600), sitting(300, 25))
    left_s, back_s = np.cumsum(before_ms[::-1])[::-1] / 1000, np.cumsum(after_ms) / 1000
    walking = np.append(left_s < steps_before_s, np.where(back_s < 3, np.nan, back_s < steps_after_s))
    gap_s = np.zeros(len(walking))
    gap_s[len(before_ms)] = 360
    return np.subtract(starts_s(monitor.process(np.append(before_ms, after_ms), gap_s, walking=walking)), HOUR_S + 360)


@pytest.mark.parametrize(("steps_before_s", "steps_after_s"), [(8, 8), (8, 0), (0, 8)])
def test_an_absence_that_begins_or_ends_on_foot_was_a_walk_and_hides_no_later_stress(
    monitor, steps_before_s, steps_after_s
):
    (alert_s,) = after_an_absence(monitor, steps_before_s, steps_after_s)
    assert 1080 < alert_s < 1260


def test_a_dropout_in_a_still_body_explains_nothing(monitor):
    assert after_an_absence(monitor, 0, 0)[0] < 150


def test_the_fast_heart_rate_is_the_last_minutes_and_agrees_with_the_rise():
    rr_ms = beats(sitting(600), sitting(100, 25))
    table = Monitor(clean="none").process(rr_ms)
    last_minute_ms = rr_ms[table["elapsed_s"] > table["elapsed_s"][-1] - 60]
    assert table["hr_fast_bpm"][-1] == pytest.approx(60_000 / last_minute_ms.mean())
    assert table["hr_fast_bpm"][-1] / (1 + table["rise_pct"][-1] / 100) == pytest.approx(REST.hr_bpm, abs=1.5)
    assert (table["hr_bpm"][-1] < table["hr_fast_bpm"][-1] - 8, np.isfinite(table["hr_fast_bpm"][2:]).all()) == (
        True,
        True,
    )
