import numpy as np
import pytest
import wfdb

from monitor import InputError, read_intervals
from monitor.formats.ecg.channels import from_ecg
from monitor.formats.ecg.r_peaks import find_runs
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
    runs_s = find_runs(wfdb.rdrecord(str(shared / "data/ecg/101")).p_signal[:, 0], 360)
    found = 360 * np.concatenate(runs_s)
    near = np.abs(found[:, None] - annotated) <= 0.05 * 360
    assert near.any(axis=0).mean() >= 0.995
    assert 1 - near.any(axis=1).mean() <= 0.005
    assert read_intervals(shared / "data/ecg/101").rr_ms == pytest.approx(
        1000 * np.concatenate([*map(np.diff, runs_s)])
    )


def test_the_real_edf_matches_its_published_beats(shared):
    published = read_intervals(shared / "data/eegmat/s00_arithmetic.csv").rr_ms
    assert read_intervals(shared / "data/ecg/s00_arithmetic.edf").rr_ms == pytest.approx(published, abs=3)


def rmssd_ms(intervals):
    return np.sqrt(np.mean(np.diff(intervals.rr_ms)[intervals.gap_s[1:] == 0] ** 2))


@pytest.mark.parametrize(("name", "lead"), [(101, 0), (112, 0), (112, 1), (115, 0), (115, 1), (122, 0), (122, 1)])
def test_a_clear_lead_either_way_up_and_after_any_start(shared, name, lead):
    path = str(shared / f"data/ecg/{name}")
    signal, notes = wfdb.rdrecord(path, sampto=108_000).p_signal[:, lead], wfdb.rdann(path, "atr", sampto=108_000)
    annotated_ms = np.diff(notes.sample[np.isin(notes.symbol, list("NAQ"))]) / 0.36
    starts = [signal[0] + np.random.default_rng(0).normal(0, mv, 3600) for mv in (0, 0.003, 0.2, 3)]
    for changed in [signal, -signal, *(np.append(start, signal) for start in starts)]:
        intervals = from_ecg(changed, 360, "ECG", None)
        assert len(intervals) == pytest.approx(len(annotated_ms), abs=2)
        assert rmssd_ms(intervals) == pytest.approx(np.sqrt(np.mean(np.diff(annotated_ms) ** 2)), rel=0.2)


def heart(rr_s, t_height=0.3, qrs_s=0.012, ectopic=slice(0), ectopic_s=0.04):
    beats_s = 1 + np.append(0, np.cumsum(rr_s))
    since_s = np.arange(0, beats_s[-1] + 1, 0.004)[:, None] - beats_s
    t_after_s = 0.28 * min(np.median(rr_s), 1) ** 0.5
    waves = np.exp(-((since_s / qrs_s) ** 2)) + t_height * np.exp(-(((since_s - t_after_s) / 0.05) ** 2))
    odd_s = since_s[:, ectopic]
    waves[:, ectopic] = -2 * np.exp(-((odd_s / ectopic_s) ** 2)) + 0.6 * np.exp(-(((odd_s - 0.25) / 0.08) ** 2))
    return waves.sum(axis=1) + np.random.default_rng(0).normal(0, 0.01, len(waves))


@pytest.mark.parametrize(
    ("rr_s", "shape"),
    [
        ([0.3] * 60, {}),
        ([2.0] * 20, {}),
        ([1.1] * 30, {"t_height": 1.2}),
        ([0.8] * 30, {"qrs_s": 0.04, "t_height": -0.4}),
        (np.random.default_rng(0).uniform(0.35, 1.2, 60), {}),
        ([0.5, 1.1] * 20, {"ectopic": slice(1, None, 2)}),
        ([0.6, 1.1] * 20, {"ectopic": slice(1, None, 2), "ectopic_s": 0.075}),
    ],
    ids=["200 bpm", "30 bpm", "tall T waves", "wide QRS", "fibrillation", "ventricular bigeminy", "wider bigeminy"],
)
def test_odd_hearts_keep_all_their_beats(rr_s, shape):
    assert from_ecg(heart(rr_s, **shape), 250, "ECG", None).rr_ms / 1000 == pytest.approx(rr_s, abs=0.1)


@pytest.mark.parametrize("noise_mv", [0.005, 0.3, 5])
def test_a_stretch_without_an_ecg_is_a_gap(noise_mv):
    signal = heart([0.8] * 75)
    signal[5000:10_000] = np.random.default_rng(1).normal(0, noise_mv, 5000)
    intervals = from_ecg(signal, 250, "ECG", None)
    assert intervals.rr_ms == pytest.approx(800, abs=5)
    assert intervals.gap_s[intervals.gap_s > 0] == pytest.approx([21], abs=1.5)
    assert "no usable ECG" in intervals.warnings[0]


def test_noise_alone_has_no_beats():
    with pytest.raises(InputError, match="no heartbeats"):
        from_ecg(np.random.default_rng(0).normal(0, 1, 150_000), 250, "ECG", None)


def test_a_wfdb_signal_with_several_samples_a_frame(tmp_path):
    ecg = np.round(1000 * samples.ecg(496)[1])
    frames = ecg[: len(ecg) // 32 * 32].reshape(-1, 32)
    np.column_stack([frames, np.zeros(len(frames))]).astype("<i2").tofile(tmp_path / "drive.dat")
    signals = "drive.dat 16x32 1000 16 0 0 0 0 ECG\ndrive.dat 16 500 16 0 0 0 0 RESP\n"
    (tmp_path / "drive.hea").write_text(f"drive 2 15.5 {len(frames)}\n{signals}")
    assert read_intervals(tmp_path / "drive.hea").rr_ms == pytest.approx(RR_MS, abs=1)


@pytest.mark.parametrize("layout", ["fixed", "variable"])
def test_a_wfdb_record_in_segments(tmp_path, layout):
    ecg, other = samples.ecg(250)[1], np.sin(samples.ecg(250)[0])
    second = (["RESP", "II"], [other, ecg]) if layout == "fixed" else (["II"], [ecg])
    for name, (names, signals), part in (
        ("a", (["RESP", "II"], [other, ecg]), np.s_[:5000]),
        ("b", second, np.s_[5000:]),
    ):
        held, count = np.column_stack(signals)[part], len(names)
        wfdb.wrsamp(name, 250, ["mV"] * count, names, held, fmt=["16"] * count, write_dir=str(tmp_path))
    (tmp_path / "layout.hea").write_text("layout 2 250 0\n~ 0 1/mV 16 0 0 0 0 RESP\n~ 0 1/mV 16 0 0 0 0 II\n")
    segments = ["layout 0"] * (layout == "variable") + ["a 5000", f"b {len(ecg) - 5000}", "~ 2500", "a 5000"]
    (tmp_path / "all.hea").write_text("\n".join([f"all/{len(segments)} 2 250 {len(ecg) + 7500}", *segments, ""]))
    intervals = read_intervals(tmp_path / "all.hea")
    assert intervals.rr_ms[: len(RR_MS)] == pytest.approx(RR_MS, abs=1)
    assert intervals.gap_s[len(RR_MS)] == pytest.approx(11.6, abs=0.1)


def test_wfdb_notes_leave_the_beats_alone(record):
    """The bytes of "## " are also two annotations, 803 and 800 samples after the one before."""
    note = b"\x00\x58\x08\xfc## hello"
    record.with_suffix(".atr").write_bytes(note + b"\x20\x07" * 2 + b"## \x07" + b"\x20\x07\0\0")
    assert read_intervals(f"{record}.atr").rr_ms.tolist() == [4 * 800, 4 * 803, 4 * 800, 4 * 800]


@pytest.mark.parametrize("kind", [b"EDF+C", b"EDF+D"])
@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_an_edf_annotation_in_either_encoding(read, kind, encoding):
    text = "yeux ferm\u00e9".encode(encoding)[-9:]
    intervals = read(samples.edf().replace(b"eyes shut", text).replace(b"EDF+C", kind))
    assert intervals.markers == ((np.searchsorted(ENDS_MS, 19_000), text.decode(encoding)),)
