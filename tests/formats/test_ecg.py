import numpy as np
import pytest
import wfdb

from monitor import InputError, read_intervals
from monitor.formats.ecg import _r_peaks
from tests.formats import samples
from tests.formats.samples import ENDS_MS, RR_MS


@pytest.fixture
def record(tmp_path):
    wfdb.wrsamp("one", 250, ["mV"], ["II"], samples.ecg(250)[1][:, None], fmt=["16"], write_dir=str(tmp_path))
    marks = np.array([0, 1000, *np.add(ENDS_MS, 1000)])
    symbols, notes = ["+", *"N" * len(RR_MS), "V"], ["(N", *[""] * (len(marks) - 1)]
    wfdb.wrann("one", "atr", marks, symbols, aux_note=notes, fs=1000, write_dir=str(tmp_path))
    return tmp_path / "one"


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_csv_at_130_hz_is_timed_well_below_the_sample(read, polarity):
    text = "time (s),ECG (mV)\n" + "".join(
        f"{at:.5f},{mv:.4f}\n" for at, mv in zip(*samples.ecg(130, polarity), strict=True)
    )
    assert read(text).rr_ms == pytest.approx(RR_MS, abs=1)


def test_a_bare_signal_needs_its_rate(read):
    text = "ecg\n" + "".join(f"{mv:.4f}\n" for mv in samples.ecg(250)[1])
    with pytest.raises(InputError, match="--sample-rate"):
        read(text)
    assert read(text, sample_rate_hz=250).rr_ms == pytest.approx(RR_MS, abs=1)


def test_missing_samples_are_a_gap(read):
    kept = [(at, mv) for at, mv in zip(*samples.ecg(250), strict=True) if not 20 < at < 30]
    intervals = read("time,ecg\n" + "".join(f"{at:.3f},{mv:.4f}\n" for at, mv in kept))
    assert (np.count_nonzero(intervals.gap_s), intervals.rr_ms.max() < 1200) == (1, True)
    assert intervals.time_s[-1] == pytest.approx(ENDS_MS[-1] / 1000, abs=0.01)


def test_edf(read):
    intervals = read(samples.edf())
    assert intervals.rr_ms == pytest.approx(RR_MS, abs=1)
    assert intervals.markers == ((np.searchsorted(ENDS_MS, 19_000), "eyes shut"),)


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_a_wfdb_signal_by_any_of_its_names(record, suffix):
    assert read_intervals(f"{record}{suffix}").rr_ms == pytest.approx(RR_MS, abs=1)


def test_wfdb_annotations(record):
    intervals = read_intervals(f"{record}.atr")
    assert (intervals.rr_ms.tolist(), intervals.labels) == (RR_MS, ((0, "N"),))
    record.with_suffix(".hea").unlink()
    with pytest.raises(InputError, match=r"one\.hea"):
        read_intervals(f"{record}.atr")


@pytest.mark.parametrize("suffix", [".atr", ".hea", ".dat"])
def test_a_mangled_record_gives_beats_or_one_error(record, suffix):
    path, random = record.with_suffix(suffix), np.random.default_rng(0)
    whole, outcomes = np.frombuffer(path.read_bytes(), np.uint8), set()
    for _ in range(60):
        mangled = whole[: random.integers(len(whole) // 2, len(whole) + 9)].copy()
        mangled[random.integers(len(mangled))] = random.integers(256)
        path.write_bytes(mangled.tobytes())
        try:
            outcomes.add(bool(read_intervals(path).rr_ms.min() > 0))
        except InputError:
            outcomes.add("refused")
    assert "refused" in outcomes
    assert False not in outcomes


def test_mit_bih_101(shared):
    notes = wfdb.rdann(str(shared / "data/ecg/101"), "atr")
    annotated = notes.sample[np.isin(notes.symbol, list("NAQ"))]
    found = _r_peaks(wfdb.rdrecord(str(shared / "data/ecg/101")).p_signal[:, 0], 360)
    near = np.abs(found[:, None] - annotated) <= 0.05 * 360
    assert near.any(axis=0).mean() >= 0.995
    assert 1 - near.any(axis=1).mean() <= 0.005
    assert read_intervals(shared / "data/ecg/101").rr_ms == pytest.approx(np.diff(found) / 0.36)


def test_the_real_edf_matches_its_published_beats(shared):
    published = read_intervals(shared / "data/eegmat/s00_arithmetic.csv").rr_ms
    assert read_intervals(shared / "data/ecg/s00_arithmetic.edf").rr_ms == pytest.approx(published, abs=3)
