"""An ECG that came in packets, and what laboratories record it in."""

import gzip
import json
import struct

import numpy as np
import pytest

from monitor import InputError, read_intervals
from tests.formats import samples
from tests.support import analysed, calm, cases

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


@pytest.mark.parametrize("seed", cases(range(40), first=20))
def test_chunks_of_any_size_with_jitter_give_the_beats_and_the_losses_that_are_longer(read, seed):
    chance = np.random.default_rng(seed)
    rate_hz, size = chance.choice([130, 250, 500]), int(np.exp(chance.uniform(0, np.log(400))))
    ends_s, jitter_s = 1 + np.cumsum(calm(200, seed)) / 1000, chance.choice([0.02, 0.1, 0.3, 0.3])
    time_s = np.arange(200 * rate_hz // size * size) / rate_hz
    since_s = time_s - ends_s[np.searchsorted(ends_s - 0.2, time_s).clip(1) - 1]
    signal = np.exp(-((since_s / 0.012) ** 2)) + 0.25 * np.exp(-(((since_s - 0.25) / 0.06) ** 2))
    chunks_s, chunks = time_s.reshape(-1, size), (signal + chance.normal(0, 0.005, len(signal))).reshape(-1, size)
    has_come, lost_chunks = (
        np.ones(len(chunks), bool),
        int(np.ceil(chance.uniform(1.1, 4) * jitter_s * rate_hz / size)) + 3 // size,
    )
    losses = [int(share * len(chunks)) for share in (0.3, 0.45, 0.7)] * (seed % 2)
    for first in losses:
        has_come[first : first + lost_chunks] = False
    # Lab Streaming Layer counts back from the arrival, and other recorders give a whole chunk one stamp.
    stamps_s = (chunks_s if seed % 4 < 2 else chunks_s[:, -1:].repeat(size, 1)) + chance.uniform(
        0, jitter_s, (len(chunks), 1)
    )
    stated_hz = rate_hz * (seed % 3 > 0)
    found = read(xdf(("Strap", "ECG", stated_hz, 500 + stamps_s[has_come].ravel(), chunks[has_come].ravel())))

    found_s = found.lead_s + found.time_s
    nearest = np.abs(np.subtract.outer(found_s, ends_s)).argmin(axis=1)
    assert found_s == pytest.approx(ends_s[nearest], abs=0.15)
    assert found.rr_ms == pytest.approx(1000 * np.diff(ends_s)[nearest - 1], abs=4)
    assert len(found) >= (ends_s < time_s[-1]).sum() - 4 - len(losses) * (5 + 2.5 * (lost_chunks + 2) * size / rate_hz)
    assert found_s[found.gap_s > 0] == pytest.approx([chunks_s[each + lost_chunks, 0] for each in losses], abs=6)


def test_a_stated_rate_counts_and_one_that_the_stamps_rule_out_does_not(read):
    near, far = (read(xdf(("Strap", "ECG", each, 500 + TIME_S.ravel(), ECG.ravel()))) for each in (125, 500))
    assert ("at 125 Hz" in near.description, "at 130 Hz" in far.description) == (True, True)
    assert all("its times show 130 Hz" in each.warnings[0] for each in (near, far))


def test_xdf_takes_intervals_sent_as_text_and_the_changes_of_a_trigger_line(read):
    line = ("Box", "Triggers", 10, 500 + np.arange(400) / 10, np.repeat([0.0, 3, 0, 5], 100))
    beats = ("RR", "Markers", 0, 500 + np.divide(samples.ENDS_MS, 1000), [*map(str, samples.RR_MS)])
    found = read(xdf(line, beats))
    assert (found.rr_ms.tolist(), [each.text for each in found.markers]) == (samples.RR_MS, ["3", "5"])


def test_xdf_takes_its_intervals_if_its_ecg_has_far_fewer_beats(read):
    patchy = ("Strap", "ECG", RATE_HZ, 500 + TIME_S.ravel(), np.where(TIME_S < 10, ECG, 0).ravel())
    beats = ("Strap", "RR", 0, 500 + np.divide(samples.ENDS_MS, 1000), samples.RR_MS)
    assert read(xdf(patchy, beats)).rr_ms.tolist() == samples.RR_MS


@pytest.mark.parametrize("missing_bytes", [1, 9, 20])
def test_xdf_that_is_cut_short_gives_what_it_has(read, missing_bytes):
    found = read(xdf(("Strap", "ECG", RATE_HZ, 500 + TIME_S.ravel(), ECG.ravel()), MARKERS)[:-missing_bytes])
    assert_true_beats(found, 0.9)
    assert "cut short" in found.warnings[0]


def test_a_sheet_counts_from_the_start_of_an_ecg_and_not_from_its_first_beat(tmp_path):
    (path := tmp_path / "late.txt").write_text(
        "".join(f"{each:.4f}\n" for each in np.where(TIME_S < 15, 0, ECG).ravel())
    )
    (sheet := tmp_path / "sheet.csv").write_text("20,30,task\n")
    task = analysed(path, "--sample-rate", RATE_HZ, "--segments-from", sheet)[1]
    is_inside = np.abs(np.divide(samples.ENDS_MS, 1000) + 1 - 25) < 5
    assert 60_000 / task["hr_bpm"] == pytest.approx(np.mean(np.array(samples.RR_MS)[is_inside]), abs=0.5)


def test_xdf_with_two_people_says_so_and_the_second_can_be_chosen(read):
    first, second = (("Strap", "RR", 0, 500 + np.cumsum(each) / 1000, each) for each in (calm(60), calm(60, 1)))
    assert "several people: 1 'Strap RR', 2 'Strap RR'" in read(xdf(first, second)).warnings[0]
    assert read(xdf(first, second), column=2).rr_ms.tolist() == second[-1].tolist()
