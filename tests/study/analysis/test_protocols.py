"""A study of many people from one sheet, times of day, and what a result stands on."""

import csv
import gzip
import itertools
import re
import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import openpyxl
import pytest

import monitor
from monitor.study.analysis.segment_file import read_ranges
from tests.support import COMMAND, REPOSITORY, analysed, calm, cli, tense, write_beats
from tests.support.days import write_recording

SHEET = "participant,start,end,label\np01,0,200,rest\np01,300,500,task\n2,300,500,rest\n2,0,200,task\n"


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


@pytest.fixture
def study(tmp_path):
    """Two people who do the same things in opposite orders, and the options that name their sheet."""
    (tmp_path / "sheet.csv").write_text(SHEET)
    first = write_beats(tmp_path / "p01.txt", np.append(calm(260), tense(260)))
    second = write_beats(tmp_path / "p02.txt", np.append(tense(260, hr_bpm=105), calm(260, hr_bpm=85)))
    return first, second, "--segments-from", tmp_path / "sheet.csv"


def test_each_person_gets_their_own_rows_and_their_own_rest(study):
    found = [each for each in analysed(*study, "--baseline-from", "REST") if each["segment"] != "all"]
    stressed = {(each["file"][-7:-4], each["segment"]): each["score"] > 70 for each in found}
    assert len(found) == 4
    assert stressed == {("p01", "rest"): False, ("p01", "task"): True, ("p02", "rest"): False, ("p02", "task"): True}


def test_rows_and_files_that_match_nothing_are_named(study, tmp_path):
    stranger = write_beats(tmp_path / "p12.txt", calm(200))
    done = cli("analyze", study[0], stranger, *study[2:], "--csv", code=2)
    assert "the rows of '2' match no file" in done.stderr
    assert "no row of the sheet names it or its person, 'p12'" in done.stderr
    assert [row["segment"] for row in rows_of(done.stdout)] == ["all", "rest", "task"]


def test_a_rest_that_is_not_there_is_refused_with_those_that_are(study):
    assert "it has 'rest', 'task'" in cli("analyze", study[0], *study[2:], "--baseline-from", "sit", code=2).stderr


@pytest.mark.parametrize(
    "text",
    [
        "My study\n\nstart,end,label\n10,70,rest\n",
        "start;end;label\ns;s;-\n10;70;rest\n",
        "onset\tduration\ttrial_type\n5\tn/a\tbeep\n10\t60\trest\n",
    ],
    ids=["a title", "units", "BIDS"],
)
def test_sheets_are_read_as_tables_are(tmp_path, text):
    (tmp_path / "sheet.txt").write_text(text)
    assert [each[:3] for each in read_ranges(tmp_path / "sheet.txt")] == [(10, 70, "rest")]


def test_a_workbook_is_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in (["My study"], ["subject", "start", "end", "condition"], [7, 10, 70.5, "rest"]):
        book.active.append(row)
    book.save(tmp_path / "sheet.xlsx")
    assert [(*each[:3], each.person) for each in read_ranges(tmp_path / "sheet.xlsx")] == [(10, 70.5, "rest", "7")]


def test_the_reported_faults(shared):
    faults = shared / "faults"
    assert [each[:3] for each in read_ranges(faults / "segments_title_row.csv")] == [(0, 300, "rest")]
    assert [each[:3] for each in read_ranges(faults / "bids_events.tsv")] == [(0, 300, "rest"), (330, 630, "task")]
    people = sorted((shared / "data/galaxy").glob("p0[23]*"))
    found = analysed(*people, "--segments-from", faults / "protocol_two_people.csv")
    assert [each["segment"] for each in found] == ["all", "rest", "stress"] * 2
    (holed,) = analysed(faults / "one_full_window.csv")
    assert holed["hf_ms2"] == pytest.approx(333, rel=0.3)
    assert "The spectrum stands on" in holed["notes"]


def assert_parts_fit_their_whole(rows):
    for _, (whole, *parts) in itertools.groupby(rows, lambda row: row["file"]):
        for name in ("low_s", "moderate_s", "high_s", "activity_s", "unscored_s", "alerts"):
            assert sum(float(each[name]) for each in parts) <= float(whole[name]) + 1e-6, (whole["file"], name)


def test_one_command_makes_a_table_of_the_office_study(shared, tmp_path):
    files, sheet = sorted((shared / "data/office").glob("*.gz")), [("person", "start", "end", "label")]
    for path in files:
        with gzip.open(path, "rt") as lines:
            for label, group in itertools.groupby(csv.DictReader(lines), lambda row: row["label"]):
                times_s = [row["time_s"] for row in group]
                if label and len(times_s) > 1:
                    sheet.append((path.name.partition(".")[0], times_s[0], times_s[-1], label))
    (tmp_path / "sheet.csv").write_text("\n".join(map(",".join, sheet)))
    done = cli("analyze", *files, "--segments-from", tmp_path / "sheet.csv", "--baseline-from", "rest", "--csv")
    assert [row["segment"] for row in rows_of(done.stdout) if row["segment"] != "all"] == [row[3] for row in sheet[1:]]
    assert_parts_fit_their_whole(rows_of(done.stdout))


def test_the_ratio_is_that_of_the_powers_beside_it():
    found = monitor.analyze(np.append(calm(900), tense(900)))
    for method in ("", "welch_", "burg_"):
        assert found[f"{method}lf_hf_ratio"] == pytest.approx(found[f"{method}lf_ms2"] / found[f"{method}hf_ms2"])


def test_a_score_on_a_small_part_says_so_in_the_command_and_in_python(tmp_path):
    rr_ms = np.append(calm(200), calm(600, hr_bpm=100)).round()
    walking = (np.cumsum(rr_ms) > 200_000) * 1
    rows = zip(rr_ms, 10 + 300 * walking, walking, strict=True)
    (tmp_path / "walk.csv").write_text("rr_ms,movement,walking\n" + "".join(f"{a:g},{b},{c}\n" for a, b, c in rows))
    (found,) = analysed(tmp_path / "walk.csv")
    assert found["activity_s"] == pytest.approx(600, abs=30)
    assert sum(found[f"{each}_s"] for each in ("low", "moderate", "high", "activity", "unscored")) == pytest.approx(
        800, abs=5
    )
    assert re.search(r"stands on only \d\d % of the time, mainly because of physical activity", found["notes"])
    in_python = monitor.analyze(rr_ms, movement=10 + 300 * walking, walking=walking)
    assert in_python | {"file": found["file"], "participant": "walk"} == found


@pytest.fixture
def lunch(tmp_path, monkeypatch):
    monkeypatch.setenv("TZ", "UTC")
    return write_recording(tmp_path, "ann", datetime(2026, 3, 14, 13, 20, tzinfo=UTC), calm(1500))


@pytest.mark.parametrize(
    "ends", [("@13:30", "@13:35"), ("1:30pm", "1:35 PM"), ("2026-03-14T13:30", "2026-03-14 13:35")]
)
def test_a_stretch_by_the_clock(lunch, ends):
    (found,) = analysed(lunch, "--from", ends[0], "--to", ends[1])
    assert (found["from_s"], found["duration_s"]) == pytest.approx((600, 300), abs=2)


def test_a_time_that_looks_like_the_clocks_keeps_its_meaning_and_says_what_it_took(lunch):
    assert (
        "taking 13:33:30 to 13:35:00 by the clock" in cli("analyze", lunch, "--from", "13:30", "--to", "15:00").stderr
    )


def test_a_time_of_day_needs_a_clock(study):
    assert "does not say when it began" in cli("analyze", study[0], "--from", "@13:30", code=2).stderr


def test_a_named_configuration_that_the_recording_overrules_gets_a_note(tmp_path):
    (tmp_path / "own.toml").write_text("[engine]\nwindow_s = 77\n")
    done = cli("analyze", REPOSITORY / "tests/samples/recording-2.csv", "--config", tmp_path / "own.toml")
    assert "overrule engine.window_s" in done.stderr


def test_validate_writes_a_row_for_each_person_and_condition(tmp_path):
    (folder := tmp_path / "study").mkdir()
    for seed in range(6):
        write_beats(folder / f"p{seed}_rest.txt", calm(200, seed, hr_bpm=60 + seed))
        write_beats(folder / f"p{seed}_stress.txt", tense(200, seed))
    rows = rows_of(cli("validate", folder, "--csv").stdout)
    assert [(row["person"], row["condition"]) for row in rows] == [
        (f"p{n}", c) for n in range(6) for c in ("rest", "stress")
    ]
    assert float(rows[10]["hr_bpm"]) == pytest.approx(65, abs=2)


def test_the_guide_works_as_written(tmp_path, start, browser):
    (folder := tmp_path / "guide").mkdir()
    for kind, code in re.findall(r"```(\w+)\n(.*?)```", (REPOSITORY / "docs/study.md").read_text(), re.DOTALL):
        words = (
            [sys.executable, "-c", code]
            if kind == "python"
            else ["sh", "-c", f"exec {code.replace('stress-monitor', COMMAND)}"]
        )
        if kind == "csv":
            (folder / "protocol.csv").write_text(code)
        elif " view " in code:
            set_the_noise_aside(start(command=words, cwd=folder), browser)
        else:
            printed = subprocess.run(words, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
    rows = [row for row in rows_of((folder / "table.csv").read_text()) if row["segment"] != "all"]
    assert [(row["segment"], float(row["score"]) > 70) for row in rows] == [("rest", False), ("task", True)] * 6
    assert ["1 saved correction" in row["notes"] for row in rows[::2]] == [False, True, False, False, False, False]
    assert "Who is in it" in (folder / "study.html").read_text()
    assert re.search(rf"Score +{np.mean([float(row['score']) for row in rows[::2]]):.0f} ±", printed)
    assert re.search(r"Score +6/6 +\.031", printed)


def set_the_noise_aside(running, browser):
    from tests.support.browser import drag  # Windows has no browser here.

    page = browser.open(running.until(lambda: running.lines)[0].strip())
    page.get_by_role("link", name="p02").click()
    drag(page, 100, 140)
    page.get_by_role("button", name="Set aside").click()
    page.wait_for_selector("[data-undo]")


@pytest.mark.parametrize(("walk_s", "code"), [(5, 0), (40, 2)])
def test_sitting_down_does_not_spoil_a_short_rest_but_a_walk_does(tmp_path, walk_s, code):
    rr_ms = calm(180).round()
    rows = "".join(
        f"{each:g},{int(end_ms < 1000 * walk_s)}\n" for each, end_ms in zip(rr_ms, np.cumsum(rr_ms), strict=True)
    )
    (rest := tmp_path / "rest.csv").write_text("rr_ms,walking\n" + rows)
    assert ("this is no rest" in cli("analyze", rest, "--baseline", rest, code=code).stderr) == bool(code)
