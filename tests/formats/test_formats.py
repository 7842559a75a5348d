import json
import sys

import numpy as np
import pytest

from monitor import InputError, read_intervals
from tests.formats import samples
from tests.formats.samples import ENDS_MS, RR_MS, SAMPLES, START, WITH_START, iso, rows
from tests.support import cli


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format(read, name):
    intervals = read(SAMPLES[name]())
    assert (intervals.rr_ms.tolist(), intervals.warnings) == (RR_MS, ())
    assert intervals.time_s.tolist() == [end / 1000 for end in ENDS_MS]
    if name in WITH_START:
        assert intervals.start.timestamp() == pytest.approx(START.timestamp(), abs=2)
    else:
        assert intervals.start is None


def test_every_real_export(shared):
    for name, expected in json.loads((shared / "formats/expected.json").read_text()).items():
        if expected.get("refuse"):
            with pytest.raises(InputError, match=r"no RR intervals.*; .*(use|export|record)"):
                read_intervals(shared / "formats" / name)
            continue
        intervals = read_intervals(shared / "formats" / name)
        assert (len(intervals), intervals.warnings) == (expected.get("valid_beats", expected["beats"]), ()), name
        if "valid_beats" in expected:  # Its other figures include the rows that the sensor marked as invalid.
            rr_ms, blocked = np.loadtxt(shared / "formats" / name, delimiter=";", skiprows=1, usecols=(1, 3)).T
            assert intervals.rr_ms.tolist() == rr_ms[blocked == 0].tolist(), name
        else:
            assert intervals.rr_ms[:3] == pytest.approx(expected["first_ms"], abs=0.001), name
            assert intervals.rr_ms.sum() == pytest.approx(expected["sum_ms"], abs=0.5), name
            assert np.count_nonzero(intervals.gap_s) == (202 if "empatica" in name else 0), name


def test_convert_reads_standard_input_and_says_what_it_took_it_for():
    done = cli("convert", "-", input="t;RR (s)\n0,8125;0,8125\n1,6;0,7875\n")
    assert done.stdout == "time_s,rr_ms\n0.8125,812.5\n1.6,787.5\n"
    assert done.stderr == "-: table, column 'RR (s)', in s; 2 beats, 0:02\n"


def test_a_file_of_heart_rates_is_never_scored():
    done = cli("replay", "-", "--json", input="61\n62\n62\n64\n", code=2)
    assert (done.stdout, "export the RR" in done.stderr) == ("", True)


def test_labels_and_markers_are_kept(read):
    intervals = read("rr,label,marker\n800,rest,\n810,rest,café\n700,stress,\n".encode("cp1252"))
    assert (intervals.labels, intervals.markers) == (((0, "rest"), (2, "stress")), ((1, "café"),))
    assert "Windows-1252" in intervals.warnings[0]
    assert read(SAMPLES["ecg logger"]()).markers == ((9, "cough"),)


def test_offline_rows_are_gaps(read):
    intervals = read("duration,offline\n800,false\n3000,true\n2500,TRUE\n810,false\n810,false\n")
    assert (intervals.rr_ms.tolist(), intervals.gap_s.tolist()) == ([800, 810, 810], [0, 5.5, 0])


def test_a_paused_logger_is_a_gap_and_jitter_is_not(read):
    random = np.random.default_rng(0)
    text = rows(
        "timestamp,rr",
        lambda rr, end, _: f"{samples.UNIX_MS + end + random.integers(-900, 900) + 30_000 * (end > 25_000)},{rr}",
    )
    intervals = read(text)
    assert intervals.rr_ms.tolist() == RR_MS
    assert intervals.gap_s.nonzero()[0].tolist() == [np.searchsorted(ENDS_MS, 25_000)]
    assert intervals.gap_s.sum() == pytest.approx(30, abs=2)


def test_one_missing_beat_is_a_gap_where_the_times_are_exact(read):
    lines = SAMPLES["empatica"]().splitlines(keepends=True)
    assert read(b"".join(lines[:10] + lines[11:])).gap_s[9] == RR_MS[9] / 1000


@pytest.mark.parametrize(("cell", "why"), [("", "no value"), ("8o0", "'8o0' is no number")])
@pytest.mark.parametrize("line", [2, 12])
def test_a_bad_cell_is_reported_by_line_and_leaves_a_gap(read, cell, why, line):
    lines = rows("time,rr", lambda rr, end, _: f"{end},{rr}").decode().splitlines()
    lines[line - 1] = f"{ENDS_MS[line - 2]},{cell}"
    intervals = read("\n".join(lines))
    assert intervals.warnings == (f"line {line}: {why}, so left out",)
    assert (len(intervals), intervals.gap_s.sum()) == (len(RR_MS) - 1, RR_MS[10] / 1000 if line == 12 else 0)


def test_a_torn_last_number_is_not_a_beat(read):
    intervals = read("800\n810\n805\n81")
    assert (intervals.rr_ms.tolist(), "line 4" in intervals.warnings[0]) == ([800, 810, 805], True)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a,b\n800,900\n810,950\n790,920\n", {"column": "B"}, [900, 950, 920]),
        ("left RR,right RR\n800,900\n810,950\n", {"column": "1"}, [800, 810]),
        ("102\n104\n103\n", {"unit": "1/128s"}, [796.875, 812.5, 804.6875]),
        ("rr [ms]\n0.8\n0.9\n0.85\n", {"unit": "s"}, [800, 900, 850]),
        ("0\n210\n415\n630\n", {"unit": "1/250"}, [840, 820, 860]),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(read, text, options, expected):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        read(text)
    assert read(text, **options).rr_ms.tolist() == expected


def test_an_ambiguous_date_costs_only_the_start_time(read):
    intervals = read("time,rr\n01/02/2024 10:00:00,800\n01/02/2024 10:00:01,810\n")
    assert (len(intervals), intervals.start, "day or month" in intervals.warnings[0]) == (2, None, True)


@pytest.mark.parametrize(
    "text",
    [
        rows("time,hr", lambda rr, _, at: f"{iso(at)},{60_000 // rr}"),
        rows("", lambda rr, end, _: f"{end / 1000},{60_000 // rr}"),
        rows("time,HR (bpm),altitude,power", lambda rr, end, _: f"{end // 1000},62,{rr},{rr // 3}"),
        rows("date,mean RR,RMSSD", lambda rr, *_: f"2024-01-01,{rr},40"),
        rows("timestamp,RR,SDNN", lambda rr, end, _: f"{samples.UNIX_MS + 300 * end},{rr},40"),
        rows("time,HR,RR", lambda rr, end, _: f"{end / 1000},62,{rr // 60}"),
        rows("seconds", lambda _, end, __: f"{ENDS_MS.index(end)}"),
        "<TrainingCenterDatabase><HeartRateBpm>61</HeartRateBpm></TrainingCenterDatabase>",
        '{"heart_rate": [61, 62], "mean_rr": [900, 910]}',
    ],
    ids=range(9),
)
def test_what_only_looks_like_intervals_is_refused(read, text):
    with pytest.raises(InputError, match=r"no RR intervals|no heartbeats"):
        read(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "800 810">]><sml><R-R><Data>&b;</Data></R-R></sml>', "entities"),
        ("<a>" * 200 + "</a>" * 200, "nested"),
        ("[" * 200 + "]" * 200, "nested"),
        ('{"a":' * 100_000, "nested"),
    ],
    ids=range(4),
)
def test_entities_and_deep_nesting_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("made_by", "command"), [("pyvenv.cfg", "pip install"), ("pipx_metadata.json", "pipx install --force")]
)
def test_a_missing_extra_names_the_install_command(read, monkeypatch, tmp_path, made_by, command):
    file = samples.edf()
    monkeypatch.setitem(sys.modules, "edfio", None)
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    (tmp_path / made_by).touch()
    with pytest.raises(InputError, match=rf'needs edfio.*{command} "\.\[research\]"'):
        read(file)


@pytest.mark.parametrize("footer", ["Mean,955\nTotal,50614\n", ",50614\n"])
def test_a_row_of_totals_is_no_beat(read, footer):
    intervals = read(rows("time,rr", lambda rr, end, _: f"{end},{rr}") + footer.encode())
    assert (intervals.rr_ms.tolist(), len(intervals.warnings)) == (RR_MS, 1)


def test_a_damaged_first_row_is_not_taken_for_a_title(read):
    assert read("n/a,0.968\n0.968,1.046\n2.014,0.974\n2.988,0.895\n").rr_ms.tolist() == [968, 1046, 974, 895]
    assert "line 2" in read("duration,offline\n#VALUE!,false\n800,false\n810,false\n").warnings[0]


def test_labels_in_a_legacy_code_page_cost_no_beats(read):
    assert read(rows("rr,label", lambda rr, *_: f"{rr},покой").decode().encode("cp1251")).rr_ms.tolist() == RR_MS


def test_mixed_events_with_none_named_as_intervals_are_refused(read):
    with pytest.raises(InputError, match="--column"):
        read("event,value\nA,800\nB,400\nA,810\nB,405\n")


def test_a_file_that_mixes_units_is_not_read_in_silence(read):
    assert "mix units" in read("800\n810\n805\n790\n0.8\n0.81\n").warnings[-1]
