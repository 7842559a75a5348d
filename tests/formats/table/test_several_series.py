"""Tables of several people, kinds, slots or segments, and what a table says of its own rows."""

import csv
import itertools
import os
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor import InputError, read_intervals
from monitor.formats.checks.evidence import DOUBT
from tests.formats.test_corrected import correct
from tests.support import analysed, calm, cli, tense

RR_MS = calm(200).round().astype(int)


def lines(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def people(tmp_path):
    """Their rows take turns, and their numbers look like intervals."""
    own = {
        901 + seed: [
            (rr, label)
            for label, beats in (("rest", calm(130, seed)), ("task", tense(70, seed)))
            for rr in beats.round()
        ]
        for seed in range(3)
    }
    turns = itertools.zip_longest(*([(name, *row) for row in each] for name, each in own.items()))
    (path := tmp_path / "all.csv").write_text(
        lines(("SubjectID", "ibi", "phase"), *filter(None, itertools.chain(*turns)))
    )
    return path, {str(name): [rr for rr, _ in each] for name, each in own.items()}


def test_each_person_gets_rows_of_their_own_in_analyze_and_validate(people):
    path, expected = people
    assert {each["participant"]: each["beats"] for each in analysed(path, "--clean", "none")} == {
        name: len(each) for name, each in expected.items()
    }
    rows = csv.DictReader(cli("validate", path, "--csv").stdout.splitlines())
    assert [(each["person"], each["condition"]) for each in rows] == list(
        itertools.product(expected, ("rest", "stress"))
    )
    (sheet := path.with_name("sheet.txt")).write_text("person,start,end,label\n902,0,60,a\n903,0,90,b\n")
    done = cli("analyze", path, "--segments-from", sheet, "--csv", code=2)
    found = [(each["participant"], each["segment"]) for each in csv.DictReader(done.stdout.splitlines())]
    assert (found, "'901'" in done.stderr) == ([("902", "all"), ("902", "a"), ("903", "all"), ("903", "b")], True)


def test_elsewhere_one_person_has_to_be_picked(people):
    path, expected = people
    for command in ("convert", "replay", "calibrate"):
        assert "choose with --participant" in cli(command, path, code=2).stderr
    assert read_intervals(path, participant="902").rr_ms.tolist() == expected["902"]
    assert "is none of its people" in cli("convert", path, "--participant", "9", code=2).stderr


def test_a_correction_belongs_to_one_person(people):
    path, expected = people
    correct(path, "set_aside", 5, 10, participant="902")
    lost = [len(each) - len(read_intervals(path, participant=name)) for name, each in expected.items()]
    assert lost == [0, 5, 0]


def test_an_id_that_counts_the_rows_names_nobody(read):
    assert read(lines(("id", "rr"), *enumerate(RR_MS))).rr_ms.tolist() == RR_MS.tolist()


def test_kinds_that_say_nothing_of_beats_are_listed_and_one_can_be_named(read):
    text = lines(*(row for rr in RR_MS for row in (("BEAT", rr), ("STEPS", 700), ("CALORIES", 900))))
    with pytest.raises(InputError, match="'BEAT', 'STEPS', 'CALORIES', unless --column"):
        read(text)
    assert read(text, column="beat").rr_ms.tolist() == RR_MS.tolist()
    assert len(read(lines(*((rr, "NNNV"[place % 4]) for place, rr in enumerate(RR_MS))))) == len(RR_MS)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("valid", "True", "False"),
        ("is_artifact", 0, 1),
        ("rr-flags[]", 0, 3),
        ("status", 0, -1),
        ("quality", "ok", "bad"),
        ("artifact_free", 1, 0),
        ("status", "no error", "not valid"),
        ("isValid", "Y", "N"),
        ("exclude", "", "x"),
    ],
)
def test_rows_that_are_flagged_as_invalid_are_gaps(read, name, good, bad):
    found = read(lines(("rr_ms", name), *((rr, bad if place in (20, 21) else good) for place, rr in enumerate(RR_MS))))
    assert found.time_s == pytest.approx(np.delete(np.cumsum(RR_MS), [20, 21]) / 1000)
    assert "less 2 that it flags as bad" in found.description


def test_an_estimate_of_error_is_no_flag_and_unknown_codes_are_warned_of(read):
    assert len(read(lines(("ppi", "error_ms"), *((rr, 10 + rr % 9) for rr in RR_MS)))) == len(RR_MS)
    coded = read(lines(("ppi", "status"), *((rr, 110 + (rr % 9 == 0)) for rr in RR_MS)))
    assert (len(coded), "codes 110, 111" in coded.warnings[0]) == (len(RR_MS), True)


def test_slots_are_read_in_their_order_with_their_own_flags(read):
    header = ("value_ibi_0", "status_ibi_0", "value_ibi_1", "status_ibi_1", "value_ibi_depr", "status_ibi_depr")
    pairs = RR_MS[:180].reshape(-1, 3)
    rows = [row for a, b, c in pairs for row in ((a, 0, b, 0, a, -1), (0, -1, 0, -1, a, -1), (c, 0, 0, -1, c, -1))]
    found = read(lines(header, *rows))
    assert (found.rr_ms.tolist(), found.gap_s.any(), found.warnings) == (RR_MS[:180].tolist(), False, ())


@pytest.mark.parametrize("header", [("rr_1", "rr_2"), (1, 2)])
def test_numbered_people_side_by_side_are_neither_slots_nor_segments(read, header):
    with pytest.raises(InputError, match="--column"):
        read(lines(header, *itertools.zip_longest(RR_MS, calm(150, 1).round(), fillvalue="")))


def test_segments_are_joined_where_they_meet_and_parted_where_one_is_missing(read):
    ends_ms, starts_ms = np.cumsum(RR_MS) + 300, (0, 40_000, 80_000, 160_000)
    columns = [np.diff([at, *ends_ms[(ends_ms > at) & (ends_ms < at + 40_000)], at + 40_000]) for at in starts_ms]
    found = read(lines([f"Segment {each}" for each in (1, 2, 3, 5)], *itertools.zip_longest(*columns, fillvalue="")))
    first, second = (RR_MS[(ends_ms > a) & (ends_ms < b)][1:].tolist() for a, b in ((0, 120_000), (160_000, 200_000)))
    assert (found.rr_ms.tolist(), found.gap_s.nonzero()[0].tolist()) == (first + second, [len(first)])
    assert found.lead_s + found.time_s[-1] == pytest.approx(ends_ms[ends_ms < 200_000][-1] / 1000)
    assert [each.text for each in found.markers] == ["segment 1", "segment 2", "segment 3", "segment 5"]


@pytest.mark.parametrize("name", ["time_to_answer", "wait (mmol/l)", "Latency"])
def test_a_name_that_does_not_say_intervals_counts_against_them(read, name):
    with pytest.raises(InputError):
        read(lines(("trial", name), *enumerate(np.random.default_rng(0).lognormal(6.5, 0.25, 60).round())))


def test_a_handful_of_bare_values_is_warned_of_and_a_named_one_is_not(read):
    assert (read(lines(*zip(RR_MS[:12]))).warnings, read(lines(["rr"], *zip(RR_MS[:12]))).warnings) == ((DOUBT,), ())


@pytest.mark.parametrize(("unit", "scale"), [("index", 0.5), ("millisecond", 1), ("second", 0.001)])
def test_peaks_under_a_header_with_a_rate(read, unit, scale):
    header = f"---\nMammal: human\nFs: 500\n\nChannels:\n  - type: peak\n    unit: {unit}\n    enable: yes\n\n---\n\n"
    assert read(header + lines(*zip(np.cumsum(RR_MS // 2 * 2) * scale))).rr_ms == pytest.approx(RR_MS[1:] // 2 * 2)


@pytest.mark.parametrize("start", ["2026-03-29T01:58+01:00", "2026-10-25T02:58+02:00"])
@pytest.mark.parametrize("with_intervals", [True, False])
def test_local_stamps_go_on_through_a_change_of_the_clocks(tmp_path, start, with_intervals):
    ends = (datetime.fromisoformat(start) + timedelta(milliseconds=int(each)) for each in np.cumsum(RR_MS))
    rows = [
        (f"{each.astimezone(ZoneInfo('Europe/Berlin')):%Y-%m-%d %H:%M:%S.%f}", rr)
        for each, rr in zip(ends, RR_MS, strict=True)
    ]
    (path := tmp_path / "night.csv").write_text(
        lines(*(row[: 1 + with_intervals] for row in [("beat time", "rr"), *rows]))
    )
    (record,) = analysed(path, env=os.environ | {"TZ": "Europe/Berlin"})
    assert record["duration_s"] == pytest.approx(RR_MS[not with_intervals :].sum() / 1000)
    if "03-29" in start:
        assert "if summer time began" in cli("convert", path, env=os.environ | {"TZ": "UTC"}).stderr


def test_stamps_that_cannot_be_read_are_not_dropped_in_silence(read):
    found = read(
        lines(
            ("when", "rr"), *((f"day 3 at 10h{place // 60:02}m{place % 60:02}", rr) for place, rr in enumerate(RR_MS))
        )
    )
    assert "times such as 'day 3 at 10h00m00' that cannot be read" in found.warnings[0]


@pytest.mark.parametrize("name", ["gps_valid", "response_error", "error_ms"])
def test_a_flag_on_something_else_costs_no_beat(read, name):
    assert len(read(lines(("rr_ms", name), *((rr, rr % 2) for rr in RR_MS)))) == len(RR_MS)


def test_flagged_rows_at_the_start_move_no_segment(tmp_path):
    rows = [(1000, place >= 90) for place in range(300)] + [(600, True)] * 300
    (path := tmp_path / "late.csv").write_text(lines(("rr_ms", "valid"), *rows))
    (sheet := tmp_path / "sheet.csv").write_text("0,5:00,rest\n")
    assert analysed(path, "--segments-from", sheet)[1]["hr_bpm"] == 60


@pytest.mark.parametrize("name", ["participantid", "Subject No.", "child_id", "name"])
def test_people_are_told_apart_under_other_names_but_one_id_is_no_person(read, name):
    with pytest.raises(InputError, match="holds 2 people"):
        read(lines((name, "rr"), *(("ab"[place // 100 % 2], rr) for place, rr in enumerate(RR_MS))))
    assert read(lines((name, "rr"), *(("H10", rr) for rr in RR_MS))).participant == ""


def test_a_hole_does_not_make_a_second_person_a_slot_and_a_fast_heart_fills_two(read):
    with pytest.raises(InputError, match="--column"):
        read(lines(("p1_rr", "p2_rr"), *((rr, "NA" if place == 50 else rr + 99) for place, rr in enumerate(RR_MS))))
    fast = RR_MS[:200].reshape(-1, 5) // 2
    rows = [row for a, b, c, d, e in fast for row in ((a, b, ""), (c, d, e))]
    assert read(lines(("rr1", "rr2", "rr3"), *rows)).rr_ms.tolist() == fast.ravel().tolist()


@pytest.mark.parametrize("title", ["# R-peak times (ms)", "# R peaks"])
def test_peaks_in_ms_are_not_divided_by_the_rate_of_their_ecg(read, title):
    assert (
        read(f"# Sampling rate: 500 Hz\n{title}\n" + lines(*zip(np.cumsum(RR_MS)))).rr_ms.tolist() == RR_MS[1:].tolist()
    )


def test_a_note_is_no_kind_of_row(read):
    rows = ((rr, "RR sensor fixed" * (place == 50)) for place, rr in enumerate(RR_MS))
    assert len(read(lines(("value", "note"), *rows))) == len(RR_MS)
