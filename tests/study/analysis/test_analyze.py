import csv
import json
import shutil
import warnings

import numpy as np
import pytest
from scipy import interpolate, signal, sparse
from scipy.sparse.linalg import spsolve

from monitor import Intervals, Monitor, read_intervals
from monitor.core.reading import INDICES
from monitor.core.settings import EngineSettings
from monitor.engine.indices import detrending, geometry, gini
from monitor.study.analysis.indices import Method, analyse
from tests.support import REPOSITORY, analysed, calm, cli, reference, replayed, tense, write_beats

DEMO = REPOSITORY / "recordings/demo.csv"
RECORDING = REPOSITORY / "tests/samples/recording-1.csv"
RAW = Method(EngineSettings(clean="none"))


def values_of(rr_ms, method=RAW):
    return analyse(Intervals(rr_ms=np.asarray(rr_ms, float), gap_s=np.zeros(len(rr_ms))), method).values


@pytest.mark.parametrize("clean", ["auto", "paper", "none"])
def test_a_file_that_fits_the_window_gives_the_last_live_reading(tmp_path, clean):
    rr_ms = calm(180)
    path = write_beats(tmp_path / "missed.txt", [*rr_ms[:90], rr_ms[90] + rr_ms[91], *rr_ms[92:]])
    (whole,), live = (analysed(path, "--clean", clean), Monitor(clean=clean).process(read_intervals(path).rr_ms)[-1])
    for name in (*INDICES, "beats", "corrected_pct"):
        assert (np.nan if whole[name] is None else whole[name]) == pytest.approx(live[name], rel=1e-9, nan_ok=True), (
            name
        )
    assert whole["artefacts_missed"] == (clean == "auto")


def test_real_files_agree_with_neurokit(shared):
    for rr_ms in (
        read_intervals(shared / "data/mitdb/122.csv").rr_ms,
        read_intervals(shared / "formats/plain/rest-ms.txt").rr_ms,
    ):
        ours = values_of(rr_ms)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import neurokit2

            theirs = neurokit2.hrv_time({"RRI": rr_ms}).iloc[0]
            alpha2, _ = neurokit2.fractal_dfa(rr_ms, scale=np.arange(12, 181), overlap=False)
        for name, other in {"mean_rr_ms": "MeanNN", "sdnn_ms": "SDNN", "rmssd_ms": "RMSSD"}.items():
            assert ours[name] == pytest.approx(theirs[f"HRV_{other}"], rel=1e-9)
        assert ours["pnn50_pct"] * (len(rr_ms) - 1) == pytest.approx(theirs["HRV_pNN50"] * len(rr_ms))
        assert ours["dfa_alpha2"] == pytest.approx(alpha2, rel=1e-9)
        # NeuroKit2's bins start at the shortest interval, and ours at 0.
        assert geometry.triangular_index(rr_ms - rr_ms.min()) == pytest.approx(theirs["HRV_HTI"])


def test_real_spectra_agree_with_scipy(shared):
    rr_ms = read_intervals(shared / "data/eegmat/s01_rest.csv").rr_ms
    ours, time_s = values_of(rr_ms), np.cumsum(rr_ms) / 1000
    even = interpolate.CubicSpline(time_s, rr_ms)(np.arange(time_s[0], time_s[-1], 0.5))
    densities = {
        "": reference.density(rr_ms, time_s),
        "welch_": signal.welch(even, 2, "hamming", 128, 64, 2048)[1][1:513],
    }
    for prefix, density in densities.items():
        for name, value in reference.spectral_indices(density).items():
            assert ours[prefix + name] == pytest.approx(value, rel=1e-8), prefix + name
        lf_ms2, hf_ms2 = (reference.spectral_indices(density)[name] for name in ("lf_ms2", "hf_ms2"))
        assert ours[f"{prefix}lf_nu"] == pytest.approx(100 * lf_ms2 / (lf_ms2 + hf_ms2), rel=1e-8)
        assert ours[f"{prefix}theil_minus1"] == pytest.approx(reference.theil(density, -1), rel=1e-7)
    assert ours["burg_hf_ms2"] == pytest.approx(ours["welch_hf_ms2"], rel=0.3)


def test_histogram_indices_by_hand():
    triangle_ms = np.repeat((np.arange(97, 106) + 0.5) * 7.8125, [10, 20, 30, 40, 50, 40, 30, 20, 10])
    assert (geometry.triangular_index(triangle_ms), geometry.tinn_ms(triangle_ms)) == (5, 10 * 7.8125)
    assert geometry.baevsky_index(np.array([700, 810, 820, 830, 900])) == pytest.approx(60 / (2 * 0.825 * 0.2))
    # Bins of 10 hold 5, 5 and 15: p = 2/3, 1 and q = 2/5, 1.
    assert gini.printed_ratio(np.array([1, 9, 10]), 10) == pytest.approx((2 / 3 - 2 / 5) / (5 / 3))
    assert gini.gini_at(np.array([1, 9, 10]), 10) == pytest.approx(1 - 2 / 3 * 2 / 5 - 1 / 3 * 7 / 5)


def test_detrending_is_smoothness_priors():
    rr_ms = calm(300) + np.linspace(0, 300, len(calm(300)))
    time_s = np.cumsum(rr_ms) / 1000
    grid_s = np.arange(time_s[0], time_s[-1], 0.25)
    second = sparse.diags([1.0, -2, 1], [0, 1, 2], (len(grid_s) - 2, len(grid_s)))
    system = (sparse.eye(len(grid_s)) + 500**2 * second.T @ second).tocsc()
    trend_ms = np.interp(time_s, grid_s, spsolve(system, interpolate.CubicSpline(time_s, rr_ms)(grid_s)))
    np.testing.assert_allclose(detrending.without_trend(rr_ms), rr_ms - trend_ms + trend_ms.mean(), atol=1e-4)
    plain, level = values_of(rr_ms), values_of(rr_ms, RAW._replace(detrend=True))
    assert level["vlf_ms2"] < 0.1 * plain["vlf_ms2"]
    assert (level["hr_bpm"], level["rmssd_ms"]) == pytest.approx((plain["hr_bpm"], plain["rmssd_ms"]), rel=0.01)


def test_segments_and_ranges():
    whole, rest, stress, *_ = analysed(DEMO, "--segments")
    assert [each["segment"] for each in (whole, rest, stress)] == ["all", "rest", "stress"]
    assert (whole["simulated"], "5 windows of 5 minutes" in whole["notes"]) == (True, True)
    assert stress["hr_bpm"] > rest["hr_bpm"] + 10
    (ranged,) = analysed(DEMO, "--from", "5:01", "--to", 600, "--bin-ms", 30)
    assert ranged["rmssd_ms"] == pytest.approx(stress["rmssd_ms"], rel=0.01)
    assert ranged["gini_sequential"] < stress["gini_sequential"] - 0.05
    assert "no beat ends in that time range" in cli("analyze", DEMO, "--from", "1:00:00", code=2).stderr
    assert "recovery" in cli("analyze", DEMO).stdout.splitlines()[1]


def test_csv_keeps_text_as_text_and_goes_on_past_a_bad_file(tmp_path):
    shutil.copy(RECORDING, tmp_path / "=cmd.csv")
    done = cli("analyze", "=cmd.csv", "missing.csv", DEMO, "--csv", code=2, cwd=tmp_path)
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert [row["segment"] for row in rows[:5]] == [
        "all",
        "rest",
        "stress",
        "before the first marker",
        '\'=coffee; "strong", süß',
    ]
    assert (rows[0]["file"], len(rows), "missing.csv" in done.stderr) == ("'=cmd.csv", 11, True)


def test_thirty_seconds_give_what_they_can(tmp_path):
    (short,) = analysed(write_beats(tmp_path / "short.txt", calm(30)))
    assert short["rmssd_ms"] > 0
    assert (short["score"], short["lf_ms2"], short["dfa_alpha2"]) == (None, None, None)
    assert "The spectrum needs 55 s" in short["notes"]


def test_history_and_latest(tmp_path):
    assert "has no recording" in cli("analyze", "latest", code=2).stderr
    folder = tmp_path / "data/recordings"
    folder.mkdir(parents=True)
    for name in ("al_ice_2026-12-01_090000", "al_ice_2026-12-02_090000", "bob_2026-12-03_090000"):
        shutil.copy(RECORDING, folder / f"{name}.csv")
    (folder / "al_ice_2026-11-01_090000.csv").write_text("")
    done = cli("history", "--wearer", "al_ice", "--json")
    listed, scored = (
        [json.loads(line) for line in done.stdout.splitlines()],
        [each for each in replayed("latest") if each["score"]],
    )
    assert (len(listed), "is empty" in done.stderr) == (2, True)
    assert (
        min(each["score_fast"] for each in scored) <= listed[0]["score"] <= max(each["score_fast"] for each in scored)
    )
    assert listed[0].items() >= {name: analysed("latest")[0][name] for name in ("score", "low_s", "alerts")}.items()
    assert "bob_2026-12-03" in cli("history").stdout
    assert analysed("latest", "--wearer", "al_ice")[0]["file"].endswith("al_ice_2026-12-02_090000.csv")


def labelled(path, *blocks):
    path.write_text("rr_ms,label\n" + "".join(f"{each},{label}\n" for label, rr_ms in blocks for each in rr_ms))
    return path


def test_each_segment_is_scored_from_its_own_minutes(tmp_path):
    blocks = [("rest", calm(300)), *[("task", tense(300)), ("recovery", calm(700))] * 3, ("blink", tense(30))]
    study, rest = labelled(tmp_path / "study.csv", *blocks), write_beats(tmp_path / "rest.txt", calm(300))
    whole, first, *others, blink = analysed(study, "--segments", "--baseline", rest)
    tasks, recoveries = others[::2], others[1::2]
    assert [each["score"] for each in recoveries] == pytest.approx([first["score"]] * 3, abs=7)
    assert min(each["score"] for each in tasks) > 85
    assert [(each["high_s"] < 70, each["alerts"]) for each in recoveries] == [(True, 0)] * 3
    assert [(each["high_s"] > 250, each["alerts"]) for each in tasks] == [(True, 1)] * 3
    for name in ("low_s", "moderate_s", "high_s", "activity_s", "unscored_s"):
        assert sum(each[name] for each in (first, *others, blink)) == pytest.approx(whole[name])
    assert (whole["alerts"], whole["high_s"], blink["score"]) == (3, pytest.approx(950, abs=90), None)
    (ranged,) = analysed(study, "--from", "10:02", "--to", "21:40", "--baseline", rest)
    assert (ranged["score"], ranged["alerts"]) == (pytest.approx(recoveries[0]["score"], abs=1), 0)


def test_a_files_movement_reaches_the_readings_and_the_analysis(tmp_path):
    rows = [
        f"{each:.0f};{'2,5' if beat < 100 else ''};{'FALSE' if beat < 150 else 'TRUE'}"
        for beat, each in enumerate(calm(200))
    ]
    rows[7] = rows[7].replace("2,5", "-3")
    (tmp_path / "day.csv").write_text("\n".join(["RR;Movement (mg);Walking", *rows, ""]))
    beats, readings = read_intervals(tmp_path / "day.csv"), replayed(tmp_path / "day.csv")
    assert (len(beats), beats.warnings[0].startswith("line 9: the movement")) == (len(rows), True)
    assert [(readings[at]["movement"], readings[at]["walking"]) for at in (0, 7, 160)] == [
        (2.5, False),
        (None, False),
        (None, True),
    ]
    assert analysed(tmp_path / "day.csv")[0]["low_s"] == pytest.approx(beats.time_s[149], abs=1)


def test_intervals_that_are_only_the_heart_rate_get_no_score_and_give_no_baseline(tmp_path):
    rates = (68 + 4 * np.sin(np.arange(300) / 9)).round()
    (tmp_path / "band.csv").write_text("hr,rr\n" + "".join(f"{each:.0f},{60_000 / each:.0f}\n" for each in rates))
    assert analysed(tmp_path / "band.csv")[0]["score"] is None
    assert {each["status"] for each in replayed(tmp_path / "band.csv")} == {"no_rr"}
    assert "60000 / heart rate" in cli("calibrate", tmp_path / "band.csv", code=2).stderr.splitlines()[-1]
