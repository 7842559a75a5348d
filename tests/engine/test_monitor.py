import copy
import dataclasses
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import monitor as package
from monitor import Baseline, InputError, Monitor
from monitor.core.settings import AlertSettings, EngineSettings
from monitor.engine.session_monitor import SessionMonitor
from monitor.sources.simulator import DEMO, simulate, with_artefacts
from tests.support import calm, strict_json, tense

MODES = st.sampled_from(["auto", "paper", "none"])


@pytest.mark.parametrize("clean", ["auto", "paper", "none"])
def test_push_and_process_give_the_same_numbers(clean):
    rr_ms = with_artefacts(simulate(DEMO)[0], 0.03)
    gap_s = np.where(np.arange(len(rr_ms)) % 211 == 100, 7.5, 0)
    movement = np.where(np.arange(len(rr_ms)) % 50 < 45, np.arange(len(rr_ms)) % 17, np.nan)
    walking = [None if beat % 3 == 0 else beat == 701 for beat in range(len(rr_ms))]
    table = Monitor(clean=clean).process(rr_ms, gap_s, movement=movement, walking=walking)
    np.testing.assert_array_equal(table["movement"], movement)
    monitor, readings = Monitor(clean=clean), []
    for interval, gap, moved, walked in zip(rr_ms, gap_s, movement, walking, strict=True):
        readings += monitor.gap(gap) if gap else []
        readings += monitor.push(interval, movement=moved, walking=walked)
    readings += monitor.flush()
    assert [each.walking for each in readings] == walking
    for name in table.dtype.names:
        missing = "" if name.startswith("level") else math.nan
        pushed = [missing if (value := getattr(each, name)) is None else value for each in readings]
        np.testing.assert_array_equal(table[name], pushed, err_msg=name)


@example("none", [23757581.625, 4.0, 65281957.0, 0.001730864503861717, 1.703125, 72410.0])
@given(MODES, st.lists(st.floats(5e-324, 86_400_000) | st.floats(300, 1500), max_size=150))
def test_any_intervals_give_one_valid_reading_each_at_most_three_beats_late(clean, rr_ms):
    monitor, readings = SessionMonitor(EngineSettings(60, clean), AlertSettings()), []
    for count, interval in enumerate(rr_ms, 1):
        readings += monitor.push(interval)
        assert count - 3 <= len(readings) <= count
    readings += monitor.flush()
    assert [each.rr_ms for each in readings] == rr_ms
    for reading in readings:
        assert strict_json(reading.to_json()) == dataclasses.asdict(reading)
        assert (reading.score is not None) == (reading.status == "ok")


def test_indices_and_score_appear_at_55_seconds():
    table = Monitor().process(calm(120))
    early = table["elapsed_s"] < 55
    assert set(table["status"][early]) == {"warming_up"}
    assert np.isnan(table["gini_sequential"][early]).all()
    assert np.isfinite(table["score"][~early]).all()


def test_no_difference_spans_a_gap():
    monitor = Monitor()
    monitor.process([600] * 100)
    monitor.gap(60)
    last = monitor.process([1000] * 60)[-1]
    assert (last["beats"], last["rmssd_ms"], last["elapsed_s"]) == (160, 0, 180)


def test_a_long_gap_empties_the_window():
    monitor = Monitor()
    monitor.process(calm(400))
    monitor.gap(3600)
    first = monitor.process(calm(30))[0]
    assert (first["beats"], first["status"]) == (1, "warming_up")


def test_more_beats_than_the_ring_holds_push_the_oldest_out():
    rr_ms = 100 + np.arange(3000) % 7
    last = Monitor(60, "none").process([*rr_ms, *calm(70)])[-1]
    assert last["rmssd_ms"] == pytest.approx(Monitor(60, "none").process(calm(70))[-1]["rmssd_ms"])


@pytest.mark.parametrize("bad", [0, -800, math.nan, math.inf, 1e300])
def test_a_bad_interval_is_refused_and_changes_nothing(bad):
    monitor = Monitor(clean="none")
    with pytest.raises(InputError, match="interval"):
        monitor.push(bad)
    with pytest.raises(InputError, match=r"rr_ms\[1\]"):
        monitor.process([800, bad])
    assert monitor.push(800)[0].elapsed_s == 0.8


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Monitor(59), "window_s"),
        (lambda: Monitor(math.nan), "window_s"),
        (lambda: Monitor(clean="strong"), "clean"),
        (lambda: Monitor(dfa_largest_box=40), "dfa_largest_box"),
        (lambda: Monitor().gap(-1), "gap"),
        (lambda: Monitor().process([[800]]), "flat"),
        (lambda: Monitor().process(["x"]), "numbers"),
        (lambda: Monitor().push(800, movement=-1), "movement must be finite and not negative"),
        (lambda: Monitor().push(800, movement="much"), "movement must be a number"),
        (lambda: Monitor().push(800, walking=2), "true or false"),
        (lambda: Monitor().process([800, 800], movement=[1, math.inf]), r"movement\[1\]"),
        (lambda: Monitor().process([800, 800], walking=[0, 0.5]), r"walking\[1\]"),
        (lambda: Monitor().process([800, 800], walking=[True]), "one value for each"),
        (
            lambda: Baseline.from_intervals(calm(300, hr_bpm=128, noise_ms=4, breathing_ms=4, mayer_ms=4)),
            "12. bpm is no rest",
        ),
        (lambda: Monitor().process(calm(100) / 1000), "look like seconds"),
        (lambda: list(map(Monitor().push, calm(100) / 1000)), "look like seconds"),
        (lambda: Baseline.from_intervals(calm(100) / 1000), "look like seconds"),
        (lambda: Baseline.from_intervals([]), "only 0 s"),
        (lambda: Baseline.from_intervals([800] * 200), "no minute is clean"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_the_public_names_are_documented():
    assert all(getattr(package, name).__doc__ for name in package.__all__)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_goes_on_as_the_original_would_and_shares_nothing(duplicate):
    rr_ms = np.append(calm(400), tense(200))
    whole, original = Monitor(120), Monitor(120)
    expected = [reading for each in rr_ms for reading in whole.push(each)]
    done = [reading for each in rr_ms[:300] for reading in original.push(each)]
    for monitor in (duplicate(original), duplicate(original), original):
        assert done + [reading for each in rr_ms[300:] for reading in monitor.push(each)] == expected
        assert (monitor.baseline, monitor.explain()) == (whole.baseline, whole.explain())


def test_a_pickle_opens_in_another_process_but_not_with_another_layout(monkeypatch):
    monitor = Monitor(baseline=Baseline.from_intervals(calm(120)))
    monitor.process(tense(100))
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).process([750] * 3)['score'][-1])"
    stored = pickle.dumps(monitor)
    there = subprocess.run([sys.executable, "-c", code], input=stored, capture_output=True, check=True).stdout
    assert float(there) == monitor.process([750] * 3)["score"][-1]
    monkeypatch.setattr("monitor.engine.monitor._layout", lambda: "another")
    with pytest.raises(InputError, match="another release"):
        pickle.loads(stored)
