import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor import Monitor
from monitor.core.reading import INDICES
from tests.support import calm, cases
from tests.support.reference import Windows


def assert_as_from_scratch(table, windows, beats, largest_box=11):
    full = [beat for beat in beats if windows.is_full(beat)]
    expected = [windows.indices(beat, largest_box) for beat in full]
    for name in expected[0] if full else ():
        np.testing.assert_allclose(
            table[name][full], [each[name] for each in expected], rtol=0, atol=1e-9, err_msg=name
        )
    for name in INDICES:
        assert np.isnan(table[name][sorted(set(beats) - set(full))]).all()


@pytest.mark.parametrize("share", cases(range(4), first=1))
def test_every_beat_of_a_day_equals_the_definition(shared, share):
    rr_ms = np.loadtxt(shared / "data/nsrdb/16273.txt")
    table = Monitor(clean="none").process(rr_ms)
    assert_as_from_scratch(table, Windows(rr_ms), range(share, len(rr_ms), 4))


stretches = st.tuples(
    st.sampled_from([0, 0, 0.001, 2.5, 40, 61, 5000]),  # The gap before it,
    st.integers(1, 250),  # its beats,
    st.floats(400, 1500),  # their mean,
    st.sampled_from([0, 1, 30, 150]),  # and how far they stray.
    st.sampled_from([1 / 1024, 1, 7.8125]),  # The clock's step.
)


@pytest.mark.slow
@settings(max_examples=60)
@given(st.lists(stretches, min_size=1, max_size=8), st.integers(60, 700), st.integers(6, 16), st.integers(0, 2**32))
def test_gaps_and_other_windows_equal_the_definition(drawn, window_s, largest_box, seed):
    random = np.random.default_rng(seed)
    rr_ms = np.concatenate(
        [
            np.round((mean + random.uniform(-spread, spread, count)) / step) * step
            for _, count, mean, spread, step in drawn
        ]
    )
    gap_s = np.concatenate([[gap, *[0] * (count - 1)] for gap, count, *_ in drawn]).astype(float)
    table = Monitor(window_s, "none", dfa_largest_box=largest_box).process(rr_ms, gap_s)
    assert_as_from_scratch(table, Windows(rr_ms, gap_s, window_s), range(0, len(rr_ms), 7), largest_box)


@pytest.mark.slow
def test_ten_days_with_wild_intervals_leave_no_drift():
    rr_ms = np.tile(calm(3600), 24 * 10)
    rr_ms[1000:-20_000:5003] = np.random.default_rng(0).uniform(1e4, 2e6, len(rr_ms[1000:-20_000:5003]))
    monitor = Monitor(3600, "none")
    for chunk in np.array_split(rr_ms, 100):
        last = monitor.process(chunk)[-1]
    for name, value in Windows(rr_ms, window_s=3600).indices(len(rr_ms) - 1).items():
        assert last[name] == pytest.approx(value, abs=1e-9), name


def test_asymmetry_and_classic_dfa_agree_with_neurokit(shared):
    rr_ms = np.loadtxt(shared / "data/eegmat/s01_rest.csv", delimiter=",", skiprows=1, usecols=1)
    ours = Monitor(clean="none").process(rr_ms)[-1]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import neurokit2

        theirs = neurokit2.hrv_nonlinear({"RRI": rr_ms}).iloc[0]
        alpha, _ = neurokit2.fractal_dfa(rr_ms, scale=np.arange(4, 12), overlap=False)
    assert ours["dfa_alpha1_classic"] == pytest.approx(alpha, abs=1e-9)
    assert ours["guzik_squared_pct"] == pytest.approx(100 * theirs["HRV_C1d"], abs=1e-9)
    for name, other in {
        "porta_pct": "PI",
        "guzik_pct": "GI",
        "slope_pct": "SI",
        "sd1_ms": "SD1",
        "sd2_ms": "SD2",
    }.items():
        assert ours[name] == pytest.approx(theirs[f"HRV_{other}"], abs=1e-9), name


def test_dfa_reproduces_the_published_fluctuations(shared):
    from monitor.engine.indices.dfa import classic_fluctuation
    from monitor.engine.window.ring import new_ring

    samples = np.loadtxt(shared / "data/dfa/intervals.txt")
    log_n, log_f = np.loadtxt(shared / "data/dfa/expected-log-n-log-f.txt").T
    ring = new_ring(len(samples))
    ring["rr_ms"][: len(samples)], ring["run"] = samples, np.iinfo(ring["run"].dtype).max
    sizes = np.rint(10**log_n).astype(int)
    ours = np.log10([classic_fluctuation(ring, len(samples), size) for size in sizes])
    np.testing.assert_allclose(ours[sizes < 1000], log_f[sizes < 1000], atol=1e-5)
    assert np.polyfit(log_n[sizes <= 16], ours[sizes <= 16], 1)[0] == pytest.approx(1.1196, abs=5e-5)


@pytest.mark.parametrize("clean", ["auto", "paper", "none"])
def test_constant_input_gives_null_even_after_real_beats(clean):
    monitor = Monitor(clean=clean)
    monitor.process(calm(400))
    last = [reading for _ in range(500) for reading in monitor.push(812.3)][-1]
    assert (last.sdnn_ms, last.rmssd_ms, last.mean_rr_ms) == (0, 0, pytest.approx(812.3))
    undefined = (last.gini_sequential, last.porta_pct, last.dfa_alpha1, last.theil_1, last.score)
    assert undefined == (None,) * 5
    assert last.status == "poor_signal"
