"""An ECG that came in packets, and what laboratories record it in."""

import gzip
import json
import struct

import numpy as np
import pytest

from monitor import InputError, read_intervals
from tests.formats import samples

RATE_HZ, PACKET = 130, 73
TIME_S, ECG = (each[: len(each) // PACKET * PACKET].reshape(-1, PACKET) for each in samples.ecg(RATE_HZ))
ALL = np.arange(len(ECG))


def stamps_s(kind, packets):
    if kind == "sample":
        return TIME_S[packets]
    late_s = np.random.default_rng(0).exponential(0.04, (len(ECG), 1))[packets] * (kind == "arrival")
    return TIME_S[packets, -1:] + late_s + 6e-6 * np.arange(PACKET) * (kind == "arrival")


def assert_true_beats(intervals, least):
    ends_ms = 1000 * intervals.time_s
    first = int(np.argmin(np.abs(np.array(samples.RR_MS[:6]) - intervals.rr_ms[0])))
    places = np.abs(np.subtract.outer(ends_ms - ends_ms[0] + samples.ENDS_MS[first], samples.ENDS_MS)).argmin(axis=1)
    assert intervals.rr_ms == pytest.approx(np.array(samples.RR_MS)[places], abs=3)
    assert len(set(places)) == len(places) >= least * len(samples.RR_MS)


@pytest.mark.parametrize("kind", ["sample", "packet", "arrival"])
@pytest.mark.parametrize(
    ("packets", "least", "warning"),
    [
        (ALL, 0.9, ""),
        (ALL[ALL % 20 != 19], 0.7, "samples were lost in"),
        (np.sort([*ALL, *ALL[5::12]]), 0.9, "written twice"),
    ],
    ids=["whole", "lost", "repeated"],
)
def test_the_true_beats_are_found_whatever_the_stamps(read, kind, packets, least, warning):
    rows = zip(stamps_s(kind, packets).ravel(), ECG[packets].ravel(), strict=True)
    intervals = read("time_s,ecg\n" + "".join(f"{at_s:.6f},{value:.4f}\n" for at_s, value in rows))
    assert_true_beats(intervals, least)
    assert (warning in " ".join(intervals.warnings), bool(intervals.warnings)) == (True, bool(warning))


def xdf(*streams):
    """Each stream is a name, a type, a rate, and its stamps and values."""

    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    parts = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, (name, kind, rate_hz, stamps, values) in enumerate(streams, 1):
        is_text, which = isinstance(values[0], str), struct.pack("<I", number)
        fields = {"name": name, "type": kind, "channel_count": 1, "nominal_srate": rate_hz}
        fields["channel_format"] = "string" if is_text else "double64"
        header = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
        packed = [bytes([1, len(each)]) + each.encode() if is_text else struct.pack("<d", each) for each in values]
        body = b"".join(struct.pack("<Bd", 8, at_s) + each for at_s, each in zip(stamps, packed, strict=True))
        parts += (
            chunk(2, which + f"<info>{header}</info>".encode()),
            chunk(3, which + struct.pack("<BI", 4, len(values)) + body),
        )
    return b"".join(parts)


MARKERS = ("Task", "Markers", 0, [520.0], ["maths"])
NOISE = ("Amp", "EDA", RATE_HZ, 500 + TIME_S.ravel(), np.random.default_rng(0).normal(size=ECG.size))


@pytest.mark.parametrize(
    "stream",
    [
        ("Strap", "ECG", RATE_HZ, 500 + TIME_S.ravel(), ECG.ravel()),
        ("Strap", "RR", 0, 500 + np.divide(samples.ENDS_MS, 1000), samples.RR_MS),
    ],
    ids=["an ECG", "intervals"],
)
def test_xdf_gives_the_beats_with_their_markers(read, stream):
    intervals = read(xdf(NOISE, MARKERS, stream))
    assert_true_beats(intervals, 0.9)
    ((beat, text),) = intervals.markers
    assert (text, intervals.time_s[beat], intervals.start) == ("maths", pytest.approx(20, abs=2), None)


def test_xdf_without_beats_is_refused(read):
    with pytest.raises(InputError, match="Amp EDA"):
        read(xdf(NOISE, MARKERS))


def test_bids_takes_its_rate_and_names_from_a_folder_above_and_says_when_they_are_missing(tmp_path):
    (path := tmp_path / "sub-01/func/sub-01_task-rest_physio.tsv.gz").parent.mkdir(parents=True)
    path.write_bytes(gzip.compress("".join(f"0.5\t{each:.4f}\n" for each in ECG.ravel()).encode()))
    with pytest.raises(InputError, match=r"sub-01_task-rest_physio\.json, which is missing"):
        read_intervals(path)
    sidecar = {"SamplingFrequency": RATE_HZ, "StartTime": 0, "Columns": ["respiratory", "cardiac"]}
    (tmp_path / "task-rest_physio.json").write_text(json.dumps(sidecar))
    assert_true_beats(read_intervals(path), 0.9)
