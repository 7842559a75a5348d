"""Files get the checks that straps get, and a few bad values cost only themselves."""

import json
import struct

import numpy as np
import pytest

from monitor import InputError, read_intervals
from monitor.formats.checks.fake_intervals import is_made_up
from tests.formats import samples
from tests.formats.samples import RR_MS, UNIX_MS
from tests.support import calm

TRUE_MS = calm(400, hr_bpm=68)
RATES_BPM = np.round(60_000 / np.convolve(TRUE_MS, np.ones(4) / 4, "valid"))


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True)), ""])


def stamped(values, true_ms=TRUE_MS, kept=slice(None)):
    return table("timestamp,rr", (UNIX_MS + np.cumsum(true_ms) // 1000 * 1000)[kept], values[kept])


@pytest.mark.parametrize(
    "made_up_ms",
    [60_000 / RATES_BPM, 60_000 // RATES_BPM, (60_000 / RATES_BPM).round(), (61_440 / RATES_BPM).round() / 1.024],
    ids=range(4),
)
def test_intervals_made_from_heart_rates_are_marked(read, made_up_ms):
    for text in (table("hr,rr", RATES_BPM, made_up_ms), table("", made_up_ms / 1000), json.dumps(made_up_ms.tolist())):
        intervals = read(text)
        assert (intervals.made_up, "60000 / heart rate" in intervals.warnings[0]) == (True, True)


def test_a_column_of_heart_rates_convicts_on_less_evidence(read):
    rates_bpm = np.resize([70, 70, 71, 72, 71], 60)
    assert read(table("hr,rr", rates_bpm, 60_000 // rates_bpm)).made_up


@pytest.mark.parametrize("rate_hz", [64, 100, 125, 128, 130, 250, 256, 360, 500, 1000, 1024])
def test_real_intervals_are_never_taken_for_made_up(rate_hz):
    random = np.random.default_rng(0)
    for hr_bpm in np.arange(40, 200, 1.5):
        for spread_ms in (0.5, 3, 8, 20):
            times_ms = np.cumsum(60_000 / hr_bpm + random.normal(0, spread_ms, 60))
            rr_ms = np.diff((times_ms * rate_hz / 1000).round()) * 1000 / rate_hz
            assert not is_made_up(rr_ms.round(), (60_000 / rr_ms).round()), (hr_bpm, spread_ms)


@pytest.mark.parametrize("rates_bpm", [[60], [60, 70], [60, 65, 70, 75, 80, 90]])
def test_a_pacemaker_is_not_taken_for_made_up(rates_bpm):
    held_bpm = np.repeat(rates_bpm, 100)
    assert not is_made_up(
        (60_000 / held_bpm + np.random.default_rng(0).uniform(-1, 1, len(held_bpm))).round(), held_bpm
    )


@pytest.mark.parametrize("kept", [slice(None), np.cumsum(TRUE_MS) % 60_000 < 52_000], ids=["whole", "with gaps"])
def test_ticks_are_converted_where_the_clock_is_clear(read, kept):
    text = stamped((1.024 * TRUE_MS).round(), kept=kept)
    intervals = read(text)
    assert intervals.rr_ms == pytest.approx(TRUE_MS[kept], abs=0.5)
    assert "read as 1/1024 s" in intervals.warnings[0]
    assert read(text, unit="ms").rr_ms.tolist() == (1.024 * TRUE_MS[kept]).round().tolist()


def test_less_evidence_of_ticks_gives_a_warning(read):
    intervals = read(stamped((1.024 * TRUE_MS).round(), kept=slice(110)))
    assert (intervals.rr_ms[0], "give --unit 1/1024s" in intervals.warnings[0]) == (round(1.024 * TRUE_MS[0]), True)
    assert "short of its own clock" in read(stamped((TRUE_MS / 1.024).round())).warnings[0]


def test_a_few_repeated_beats_are_no_ticks(read):
    places = np.sort(np.concatenate([np.arange(len(TRUE_MS)), np.arange(200, 211)]))
    assert read(stamped(TRUE_MS.round(), kept=places)).rr_ms.tolist() == TRUE_MS.round()[places].tolist()


def fit_with_records(rr_ms, ends_s, seconds):
    from fitdecode.utils import compute_crc

    data = struct.pack("<BBBHB3B", 0x40, 0, 0, 78, 1, 0, 2, 0x84) + struct.pack(
        "<BBBHB3B", 0x41, 0, 0, 20, 1, 253, 4, 0x86
    )
    for second in range(seconds + 1):
        data += struct.pack("<BI", 1, 10**9 + second)
        data += b"".join(struct.pack("<BH", 0, round(each)) for each in rr_ms[ends_s // 1 == second])
    body = struct.pack("<BBHI4s", 12, 0x10, 2100, len(data), b".FIT") + data
    return body + struct.pack("<H", compute_crc(body))


def test_a_fit_file_whose_beats_cover_less_than_its_duration(read):
    ends_s = np.cumsum(TRUE_MS) / 1000
    whole = read(fit_with_records(TRUE_MS, ends_s, 300))
    assert (whole.warnings, whole.gap_s.any()) == ((), False)
    kept = ends_s % 7 < 5
    holed = read(fit_with_records(TRUE_MS[kept], ends_s[kept], 300))
    assert holed.time_s[-1] == pytest.approx(300, abs=5)
    assert "of its 300 s" in holed.warnings[0]
    at_the_end = read(fit_with_records(TRUE_MS[:100], np.full(100, 300), 300))
    assert (at_the_end.start, "of its 300 s" in at_the_end.warnings[0]) == (whole.start, True)


@pytest.mark.parametrize("bad", ["0", "-1", "NaN", "inf", "1e12", "65535", "NA"])
def test_a_bad_value_among_good_ones_is_a_hole(read, bad):
    values = [*RR_MS[:20], bad, *RR_MS[20:]]
    for text, where in ((table("rr", values), "line 22"), (json.dumps(values), "place 21")):
        intervals = read(text)
        assert (intervals.rr_ms.tolist(), intervals.gap_s.nonzero()[0].tolist()) == (RR_MS, [20])
        assert [where in each for each in intervals.warnings] == [True]


def test_pythons_nan_in_json_is_a_hole(read):
    assert read(json.dumps([np.nan, 800, 810, np.inf, 790])).rr_ms.tolist() == [800, 810, 790]


def test_an_interval_that_the_clock_has_no_time_for_is_a_hole(read):
    intervals = read(stamped(np.where(np.arange(len(TRUE_MS)) == 50, 999_999, TRUE_MS.round())))
    assert (len(intervals), "line 52" in intervals.warnings[0]) == (len(TRUE_MS) - 1, True)
    assert intervals.time_s[-1] == pytest.approx(TRUE_MS.sum() / 1000, abs=2)


@pytest.mark.parametrize("bad", [0, -1, np.nan, 1e12])
def test_a_mostly_bad_file_is_refused(read, bad):
    values = np.where(np.random.default_rng(0).random(len(TRUE_MS)) < 0.7, bad, TRUE_MS.round())
    for text in (table("rr", values), stamped(values), json.dumps(values.tolist())):
        with pytest.raises(InputError, match=r"line \d|place \d"):
            read(text)


def test_many_holes_are_not_taken_for_a_sparse_table(read):
    values = np.where(np.arange(len(TRUE_MS)) % 5 > 2, np.nan, TRUE_MS.round())
    intervals = read(stamped(values))
    assert (bool(intervals.warnings), intervals.gap_s[3:30:3].all()) == (True, True)


def test_a_signed_quantity_is_no_series_with_holes(read):
    with pytest.raises(InputError):
        read(table("", np.random.default_rng(0).normal(400, 500, 300).round()))


def test_a_waveform_in_json_is_refused(read):
    with pytest.raises(InputError, match="ECG"):
        read(json.dumps((512 + 300 * samples.ecg(250)[1]).round().tolist()))


def test_the_shared_cases(shared):
    def case(name):
        return read_intervals(shared / "cases" / name)

    for name in (
        "one_zero.txt",
        "polar_ppi_samples.json",
        "polar_accesslink.json",
        "suunto_two_roots.xml",
        "one_reading.zip",
    ):
        assert (len(case(name)), case(name).rr_ms.sum()) == (113, 100_255), name
    for name, beats, sum_ms in (
        ("hexoskin_RR_interval.csv", 113, 100_246.1),
        ("raw_1024_with_clock.csv", 678, 600_622),
    ):
        assert (len(case(name)), case(name).rr_ms.sum()) == (beats, pytest.approx(sum_ms, abs=0.1)), name
    for name in ("one_zero.txt", "nan.csv"):
        assert (np.count_nonzero(case(name).gap_s), len(case(name).warnings)) == (1, 1), name
    assert (len(case("apple_export.xml")), case("rr_from_hr.csv").made_up) == (112, True)
    fit = case("fit_short_dropouts.fit")
    assert (len(fit), "215 s of its 300 s" in fit.warnings[0]) == (270, True)


def test_a_note_over_several_lines_adds_no_beat_and_stray_quotes_swallow_none(read):
    notes = ['"felt\ndizzy\n2 times"', '"stray', 'other"', '"', '"', *[""] * 45]
    intervals = read(table("rr_ms,marker,movement", TRUE_MS[:50], notes, [5.3] * 50))
    assert (intervals.rr_ms.tolist(), intervals.markers[0].text) == (TRUE_MS[:50].tolist(), "felt dizzy 2 times")
