"""Exports as the makers' sites and apps hand them out."""

import gzip
import json
import struct
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from fitdecode.utils import compute_crc

from monitor import InputError
from monitor.formats.exports import apple_health
from tests.formats import samples
from tests.formats.samples import ENDS_MS, RR_MS, SAMPLES, SPACED, START, exercise, ppi_day, rows, zipped

DAY = timedelta(days=1)
JUNK = {
    "__MACOSX/._a.txt": b"\0\5\26\7",
    ".DS_Store": b"\0\0\0\1Bud1",
    "README.txt": "800\n810\n",
    "chart.png": b"\x89PNG",
}
CLOCKS = {
    "american": lambda at: f"{at:%I:%M:%S}.{at.microsecond // 10_000:02}\u202f{at:%p}".lstrip("0"),
    "german": lambda at: f"{at:%H:%M:%S},{at.microsecond // 10_000:02}",
    "finnish": lambda at: f"{at:%H.%M.%S},{at.microsecond // 10_000:02}",
    "chinese": lambda at: f"下午{at:%I:%M:%S}.{at.microsecond // 10_000:02}",
    "another zone": lambda at: CLOCKS["german"](at + timedelta(hours=5, minutes=45)),
}


@pytest.mark.parametrize(
    ("written", "clock"), [("9:05:03.0", "09:05:03"), ("09:05:03.5", "09:05:03.5"), ("9:05:03", "09:05:03")]
)
def test_the_start_of_a_polar_hrm(read, written, clock):
    start = read(SAMPLES["hrm"]().replace(b"23:59:40.0", written.encode())).start
    assert start == datetime.fromisoformat(f"2024-03-17T{clock}").astimezone()


@pytest.mark.parametrize("ticks_a_value", [1, 256])
@pytest.mark.parametrize(("clock", "per_s"), [("s", 1), ("s/256", 256), ("s/1000", 1000)])
def test_hexoskin(read, clock, per_s, ticks_a_value):
    ticks = np.round(np.array([0, *RR_MS]) * 0.256)
    ticks[20] = 0
    time_s = 1.7e9 + np.cumsum(ticks) / 256 + 30 * (np.arange(len(ticks)) >= 20)
    lines = [f"{at * per_s},{each / ticks_a_value}\n" for at, each in zip(time_s, ticks, strict=True)]
    intervals = read(f"time [{clock}],RR_interval [s/256](/api/datatype/18/)\n" + "".join(lines))
    assert intervals.rr_ms == pytest.approx(ticks[ticks > 0] / 0.256)
    assert (intervals.gap_s.sum(), intervals.start.timestamp()) == pytest.approx((30, 1.7e9), abs=0.1)


def test_days_of_polar_ppi_are_joined_in_order(read):
    days = [ppi_day(START + DAY), {"date": "2024-03-19", "devicePpiSamplesList": None}, ppi_day()]
    days[0]["devicePpiSamplesList"][0]["ppiSamples"][9]["pulseLength"] = None
    intervals = read(json.dumps(days))
    assert intervals.rr_ms.tolist() == RR_MS + RR_MS[:9] + RR_MS[10:]
    assert (intervals.time_s[-1], np.count_nonzero(intervals.gap_s)) == (pytest.approx(86_400 + ENDS_MS[-1] / 1000), 2)
    assert read(json.dumps(days), column="2024-03-17").rr_ms.tolist() == RR_MS


def test_two_devices_or_exercises_are_never_mixed(read):
    for document, column in (
        ([ppi_day(), ppi_day(device="B2")], "B2"),
        ([exercise([800, 810]), exercise(id="b")], "2"),
    ):
        with pytest.raises(InputError, match=r"it holds 2 .*--column"):
            read(json.dumps(document))
        assert read(json.dumps(document), column=column).rr_ms.tolist() == RR_MS


def test_accesslink_with_nulls_and_a_zone(read):
    intervals = read(json.dumps(exercise([800, "null", 810, 790, "", "NULL", 805], start_time_utc_offset=120)))
    assert (intervals.rr_ms.tolist(), intervals.gap_s.nonzero()[0].tolist()) == ([800, 810, 790, 805], [1, 3])
    assert intervals.start == START.replace(tzinfo=UTC) - timedelta(hours=2)
    with pytest.raises(InputError, match="no RR intervals"):
        read(json.dumps(exercise([])))


def apple(starts=(START,), clock=CLOCKS["american"], skipped=None):
    """With a DTD that is broken, as in iOS 16."""
    text = (
        '<?xml version="1.0"?>\n<!DOCTYPE HealthData [\n<!ATTLIST Record\n type CDATA\n<!ELEMENT a>\n]>\n<HealthData>\n'
    )
    for start in starts:
        text += '<Record type="HKQuantityTypeIdentifierStepCount" startDate="2020-01-01 10:00:00 +0000"/>\n' * 20
        text += (
            f'<Record device="&lt;&lt;HKDevice&gt;" startDate="{start} +0000">\n<HeartRateVariabilityMetadataList>\n'
        )
        for beat, (rr, end) in enumerate(zip(RR_MS, ENDS_MS, strict=True)):
            time = clock(start + timedelta(milliseconds=end))
            text += f'<InstantaneousBeatsPerMinute bpm="{60_000 // rr}" time="{time}"/>\n' * (beat != skipped)
        text += "</HeartRateVariabilityMetadataList>\n</Record>\n"
    return text + "</HealthData>\n"


@pytest.mark.parametrize("clock", CLOCKS)
def test_apple_health_in_any_language(read, clock):
    intervals = read(apple(clock=CLOCKS[clock]))
    assert (intervals.rr_ms, intervals.gap_s.any()) == (pytest.approx(RR_MS[1:], abs=10), False)
    assert intervals.start.timestamp() == pytest.approx(
        START.replace(tzinfo=UTC).timestamp() + RR_MS[0] / 1000, abs=0.01
    )


def test_apple_readings_are_joined_and_skipped_beats_are_gaps(read, monkeypatch):
    monkeypatch.setattr(apple_health, "PIECE_BYTES", 5000)
    text = apple([START + 400 * DAY, START, START + DAY, START], skipped=9)
    intervals = read(text)
    assert intervals.rr_ms == pytest.approx((RR_MS[1:9] + RR_MS[11:]) * 3, abs=10)
    assert (np.count_nonzero(intervals.gap_s), intervals.time_s[-1] // 86_400) == (5, 400)
    assert len(read(text, column="2024-03-18")) == len(RR_MS) - 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (apple([]), "no RR intervals.*Apple Watch"),
        (apple()[:-100], "cut short"),
        (apple(clock=lambda at: f"{at:%H:%M:%S}"), "fractions"),
        (apple().replace("<!ELEMENT a>", '<!ENTITY a "b">'), "entities"),
    ],
    ids=range(4),
)
def test_an_unusable_apple_export_says_why(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


ARCHIVES = {
    "empatica": lambda: {
        "BVP.csv": "1710000000.0\n64.0\n-0.5\n12.1\n",
        "IBI.csv": SAMPLES["empatica"](),
        "tags.csv": "1710000001.1\n1710000002.0\n1710000002.8\n",
    },
    "garmin": lambda: {"123_ACTIVITY.fit": samples.fit()},
    "hexoskin": lambda: {
        "r/NN_interval.csv": "800\n810\n",
        "r/RR_interval.csv": SPACED,
        "r/RR_interval_quality.csv": "0\n",
    },
    "gzip inside": lambda: {"a.txt.gz": gzip.compress(SPACED.encode())},
    "xlsx inside": lambda: {"a.xlsx": samples.xlsx()},
}


@pytest.mark.parametrize("name", ARCHIVES)
def test_an_archive_with_one_recording(read, name):
    intervals = read(zipped(ARCHIVES[name]() | JUNK))
    assert (intervals.rr_ms.tolist(), intervals.warnings) == (RR_MS, ())


def test_apples_archive(read):
    files = {
        "a/Exportar.xml": apple(),
        "a/export_cda.xml": "<ClinicalDocument/>",
        "a/electrocardiograms/ecg.csv": SPACED,
    }
    assert len(read(zipped(files))) == len(read(zipped(files), column="2024-03")) == len(RR_MS) - 1
    assert len(read(zipped(files), column="ecg.csv")) == len(RR_MS)


def test_several_recordings_are_chosen_among(read):
    archive = zipped({"me/2024-03-17 09-00-00.txt": "800\n810\n", "me/2024-03-18 07-30-00.txt": SPACED} | JUNK)
    for column in (None, "3", "2024-03"):
        with pytest.raises(InputError, match=r"1 'me/2024-03-17.*2 'me/2024-03-18.*--column"):
            read(archive, column=column)
    for column in ("2", "03-18", "2024-03-18 07-30-00.txt"):
        assert read(archive, column=column).rr_ms.tolist() == RR_MS


def test_a_column_inside_an_archive(read):
    two = rows("a,b", lambda rr, *_: f"{rr + 50},{rr}")
    assert read(zipped({"x.csv": two}), column="b").rr_ms.tolist() == RR_MS
    assert read(zipped({"x.csv": two, "y.csv": two}), column="y.csv:b").rr_ms.tolist() == RR_MS
    assert "'x.csv' was not read" in read(zipped({"x.csv": two, "y.csv": SPACED})).warnings[0]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({}, "no data files"),
        (JUNK, "no data files"),
        ({"IBI.csv": "", "tags.csv": "1710000001.1\n1710000002.0\n1710000002.8\n"}, "'IBI.csv': the file is empty"),
        ({"a.zip": zipped({"a.txt": SPACED})}, "inside another"),
        ({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}, "save it as"),
    ],
    ids=range(5),
)
def test_an_archive_without_beats_says_why(read, files, cause):
    with pytest.raises(InputError, match=cause):
        read(zipped(files))


def test_the_beats_that_a_swimming_strap_packs_into_12_bits(read):
    ticks = 5000 + np.round(1.024 * np.cumsum([0, *samples.RR_MS[:48]])).astype(int)
    whole = struct.pack("<BBBHB6B", 0x40, 0, 0, 132, 2, 253, 4, 0x86, 9, 4, 0x86) + struct.pack(
        "<BII", 0, 1_000_000_000, ticks[0]
    )
    packed = struct.pack("<BBBHB6B", 0x41, 0, 0, 132, 2, 6, 8, 2, 10, 12, 0x0D)
    for eight in (ticks[1:] % 4096).reshape(-1, 8).tolist():
        packed += bytes([1, *[62] * 8]) + sum(each << 12 * place for place, each in enumerate(eight)).to_bytes(
            12, "little"
        )
    content = struct.pack("<BBHI4s", 12, 16, 100, len(whole + packed), b".FIT") + whole + packed
    intervals = read(content + struct.pack("<H", compute_crc(content)))
    assert intervals.rr_ms == pytest.approx(samples.RR_MS[:48], abs=1)
    assert intervals.start.year == 2021


def test_the_offline_samples_of_a_polar_session_are_a_gap(read):
    rr = [{"duration": f"PT{each / 1000}S", "offline": place == 3} for place, each in enumerate(samples.RR_MS)]
    intervals = read(json.dumps({"exercises": [{"startTime": "2025-03-14T09:00:00", "samples": {"rr": rr}}]}))
    assert (len(intervals), intervals.gap_s[3]) == (len(rr) - 1, samples.RR_MS[3] / 1000)
