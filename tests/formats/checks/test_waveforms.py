import numpy as np
import pytest

from monitor import InputError, read_intervals
from monitor.formats.checks.evidence import Evidence, check_evidence
from monitor.formats.request import Request
from tests.formats import samples

BEATS = np.arange(1500)
JITTER_MS = np.random.default_rng(0).normal(0, 3, len(BEATS))


def pulse_wave(rate_hz, middle=512, height=300):
    random, time_s = np.random.default_rng(0), np.arange(30 * rate_hz) / rate_hz
    phase = np.interp(time_s, np.cumsum(random.normal(0.85, 0.03, 50)) - 1, np.arange(50)) % 1
    wave = np.exp(-(((phase - 0.25) / 0.11) ** 2)) + 0.35 * np.exp(-(((phase - 0.57) / 0.17) ** 2))
    return np.round(middle + height * (wave - 0.3 + 0.2 * np.sin(time_s) + random.normal(0, 0.01, len(wave))))


def lines(*columns):
    return "".join(",".join(f"{cell:.7g}" for cell in row) + "\n" for row in zip(*columns, strict=True))


def breathing(mean_ms, depth_ms, period_s, shape=lambda phase: np.sin(2 * np.pi * phase)):
    rr_ms, time_s = [], 0
    for jitter_ms in JITTER_MS:
        rr_ms.append(mean_ms + depth_ms * shape(time_s / period_s % 1) + jitter_ms)
        time_s += rr_ms[-1] / 1000
    return np.round(rr_ms)


def with_ectopics(every, pattern):
    return breathing(800, 30, 4) * np.resize([*pattern, *[1] * (every - len(pattern))], len(BEATS))


HEARTS = {
    "pacemaker": np.full(len(BEATS), 857.0),
    "very low variability": np.round(600 + JITTER_MS / 4),
    "ramp test": np.round(900 - BEATS / 3 + JITTER_MS),
    "interval training": np.round(450 + 70 * np.sin(BEATS / 25) + JITTER_MS),
    "paced breathing": breathing(850, 200, 10),
    "slow paced breathing": breathing(1000, 250, 20),
    "paced breathing with a fast heart": breathing(520, 25, 10),
    "abrupt sinus arrhythmia": breathing(700, 130, 10, lambda phase: 1 - 2 * phase),
    "bigeminy": with_ectopics(2, [0.7, 1.3]),
    "regular early beats": with_ectopics(50, [0.7, 1.3]),
    "regular missed beats": with_ectopics(30, [2]),
    "regular extra beats": with_ectopics(50, [0.5, 0.5]),
}


@pytest.mark.parametrize("name", HEARTS)
def test_a_heart_is_no_waveform(read, name):
    assert len(read(lines(HEARTS[name]))) == len(BEATS)


def test_no_real_intervals_are_a_waveform(shared):
    for path in [*(shared / "data/mitdb").glob("*.csv"), *(shared / "data/galaxy").glob("*.csv")]:
        check_evidence(np.loadtxt(path, delimiter=",", skiprows=1, usecols=1), Evidence(), Request())


@pytest.mark.parametrize("rate_hz", [25, 64, 100, 1000])
@pytest.mark.parametrize(("middle", "height"), [(512, 300), (512, 60), (2000, 600)])
def test_a_pulse_wave_is_refused(read, rate_hz, middle, height):
    with pytest.raises(InputError, match="pulse wave"):
        read(lines(pulse_wave(rate_hz, middle, height)))


@pytest.mark.parametrize("name", ["hr", "ppg", "rr", "value", "ecg"])
@pytest.mark.parametrize("rate_hz", [25, 100])
def test_a_pulse_wave_is_refused_whatever_its_name(read, name, rate_hz):
    wave = pulse_wave(rate_hz)
    with pytest.raises(InputError, match="pulse wave"):
        read(f"time,{name}\n" + lines(np.arange(len(wave)) / rate_hz, wave))


def test_a_rate_makes_no_ecg_of_a_pulse_wave_but_a_unit_vouches_for_intervals(read):
    with pytest.raises(InputError, match="pulse wave"):
        read(lines(pulse_wave(100)), sample_rate_hz=100)
    assert len(read(lines(pulse_wave(100)), unit="ms")) == 3000


@pytest.mark.parametrize("rate_hz", [100, 130, 1000])
@pytest.mark.parametrize("polarity", [1, -1])
def test_a_bare_ecg_asks_for_its_rate(read, rate_hz, polarity):
    with pytest.raises(InputError, match="looks like an ECG; give --sample-rate"):
        read(lines(np.round(512 + 300 * samples.ecg(rate_hz, polarity)[1][: 20 * rate_hz])))


def test_the_ecg_is_found_among_unnamed_channels(read):
    time_s, ecg = (each[:3000] for each in samples.ecg(100))
    noise = np.random.default_rng(0).normal(500, 20, 3000)
    channels = [np.arange(3000) % 16, time_s % 1 < 0.05, pulse_wave(100), 512 + 300 * ecg, noise]
    for intervals in read(lines(*channels), sample_rate_hz=100), read(lines(time_s, *channels)):
        assert intervals.rr_ms[:25] == pytest.approx(samples.RR_MS[:25], abs=1)
    with pytest.raises(InputError, match=r"column 4 .* --sample-rate"):
        read(lines(*channels))
    with pytest.raises(InputError, match="--column"):
        read(lines(noise, noise[::-1]), sample_rate_hz=100)


@pytest.mark.parametrize(
    ("name", "message"),
    [("ppg_10bit_100hz.csv", "pulse wave"), ("ecg_130hz_microvolts.txt", "looks like an ECG; give --sample-rate")],
)
def test_the_shared_waveforms_are_refused(shared, name, message):
    with pytest.raises(InputError, match=message):
        read_intervals(shared / "cases" / name)
