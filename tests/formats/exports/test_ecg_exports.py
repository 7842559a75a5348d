import json

import numpy as np
import pytest

from monitor import InputError, read_intervals
from tests.formats import samples
from tests.formats.samples import RR_MS

TIME_S, ECG = (each[:5000] for each in samples.ecg(250))
BREATH = np.sin(TIME_S)


def rows(separator, *columns):
    return "".join("".join(f"{cell:.6g}{separator}" for cell in row) + "\r\n" for row in zip(*columns, strict=True))


def has_the_beats(intervals):
    return len(intervals) > 15 and intervals.rr_ms == pytest.approx(RR_MS[: len(intervals)], abs=1)


def opensignals(sensor="RAW", label="A2", kept=slice(None)):
    common = {"sampling rate": 250, "date": "2017-5-22", "time": "9:39:1.0"}
    second = {"position": 1, "column": ["nSeq", "I1", "A2", "A3"], "sensor": [sensor, "RAW"], "label": [label, "A3"]}
    first = {"position": 0, "column": ["nSeq", "DI", "CH1"], "sensor": ["RESPIRATION"], "label": ["CH1"]}
    count = np.arange(len(ECG))
    columns = np.array([count, 0 * count, BREATH, count % 16, 0 * count, 512 + 300 * ECG, BREATH])[:, kept]
    header = json.dumps({"b": common | second, "a": common | first})
    return f"# OpenSignals Text File Format. Version 1\n# {header}\n# EndOfHeader\n" + rows("\t", *columns)


def acqknowledge(separator="\t", label="ECG100C", times=True):
    names = separator.join(["min"] * times + ["CH1", "CH13", ""])
    header = f"a.acq\n4 msec/sample\n2 channels\nRSP100C\nVolts\n{label}\nmV\n{names}\n"
    counts = separator.join([""] * times + ["5000 samples"] * 2) + "\n"
    return header + counts + rows(separator, *[TIME_S / 60] * times, BREATH, ECG)


def apple(rate="Sample Rate,250 hertz", unit="Unit,µV", cell=str):
    header = f'Name,A\nDatum,2024-03-17 09:00:00 +0100\nGerät,"Watch6,1"\n{rate}\n\n\nLead,Lead I\n{unit}\n\n'
    return header + "".join(cell(f"{1000 * mv:.3f}") + "\n" for mv in ECG)


EXPORTS = {
    "OpenSignals by sensor": lambda: opensignals(sensor="ECGBIT"),
    "OpenSignals by label": lambda: opensignals(label="ECG"),
    "OpenSignals by content": opensignals,
    "AcqKnowledge": acqknowledge,
    "AcqKnowledge by content, with commas and no times": lambda: acqknowledge(",", "Analog input", times=False),
    "AcqKnowledge with decimal commas": lambda: acqknowledge().replace(".", ","),
    "Apple": apple,
    "Apple in German": lambda: apple("Messrate,250,001\u00a0Hertz", "Einheit,µV", lambda n: n.replace(".", ",")),
    "Apple in French": lambda: apple('Fréquence,"250,001 hertz"', "Unité,µV", lambda n: f'"{n.replace(".", ",")}"'),
    "Apple in Swedish": lambda: apple("Frekvens,250 hertz", "Enhet,µV", lambda n: n.replace("-", "−")),
    "Apple in Japanese": lambda: apple("サンプルレート,250ヘルツ", "単位,μV"),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_needs_no_option(read, name):
    assert has_the_beats(read(EXPORTS[name]()))


@pytest.mark.parametrize("name", ["OpenSignals by sensor", "AcqKnowledge", "Apple"])
def test_an_export_that_is_cut_short_gives_one_error(read, name):
    text = EXPORTS[name]()
    for end in range(40, 700, 29):
        with pytest.raises(InputError):
            read(text[:end])


def test_a_column_is_chosen_by_number_name_or_sensor(read):
    assert all(has_the_beats(read(opensignals("ECGBIT"), column=column)) for column in ("6", "a2", "ecgbit"))
    with pytest.raises(InputError):
        read(acqknowledge(), column="RSP100C")


def test_the_start_is_the_first_beat(read):
    assert f"{read(opensignals()).start:%F %H:%M}" == "2017-05-22 09:39"
    assert read(apple()).start.isoformat(timespec="minutes") == "2024-03-17T09:00+01:00"


def test_samples_lost_on_the_way_are_a_gap(read):
    intervals = read(opensignals(kept=np.r_[:2500, 2530:5000]))
    assert np.count_nonzero(intervals.gap_s) == 1
    assert np.abs(intervals.rr_ms[:, None] - RR_MS).min(axis=1).max() < 1


@pytest.mark.parametrize(
    ("name", "rates_hz", "beats", "sum_ms", "rmssd_ms"),
    [
        ("opensignals_ecg_100hz.txt", [None, 100], 60, 52226, None),
        ("acqknowledge.txt", [None, 250], 33, 29133, None),
        ("apple_ecg.csv", [None], 33, 29133, None),
        ("apple_ecg_comma.csv", [None, 512], 33, 29133, None),
        ("ecg_130hz_microvolts.txt", [130], 33, 29133, None),
        ("ecg_downward_qrs.txt", [250], 125, 100487, 9.8),
        ("ecg_idle_first_10s.txt", [250], 104, 120622, 38.3),
    ],
)
def test_the_shared_cases(shared, name, rates_hz, beats, sum_ms, rmssd_ms):
    for rate_hz in rates_hz:
        rr_ms = read_intervals(shared / "cases" / name, sample_rate_hz=rate_hz).rr_ms
        assert (len(rr_ms), rr_ms.sum()) == (beats, pytest.approx(sum_ms, abs=2))
        assert rmssd_ms is None or np.sqrt(np.mean(np.diff(rr_ms) ** 2)) == pytest.approx(rmssd_ms, abs=0.2)
