import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import InputError, Monitor, spectral
from monitor.core.settings import AlertSettings, EngineSettings
from monitor.engine.indices.logarithm import logarithm
from monitor.engine.session_monitor import SessionMonitor
from tests.support import calm, reference

METHODS = [spectral.lomb_scargle, spectral.welch, spectral.burg]
EXPONENTS = st.floats(-1, 2) | st.sampled_from([-1, 0, 1e-12, 1 - 1e-12, 1, 2])


@pytest.mark.parametrize("gap_every", [10**9, 997])
def test_after_a_day_the_live_spectrum_equals_scipys(shared, gap_every):
    rr_ms = np.loadtxt(shared / "data/nsrdb/16273.txt")
    gap_s = np.where(np.arange(len(rr_ms), 0, -1) % gap_every == 100, 31.7, 0) * (gap_every < 10**9)
    monitor, windows = (SessionMonitor(EngineSettings(clean="none"), AlertSettings()), reference.Windows(rr_ms, gap_s))
    table = monitor.process(rr_ms, gap_s)
    np.testing.assert_allclose(monitor.spectrum(), windows.density(len(rr_ms) - 1), rtol=1e-8)
    for beat in range(len(rr_ms) - 1, 100, -499):
        for name, value in reference.spectral_indices(windows.density(beat)).items():
            assert table[name][beat] == pytest.approx(value, rel=1e-9), name


def test_the_fast_logarithm_is_accurate():
    values = np.exp(np.linspace(-40, 40, 100_001))
    logs = numba.njit(lambda values: [logarithm(each) for each in values])(values)
    np.testing.assert_allclose(logs, np.log(values), rtol=0, atol=2e-14)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("noise_ms", [0, 2])
@pytest.mark.parametrize(("hz", "band"), [(0.1, (0.04, 0.15)), (0.22, (0.15, 0.4))])
def test_a_sinusoid_has_its_known_power(method, noise_ms, hz, band):
    time_s = np.cumsum(calm(300)) / 1000
    rr_ms = 900 + 40 * np.sin(2 * np.pi * hz * time_s) + np.random.default_rng(0).normal(0, noise_ms, len(time_s))
    assert method(rr_ms, time_s).power(*band) == pytest.approx(40**2 / 2, rel=0.03)


def test_the_live_band_power_of_a_sinusoid():
    rr_ms = 800 + 40 * np.sin(2 * np.pi * 0.25 * 0.8 * np.arange(600))
    last = Monitor().process(rr_ms)[-1]
    assert (last["hf_ms2"], last["lf_ms2"]) == (pytest.approx(800, rel=0.03), pytest.approx(0, abs=8))


@pytest.mark.parametrize("method", METHODS)
def test_any_signal_and_any_bands(method):
    time_s = np.arange(1800) / 30  # As a calcium trace is sampled.
    trace = 3 * np.sin(2 * np.pi * 4 * time_s) + np.random.default_rng(0).normal(0, 0.3, 1800)
    spectrum, bands = (method(trace, time_s, np.arange(1, 1200) / 120), {"slow": (0.1, 2), "fast": (2, 6)})
    assert spectrum.power(2, 6) == pytest.approx(4.5, rel=0.03)
    assert spectral.decompose_theil(spectrum, 1, bands).parts["fast"] > 1
    gini = spectral.spectral_gini(spectrum, bands)
    assert gini["fast"] > 0.8 > 0.6 > gini["slow"]


@pytest.mark.parametrize(("count", "segment"), [(600, 128), (77, 128), (500, 33)])
def test_welchs_spectrum_equals_scipys(count, segment):
    from scipy.signal import welch

    samples, length = np.random.default_rng(0).normal(size=count).cumsum(), min(count, segment)
    own_hz, expected = welch(samples, 2, "hamming", length, length // 2, 16 * segment)
    spectrum = spectral.welch(samples, np.arange(count) / 2, own_hz[1:], segment=segment)
    np.testing.assert_allclose(spectrum.density[:-1], expected[1:-1], rtol=1e-9)


def test_whole_numbers_may_be_floats_and_a_zero_counts_in_full_at_a_small_exponent():
    samples = np.random.default_rng(0).normal(size=300), np.arange(300)
    assert (spectral.welch(*samples, segment=64.0).density == spectral.welch(*samples, segment=64).density).all()
    assert (spectral.burg(*samples, order=8.0).density == spectral.burg(*samples, order=8).density).all()
    assert spectral.theil([0, 2], 0.001) == pytest.approx((2**0.001 / 2 - 1) / (0.001 * (0.001 - 1)))


def test_burg_finds_the_spectrum_of_a_known_process():
    from scipy.signal import freqz, lfilter

    denominator = [1, -1.2, 0.7]
    samples = lfilter([1], denominator, np.random.default_rng(0).normal(size=200_000))
    spectrum = spectral.burg(samples, np.arange(len(samples)))
    expected = 2 * np.abs(freqz([1], denominator, spectrum.frequency_hz, fs=1)[1]) ** 2
    np.testing.assert_allclose(spectrum.density[:-1], expected[:-1], rtol=0.06)


@given(st.lists(st.floats(1e-3, 1e3), min_size=3, max_size=60), EXPONENTS, st.data())
def test_within_plus_between_is_the_total(values, exponent, data):
    cuts = sorted(data.draw(st.sets(st.integers(1, len(values) - 1), min_size=1, max_size=4)))
    bands = {str(low): (low, high) for low, high in zip([0, *cuts], [*cuts, len(values)], strict=True)}
    split = spectral.decompose_theil(spectral.Spectrum(np.arange(len(values)), np.array(values)), exponent, bands)
    assert split.within + split.between == pytest.approx(split.total, rel=1e-9, abs=1e-12)
    if exponent in (0, 1) or min(abs(exponent), abs(exponent - 1)) > 1e-3:
        assert split.total == pytest.approx(reference.theil(np.array(values), exponent), rel=1e-9, abs=1e-9)


def test_the_published_synthetic_experiment():
    from benchmarks.evidence import synthetic_within_shares

    shares = synthetic_within_shares(frequencies=25)
    assert np.median(shares[1]) > 0.7
    assert np.mean(shares[1] > 0.5) > 0.9
    assert np.median(shares[2]) > 0.9


@pytest.mark.parametrize("rate", [6, 7, 8, 9, 10, 12, 15, 18, 21, 24])
@pytest.mark.parametrize("seed", range(3))
def test_a_simulated_breathing_rate_is_recovered(rate, seed):
    found = Monitor().process(calm(400, seed, breaths_per_min=rate, breathing_ms=50))["breaths_per_min"][-100:]
    assert np.abs(found - rate).max() < 1


@pytest.mark.parametrize("seed", range(3))
def test_without_a_respiratory_peak_there_is_no_rate(seed):
    found = Monitor().process(calm(900, seed, breathing_ms=0))["breaths_per_min"][-500:]
    assert np.isnan(found).mean() > 0.9


def test_edge_values():
    assert spectral.theil([0, 1], 0) == math.inf
    assert spectral.theil([0, 1], 1) == pytest.approx(math.log(2))
    assert math.isnan(spectral.theil([0, 0]))
    assert not spectral.burg([5] * 50, range(50)).density.any()


@pytest.mark.parametrize(
    "call",
    [
        lambda: spectral.theil([1, -1]),
        lambda: spectral.theil([1, 2], 3),
        lambda: spectral.welch([1, 2, 3, 4], [0, 2, 1, 3]),
        lambda: spectral.burg([1, 2, 3, 4], [0, 1, 2, 3]),
        lambda: spectral.decompose_theil(spectral.welch(range(9), range(9)), 1, {"a": (0, 0.2), "b": (0.1, 0.3)}),
        lambda: spectral.spectral_gini(spectral.welch(range(9), range(9)), {"far": (5, 6)}),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()
