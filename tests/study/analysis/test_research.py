"""Epochs, segments from a file, cleaned intervals, the newer indices, and `monitor.analyze`."""

import csv
import tracemalloc
import warnings
from datetime import datetime

import numpy as np
import pytest

import monitor
from monitor import Baseline, InputError, read_intervals
from monitor.engine.indices import detrending
from monitor.sources.simulator import with_artefacts
from monitor.study.analysis.segment_file import read_ranges
from tests.support import REPOSITORY, analysed, calm, cli, program_after, tense, write_beats
from tests.support.days import write_recording

RECORDING = REPOSITORY / "tests/samples/recording-2.csv"


def test_sample_entropy_agrees_with_neurokit(shared):
    for name in ("data/mitdb/122.csv", "data/eegmat/s01_rest.csv", "formats/plain/rest-ms.txt"):
        rr_ms = read_intervals(shared / name).rr_ms
        ours = monitor.analyze(rr_ms, clean="none")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import neurokit2

            entropy, _ = neurokit2.entropy_sample(rr_ms, dimension=2, tolerance=0.2 * rr_ms.std(ddof=1))
        assert ours["sample_entropy"] == pytest.approx(entropy, rel=1e-12)


def test_normalised_powers_follow_from_the_powers_also_when_averaged():
    found = monitor.analyze(np.append(calm(900), tense(900)))
    for method in ("", "welch_", "burg_"):
        lf_ms2, hf_ms2 = found[f"{method}lf_ms2"], found[f"{method}hf_ms2"]
        shares = found[f"{method}lf_nu"], found[f"{method}hf_nu"]
        assert shares == pytest.approx((100 * lf_ms2 / (lf_ms2 + hf_ms2), 100 * hf_ms2 / (lf_ms2 + hf_ms2)))


def test_sample_entropy_of_a_long_series_is_a_mean_of_windows_and_says_so():
    rr_ms = np.random.default_rng(0).normal(800, 30, 12_000)
    whole, thirds = monitor.analyze(rr_ms, clean="none"), np.split(rr_ms, 3)
    own = [monitor.analyze(each, clean="none")["sample_entropy"] for each in thirds]
    assert whole["sample_entropy"] == pytest.approx(np.mean(own))
    assert whole["sample_entropy"] == pytest.approx(2.185, abs=0.03)  # That of white noise: −ln erf(0.1).
    assert "mean over 3 windows of 4,000 beats" in whole["notes"]


def test_sample_entropy_spans_no_gap_and_is_none_without_enough():
    rr_ms = calm(300)
    in_pairs = monitor.analyze(rr_ms, np.arange(len(rr_ms)) % 2, clean="none")
    for found in (in_pairs, monitor.analyze(rr_ms[:20]), monitor.analyze([800] * 300)):
        assert (found["sample_entropy"], "Sample entropy needs" in found["notes"]) == (None, True)


@pytest.mark.parametrize("clean", ["auto", "paper"])
def test_the_function_gives_what_the_command_does(tmp_path, clean):
    rest, task = (
        write_beats(tmp_path / "rest.txt", calm(200)),
        write_beats(tmp_path / "task.txt", with_artefacts(tense(200), 0.02)),
    )
    baseline = Baseline.from_intervals(read_intervals(rest).rr_ms, clean=clean)
    found = monitor.analyze(read_intervals(task).rr_ms.tolist(), clean=clean, baseline=baseline)
    assert [found | {"file": str(task), "participant": "task"}] == analysed(task, "--clean", clean, "--baseline", rest)
    assert {type(each) for each in found.values()} <= {float, int, str, bool, type(None)}


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ([[]], {}, "no intervals"),
        ([[0.8] * 99], {}, "look like seconds"),
        ([[800, float("nan")]], {}, r"rr_ms\[1\]"),
        ([[800], [0, 0]], {}, "same length"),
        ([[800]], {"clean": "some"}, "auto, paper or none"),
        ([[800]], {"baseline": [800]}, "from_intervals"),
    ],
)
def test_the_function_names_what_is_wrong(arguments, options, words):
    with pytest.raises(InputError, match=words):
        monitor.analyze(*arguments, **options)


def test_the_function_gives_made_up_intervals_no_score():
    found = monitor.analyze(np.round(60_000 / np.round(60_000 / calm(300))))
    assert (found["score"], "60000 / heart rate" in found["notes"]) == (None, True)


def test_epochs_cover_the_range_and_equal_the_same_range_alone(tmp_path):
    path = write_beats(tmp_path / "beats.txt", np.append(calm(300), tense(250)))
    whole, *epochs = analysed(path, "--every", 120, "--from", 60, "--clean", "none")
    assert [each["segment"] for each in epochs] == ["1:00–3:00", "3:00–5:00", "5:00–7:00", "7:00–9:00", "9:00–11:00"]
    assert sum(each["beats"] for each in epochs) == whole["beats"]
    assert [epochs[2] | {"segment": "all"}] == analysed(path, "--from", 300, "--to", 420, "--clean", "none")
    for wrong in (["--every", "0"], ["--every", "soon"], ["--every", 60, "--segments-from", path]):
        assert "--every" in cli("analyze", path, *wrong, code=2).stderr


@pytest.mark.parametrize(
    "text",
    [
        "0,90.5,rest\n90.5,200,a, b",
        'Label;End (s);Start (s)\r\nrest;90,5;0\r\n"a, b";200;90,5\r\n;;\r\n',
        "0.000000\t90.500000\trest\n\\\t0.0\t0.0\n90.500000\t200.000000\ta, b\n",
        ',participant,StartTime,EndTime,trial\n0,p1,0,90.5,rest\n1,p1,90.5,200,"a,b"',
        '0.0e+00,9.05e+01,rest\n9.05e+01,2E+02,"a,\nb"',
        "\ufeff# Day 1\nstart end label\n0:00 1:30.5 rest\n0:01:30.5 3:20 a, b",
    ],
)
def test_segment_files_as_people_and_programs_write_them(tmp_path, text):
    (tmp_path / "parts.csv").write_text(text, encoding="utf-8")
    found = [(start, end, label.replace(", ", ",")) for start, end, label, *_ in read_ranges(tmp_path / "parts.csv")]
    assert found == [(0, 90.5, "rest"), (90.5, 200, "a,b")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,60,a\n60,30,b", "line 2: the end"),
        ("0,60,a\nsixty,90,b", "line 2: 'sixty' is no time"),
        ("-5,60,a", "'-5' is no time"),
        ("start_ms,end_ms\n0,60000", "another unit"),
        ("startFrame,endFrame\n0,60000", "another unit"),
        ("start (hh:mm),end (hh:mm)\n0:10,0:20", "another unit"),
        ("0,60,a\n#DIV/0!,90,b", "line 2: '#DIV/0!' is no time"),
        ("1,100,300,rest", "add a header"),
        ("onset,size,label\n0,60,a", "a start and an end"),
        ("0,2026-03-02T09:00,a", "both"),
        ("start,end,label", "no segment"),
    ],
)
def test_a_bad_segment_file_is_refused_with_its_cause(tmp_path, text, words):
    (tmp_path / "parts.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        read_ranges(tmp_path / "parts.csv")


def test_a_label_that_begins_like_a_comment_is_kept(tmp_path):
    (tmp_path / "parts.csv").write_text("label,start (m:ss),end (m:ss)\n# Morning\n#1 rest,0:00,5:00\n")
    assert [each[:3] for each in read_ranges(tmp_path / "parts.csv")] == [(0, 300, "#1 rest")]


def test_a_time_of_day_needs_its_date_and_is_in_the_recordings_zone(tmp_path):
    start = datetime.fromisoformat("2026-03-14T09:00+05:45")
    path, parts = write_recording(tmp_path, "alice", start, calm(900)), tmp_path / "parts.csv"
    parts.write_text("09:05,09:10,a")
    assert "for a time of day, write 2026-03-14 09:05" in cli("analyze", path, "--segments-from", parts).stderr
    parts.write_text("2026-03-14 09:05,2026-03-14 09:10,a")
    found = analysed(path, "--segments-from", parts)[1]
    assert (found["from_s"], found["duration_s"]) == pytest.approx((300, 300), abs=1)


def test_segments_from_a_file_may_overlap_miss_the_recording_or_have_dates(tmp_path):
    parts, start = tmp_path / "parts.csv", read_intervals(RECORDING).start
    parts.write_text(f"0,40,=early\n20,9999,late\n5000,6000,missing\n{start},{start.replace(year=2099)},dated\n")
    done = cli("analyze", RECORDING, "--segments-from", parts, "--csv")
    found = {each["segment"]: each for each in csv.DictReader(done.stdout.splitlines())}
    assert (list(found), "'missing' holds no beat" in done.stderr) == (["all", "'=early", "late", "dated"], True)
    assert "of the segment 'late'" in done.stderr
    assert float(found["late"]["rmssd_ms"]) == analysed(RECORDING, "--from", 20)[0]["rmssd_ms"]
    assert found["dated"]["beats"] == found["all"]["beats"]
    undated = write_beats(tmp_path / "plain.txt", calm(60))
    assert "does not say when it began" in cli("analyze", undated, "--segments-from", parts, code=2).stderr


def test_cleaned_intervals_say_what_was_done_and_read_back(tmp_path):
    rr_ms = calm(300).round()
    usual = rr_ms[150]
    spoiled = [*rr_ms[:50], rr_ms[50:52].sum(), *rr_ms[52:100], 400, rr_ms[100] - 400, *rr_ms[101:150]]
    spoiled += [usual - 250, usual + 250, *rr_ms[152:200], 9000, *rr_ms[200:]]
    path = write_beats(tmp_path / "spoiled.txt", spoiled)
    (tmp_path / "clean.csv").write_text(text := cli("convert", path, "--clean", "auto").stdout)
    rows = list(csv.DictReader(text.splitlines()))
    changed = [(each["action"], each["artefact"]) for each in rows if each["action"] != "kept"]
    assert changed == [
        *[("split", "missed")] * 2,
        ("merged", "extra"),
        *[("replaced", "ectopic")] * 2,
        ("removed", "outlier"),
    ]
    assert (float(rows[100]["rr_ms"]), rows[100]["was"]) == (rr_ms[100], f"400.0+{rr_ms[100] - 400}")
    again, kept_ms = read_intervals(tmp_path / "clean.csv"), [float(each["rr_ms"]) for each in rows if each["rr_ms"]]
    assert (again.rr_ms.tolist(), again.gap_s.sum()) == (kept_ms, pytest.approx(9, abs=0.01))
    assert analysed(path)[0]["sdnn_ms"] == pytest.approx(np.std(kept_ms, ddof=1))
    assert "--clean" in cli("convert", path, "--clean", "yes", code=2).stderr


def test_a_column_can_be_a_number(tmp_path):
    (tmp_path / "two.csv").write_text("a,b\n" + "800,900\n810,910\n" * 20)
    assert [read_intervals(tmp_path / "two.csv", column=each).rr_ms[0] for each in (1, np.int64(2))] == [800, 900]
    with pytest.raises(InputError, match="column"):
        read_intervals(tmp_path / "two.csv", column=0)


def test_the_tables_explain_the_parts_of_theil(tmp_path):
    assert "within alone can exceed it" in cli("analyze", write_beats(tmp_path / "rest.txt", calm(120))).stdout


def test_each_further_beat_of_a_long_recording_costs_little_memory():
    def peak_bytes(beats):
        tracemalloc.start()
        monitor.analyze(np.resize(rr_ms, beats))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    monitor.analyze(rr_ms := calm(600))
    assert (peak_bytes(130_000) - peak_bytes(30_000)) / 100_000 < 300  # So ten million need under 3 GB.


def test_detrending_in_parts_equals_detrending_at_once(monkeypatch):
    rr_ms = calm(7000)
    at_once = detrending.without_trend(rr_ms)
    monkeypatch.setattr(detrending, "BEATS_AT_ONCE", 1700)
    np.testing.assert_allclose(detrending.without_trend(rr_ms), at_once, rtol=1e-10)


def test_a_recording_too_long_for_the_memory_gets_a_clear_error():
    too_long = "import numpy, monitor.app.analyze as command; command.result_of = lambda *_: numpy.zeros(2**55)"
    done = cli("analyze", REPOSITORY / "recordings/demo.csv", command=program_after(too_long), code=2)
    assert "not enough memory to analyse it" in done.stderr
