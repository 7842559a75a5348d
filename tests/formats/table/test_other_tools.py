"""Files from tools that the manual does not name. A silent misread is the worst outcome."""

import io

import openpyxl
import pytest

from monitor import InputError
from monitor.formats.checks.evidence import DOUBT
from tests.formats import samples

FOUR = [859, 928, 889, 776]
READ = {
    "pandas": ",rr\n0,859\n1,928\n2,889\n3,776\n",
    "pandas, unnamed": "0,1\n0.859,859\n1.787,928\n2.676,889\n3.452,776\n",
    "pandas, one unnamed": "0\n859\n928\n889\n776\n",
    "NumPy's exponents": "8.59e-01,859\n1.787e+00,928\n2.676e+00,889\n3.452e+00,776\n",
    "small exponents": "".join(f"{each / 1000:.3e}\n" for each in FOUR),
    "beat times and an empty column": "0,\n0.859,\n1.787,\n2.676,\n3.452,\n",
    "R table": '"id" "rr"\n"1" 1 859\n"2" 1 928\n"3" 1 889\n"4" 1 776\n',
    "R vector": '"","x"\n"1",859\n"2",928\n"3",889\n"4",776\n',
    "R matrix": '"","V1"\n"1",859\n"2",928\n"3",889\n"4",776\n',
    "quoted lists": 'hr,rr\n70,"859,928"\n70,889\n70,776\n',
    "bare lists": "hr,rr\n70,[859, 928]\n70,[]\n70,[889, 776]\n",
    "beyond the header": "hr,rr\n70,859,928\n70,889,776\n",
    "named after the ECG": "time,ecg_rr\n0.859,859\n1.787,928\n2.676,889\n3.452,776\n",
    "R peaks": "ECG_R_Peaks\n500\n1359\n2287\n3176\n3952\n",
    "filled with -1": "ppg,ibi\n" + "".join(f"12,-1\n13,-1\n14,{each}\n" for each in FOUR),
    "alternating signs": "Time,RtoR\n10:00:00.8,859\n10:00:01.7,-928\n10:00:02.6,889\n10:00:03.4,-776\n",
    "JSON pairs": '{"rr": [[0.859, 859], [1.787, 928], [2.676, 889], [3.452, 776]]}',
    "JSON durations": '{"rr": [' + ",".join(f'{{"duration": "PT0.{each}S"}}' for each in FOUR) + "]}",
}
REFUSED = {
    "laps": "time,hr,lap\n0,58,1\n1,60,1\n2,61,1\n3,59,1\n4,60,1\n",
    "durations": "time,duration,hr\n0,1,72\n1,1,75\n2,1,74\n3,1,73\n",
    "a row a day": "date,rr\n2024-03-01,859\n2024-03-02,928\n2024-03-03,889\n",
    "a row a statistic": "Parameter,Value\nMean RR (ms),850\nSDNN (ms),450\nRMSSD (ms),400\nLF (ms2),900\n",
    "samples": "rr_samples\n309\n334\n320\n279\n",
    "two sessions": '[{"beats": [{"rr": 859}, {"rr": 928}]}, {"beats": [{"rr": 889}, {"rr": 776}]}]',
}


@pytest.mark.parametrize("name", READ)
def test_is_read(read, name):
    intervals = read(READ[name])
    assert (intervals.rr_ms.tolist(), intervals.gap_s.any(), {*intervals.warnings} - {DOUBT}) == (FOUR, False, set())


@pytest.mark.parametrize("name", REFUSED)
def test_is_refused(read, name):
    with pytest.raises(InputError):
        read(REFUSED[name])


def test_a_raw_ten_bit_ecg_is_not_taken_for_intervals(read):
    text = "".join(f"{512 + 300 * each:.0f}\n" for each in samples.ecg(500)[1])
    with pytest.raises(InputError, match="--sample-rate"):
        read(text)
    assert read(text, sample_rate_hz=500).rr_ms == pytest.approx(samples.RR_MS, abs=1)


def test_a_second_interval_that_appears_only_late(read):
    assert len(read("hr,rr1,rr2\n" + "70,800,\n70,820,\n" * 1600 + "130,460,470\n" * 50)) == 3300


def test_a_unit_in_the_name(read):
    assert read("RR_INTERVAL [S/256]\n256\n128\n256\n").rr_ms.tolist() == [1000, 500, 1000]
    assert read("rr_1024\n1024\n512\n1024\n").rr_ms.tolist() == [1000, 500, 1000]


def test_json_lists_side_by_side_keep_their_gap(read):
    assert read('{"time": [0.859, 1.787, 62.676, 63.452], "rr": [859, 928, 889, 776]}').gap_s.tolist() == [0, 0, 60, 0]


def test_json_below_a_comment_says_so(read):
    with pytest.raises(InputError, match="JSON with a comment"):
        read('// exported\n{"rr": [859, 928]}')


def test_missing_values_are_no_markers(read):
    assert read("rr,event\n859,NA\n928,go\n889,NA\n").markers == ((1, "go"),)


def test_a_workbooks_other_sheets_are_told_of(read):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, values in {"Info": [1, 2], "Rest": samples.RR_MS, "Task": samples.RR_MS[:20]}.items():
        sheet = book.create_sheet(title)
        for value in values:
            sheet.append([value])
    book.save(file)
    assert (read(file.getvalue()).rr_ms.tolist(), len(read(file.getvalue(), column="Task"))) == (samples.RR_MS, 20)
    assert read(file.getvalue()).warnings == ("sheet 'Task' has beats too; read it with --column 'Task'",)
