import csv
from datetime import datetime, timedelta

import numpy as np
import pytest

from monitor import read_intervals
from tests.support import calm, cli, write_beats
from tests.support.days import write_recording


def test_all_columns_keep_the_clock_the_markers_and_the_movement_and_read_back(tmp_path):
    rr_ms, start = calm(300).round(), datetime.fromisoformat("2026-03-02T09:00+05:30")
    gap_s, movement = 1.5 * (np.arange(len(rr_ms)) == 50), np.arange(len(rr_ms)) / 4
    markers = [(30, 'say "hi", Müller'), (100, "=1+1")]
    path = write_recording(tmp_path, "ann", start, rr_ms, gap_s, movement, movement > 40, markers)
    (copy := tmp_path / "copy.csv").write_text(text := cli("convert", path, "--all-columns").stdout, "utf-8")
    rows, first, again = list(csv.DictReader(text.splitlines())), read_intervals(path), read_intervals(copy)
    assert [each["marker"] for each in rows if each["marker"]] == ['say "hi", Müller', "'=1+1"]
    assert datetime.fromisoformat(rows[-1]["time"]) == start + timedelta(seconds=first.time_s[-1])
    assert (again.start, again.markers, again.warnings) == (start, first.markers, ())
    for name in ("rr_ms", "gap_s", "movement", "walking"):
        assert getattr(again, name) == pytest.approx(getattr(first, name)), name
    assert cli("convert", path).stdout.splitlines() == [",".join(each.split(",")[:2]) for each in text.splitlines()]


def test_labels_stay_with_their_beats_through_cleaning(tmp_path):
    rr_ms = calm(100).round()
    rr_ms[30] *= 2
    lines = [f"{each},{'rest' if beat <= 30 else 'task'}" for beat, each in enumerate(rr_ms)]
    (path := tmp_path / "labelled.csv").write_text("\n".join(["rr_ms,label", *lines]))
    rows = list(csv.DictReader(cli("convert", path, "--all-columns", "--clean", "auto").stdout.splitlines()))
    assert [(each["action"], each["label"]) for each in rows[30:33]] == [("split", "rest")] * 2 + [("kept", "task")]


def test_a_bare_list_reads_back_from_its_empty_columns(tmp_path):
    path = write_beats(tmp_path / "bare.txt", calm(100))
    (copy := tmp_path / "copy.csv").write_text(cli("convert", path, "--all-columns").stdout)
    again = read_intervals(copy)
    assert (again.rr_ms.tolist(), again.start, again.movement, again.warnings) == (calm(100).tolist(), None, None, ())
