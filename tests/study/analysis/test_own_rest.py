"""`analyze --baseline-from` and `validate` give one answer to one question."""

import csv
import os

import numpy as np
import pytest

from monitor import read_intervals
from monitor.core.intervals import start_s
from monitor.study.analysis.segments import spans
from tests.support import analysed, calm, cli, tense, write_beats

SHEET = "participant,start,end,label\n7,0,3:00,rest\n7,3:00,6:00,task\n"


def table(*arguments, **options):
    return list(csv.DictReader(cli(*arguments, "--csv", **options).stdout.splitlines()))


@pytest.fixture
def person(tmp_path):
    (tmp_path / "beats").mkdir()
    (tmp_path / "beats/sheet.csv").write_text(SHEET)
    path = write_beats(tmp_path / "beats/p07.txt", np.concatenate([calm(180, hr_bpm=60), tense(185, hr_bpm=72)]))
    return path, "--segments-from", tmp_path / "beats/sheet.csv", "--baseline-from", "rest"


def test_both_commands_agree_on_all_of_office_from_a_sheet(shared, tmp_path):
    files, lines = sorted((shared / "data/office").glob("*.gz")), ["participant,start,end,label"]
    for path in files:
        beats = read_intervals(path)
        for label, first, end in spans(beats.labels, len(beats)):
            ends_s = f"{start_s(beats, first):.0f},{beats.time_s[end - 1]:.0f}"
            lines += [f"{path.name[:4]},{ends_s},{label}"] * (label in ("rest", "presentation"))
    (sheet := tmp_path / "sheet.csv").write_text("\n".join(lines))
    analysis = table("analyze", *files, "--segments-from", sheet, "--baseline-from", "rest")
    found = {(each["participant"], each["segment"]): each for each in analysis}
    validation = table("validate", files[0].parent, "--segments-from", sheet)
    assert (len(validation), {each["adaptive"] for each in analysis}) == (50, {"False"})
    for name in ("score", "hr_change_pct"):
        ours = [float(found[each["person"], each["condition"]][name] or "nan") for each in validation]
        assert ours == pytest.approx([float(each[name] or "nan") for each in validation], abs=1e-6, nan_ok=True)
    calmer, tenser = (found[name, "presentation"] for name in ("t175", "t096"))
    assert (float(calmer["score"]) < 20, calmer["alerts"], float(calmer["hr_change_pct"]) < 0) == (True, "0", True)
    assert (float(tenser["score"]) > 80, tenser["alerts"], float(tenser["hr_change_pct"]) > 15) == (True, "1", True)


def test_the_table_says_whose_row_it_is_and_how_far_the_heart_rate_rose(person):
    whole, rest, task = table("analyze", *person)
    assert {each["participant"] for each in (whole, rest, task)} == {"7"}
    assert [float(each["hr_change_pct"]) for each in (rest, task)] == pytest.approx([0, 20], abs=2.5)
    assert "scored against the others" in rest["notes"]
    assert "HR change (%)" in cli("analyze", *person).stdout
    (plain,) = analysed(person[0])
    assert (plain["participant"], plain["adaptive"], plain["hr_change_pct"]) == ("p07", True, None)


@pytest.mark.parametrize("by_file", [False, True])
def test_the_reference_moves_only_if_the_user_says_so_and_then_in_both_commands(person, tmp_path, by_file):
    (config := tmp_path / "own.toml").write_text("engine.adaptive = true\n")
    options = {
        "env": os.environ
        | ({"STRESS_MONITOR_CONFIG": str(config)} if by_file else {"STRESS_MONITOR_ENGINE_ADAPTIVE": "true"})
    }
    fixed, moving = table("analyze", *person)[2], table("analyze", *person, **options)[2]
    assert (fixed["adaptive"], moving["adaptive"], fixed["score"] != moving["score"]) == ("False", "True", True)
    for expected, own in ((fixed, {}), (moving, options)):  # The sheet lies among the files, and is none of them.
        task = table("validate", person[0].parent, *person[1:3], **own)[1]
        assert (task["person"], task["condition"], task["score"]) == ("7", "stress", expected["score"])


def test_a_second_rest_is_not_taken_for_stress(tmp_path):
    for seed in range(20):
        write_beats(tmp_path / f"p{seed}.txt", calm(480, seed))
    (sheet := tmp_path / "sheet.csv").write_text("0,240,rest\n240,480,again\n")
    rows = table("validate", tmp_path, "--segments-from", sheet)
    rest, again = ([float(each["score"]) for each in rows if each["condition"] == name] for name in ("rest", "again"))
    assert (len(again), np.mean(again)) == (20, pytest.approx(np.mean(rest), abs=4))
