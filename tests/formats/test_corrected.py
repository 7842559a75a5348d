"""Corrections beside a recording, and every command that reads them."""

import csv
import json
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from multiprocessing import get_context

import numpy as np
import pytest

from monitor import Baseline, InputError, analyze, read_intervals
from monitor.formats.corrected import correction_of
from monitor.storage.corrections import CorrectionsFile
from tests.support import REPOSITORY, analysed, calm, cli, write_beats
from tests.support.days import write_recording

EARLY, EXTRA = 100, 200


def correct(path, action, first, end, **options):
    file = CorrectionsFile(path)
    new = correction_of(action, read_intervals(path, corrections=False, **options), first, end)
    file.change(None, new, file.digest(), path.parent / ".locks")
    return new


@pytest.fixture
def flawed(tmp_path):
    rr_ms = calm(400).round()
    rr_ms[EARLY : EARLY + 2] += [-300, 300]
    return write_beats(tmp_path / "p1_rest.txt", [*rr_ms[:EXTRA], 350, rr_ms[EXTRA] - 350, *rr_ms[EXTRA + 1 :]])


def actions(path, *options):
    rows = csv.DictReader(cli("convert", path, "--clean", "auto", *options).stdout.splitlines())
    return [each["action"] for each in rows if each["action"] != "kept"]


@pytest.mark.parametrize(("first", "end"), [(0, 5), (50, 80), (60, 61), (430, None)])
def test_what_is_set_aside_becomes_a_gap_and_every_other_beat_keeps_its_time(flawed, first, end):
    before, content = read_intervals(flawed), flawed.read_bytes()
    correct(flawed, "set_aside", first, end := end or len(before))
    after = read_intervals(flawed)
    assert after.time_s == pytest.approx(np.delete(before.time_s, np.s_[first:end]))
    assert (after.corrections, "1 correction from p1_rest.txt.corrections.json" in after.description) == (1, True)
    assert (flawed.read_bytes(), len(read_intervals(flawed, corrections=False))) == (content, len(before))
    (record,) = analysed(flawed, "--clean", "none")
    assert (record["beats"], "1 saved correction" in record["notes"]) == (len(after), True)


def test_a_kept_beat_is_not_cleaned_in_the_indices_the_score_or_the_baseline(flawed):
    (cleaned,), (raw,) = (analysed(flawed, "--baseline", flawed, *own) for own in ((), ("--clean", "none")))
    assert actions(flawed) == ["replaced", "replaced", "merged"]
    correct(flawed, "keep", EXTRA + 1, EXTRA + 2)  # One part of a merge stands for both.
    assert actions(flawed) == ["replaced", "replaced"]
    correct(flawed, "keep", EARLY, EARLY + 2)
    (kept,), beats = analysed(flawed, "--baseline", flawed), read_intervals(flawed)
    rest = Baseline.from_intervals(beats.rr_ms, beats.gap_s, kept=beats.kept)
    in_python = analyze(beats.rr_ms, beats.gap_s, baseline=rest, kept=beats.kept)
    for name in ("rmssd_ms", "corrected_pct", "score"):
        assert kept[name] == in_python[name] == raw[name] != cleaned[name]
    assert actions(flawed, "--no-corrections") == ["replaced", "replaced", "merged"]


def test_each_command_says_whether_it_applied_them(flawed):
    correct(flawed, "set_aside", 10, 20)
    everything = sorted(flawed.parent.glob("p1*"))
    for words in (["analyze", *everything], ["validate", flawed.parent], ["convert", flawed]):
        done, ignoring = cli(*words), cli(*words, "--no-corrections")
        assert ("with 1 correction from" in done.stderr, "skipped" in done.stderr) == (True, False)
        assert ("are not applied" in ignoring.stderr, done.stdout != ignoring.stdout) == (True, True)
    assert "are not applied" in cli("replay", flawed, "--speed", "max", "--mqtt", "off").stderr


def test_they_are_refused_once_the_recording_has_changed_and_are_not_lost(flawed):
    correct(flawed, "set_aside", 10, 20)
    file, content = CorrectionsFile(flawed), flawed.read_bytes()
    saved, digest = file.path.read_bytes(), file.digest()
    flawed.write_bytes(content + b"800\n")
    assert "made before the recording changed" in cli("analyze", flawed, code=2).stderr
    cli("analyze", flawed, "--no-corrections")
    for shown in (digest, file.digest()):
        with pytest.raises(InputError, match="changed"):
            file.change(
                None, correction_of("keep", read_intervals(flawed, corrections=False), 1, 2), shown, flawed.parent
            )
    flawed.write_bytes(content)
    assert (file.path.read_bytes(), read_intervals(flawed).corrections) == (saved, 1)


def test_they_are_refused_for_another_reading_of_the_same_file(tmp_path):
    rows = (f"{a:.0f},{b:.0f}" for a, b in zip(calm(200), calm(300, 1, hr_bpm=80), strict=False))
    (path := tmp_path / "two.csv").write_text("\n".join(["rr_ms,other", *rows]))
    correct(path, "set_aside", 50, 60)
    assert "do not fit the beats" in cli("convert", path, "--column", "other", code=2).stderr


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"version": 2}, "version 2"),
        ({"corrections": [{"action": "drop", "from_s": 1, "to_s": 2}]}, "damaged"),
        ({"corrections": [{"action": "keep", "from_s": 9000, "to_s": 9001}]}, "do not fit"),
        ({"corrections": [{"action": "set_aside", "from_s": 0, "to_s": 9001}]}, "every interval"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(flawed, change, problem):
    correct(flawed, "keep", 1, 2)
    path = CorrectionsFile(flawed).path
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=problem):
        read_intervals(flawed)


def test_undoing_the_last_one_leaves_no_file_and_two_writers_lose_nothing(flawed):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        made = list(pool.map(correct, [flawed] * 20, ["keep"] * 20, range(20), range(1, 21)))
    file = CorrectionsFile(flawed)
    assert set(file.load("")) == set(made)
    for each in made:
        file.change(each, None, file.digest(), flawed.parent / ".locks")
    assert not file.path.exists()


def test_one_of_our_recordings_keeps_its_clock_and_its_markers(tmp_path):
    path = write_recording(tmp_path, "ann", datetime(2026, 3, 2, 9), calm(400).round(), markers=[(95, "call")])
    before = analysed(path, "--segments")
    marked = (beats := read_intervals(path)).markers[0].beat
    correct(path, "set_aside", marked - 5, marked + 5)
    after = analysed(path, "--segments")
    assert [each["segment"] for each in after] == [each["segment"] for each in before]
    assert (after[0]["time"], after[0]["duration_s"]) == (before[0]["time"], before[0]["duration_s"])
    assert (after[0]["beats"], after[2]["from_s"]) == (len(beats) - 10, pytest.approx(beats.time_s[marked + 4]))


def test_version_1_opens():
    beats = read_intervals(REPOSITORY / "tests/samples/corrections-1/beats.txt")
    assert (beats.corrections, len(beats), beats.kept.nonzero()[0].tolist(), beats.gap_s.nonzero()[0].tolist()) == (
        2,
        27,
        [17],
        [5],
    )
