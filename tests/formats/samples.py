"""A small file of each format, all holding the same simulated beats."""

import gzip
import io
import json
import struct
import zipfile
from datetime import datetime, timedelta

import numpy as np

from tests.support import calm

RR_MS = calm(50, hr_bpm=62, breathing_ms=60).round().astype(int).tolist()
ENDS_MS = np.cumsum(RR_MS).tolist()
START = datetime(2024, 3, 17, 23, 59, 40)  # So that the beats pass midnight.
UNIX_MS = round(START.timestamp() * 1000)


def rows(header, line, newline="\n"):
    """`line` takes the interval, its end in ms, and its end as a time of day."""
    body = (line(rr, end, START + timedelta(milliseconds=end)) for rr, end in zip(RR_MS, ENDS_MS, strict=True))
    return newline.join([*([header] if header else []), *body, ""]).encode()


def iso(at):
    return at.isoformat(timespec="milliseconds")


def fit(order="<", slots=5):
    from fitdecode.utils import compute_crc

    data = struct.pack(f"{order}BBBHB3B", 0x40, 0, order == ">", 78, 1, 0, 2 * slots, 0x84)
    beats = list(RR_MS)
    while beats:
        held = [beats.pop(0) for _ in range(min(len(beats), 1 + len(beats) % slots))]
        data += struct.pack(f"{order}B{slots}H", 0, *held, *[0xFFFF] * (slots - len(held)))
    body = struct.pack("<BBHI4s", 12, 0x10, 2100, len(data), b".FIT") + data
    return body + struct.pack("<H", compute_crc(body))


def xlsx():
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Beats")
    for row in (["Morning reading"], [], ["When", "RR (ms)"]):
        sheet.append(row)
    for rr, end in zip(RR_MS, ENDS_MS, strict=True):
        sheet.append([START + timedelta(milliseconds=end), rr])
    book.save(file)
    return file.getvalue()


def ecg(rate_hz, polarity=1):
    """R and T waves, a wandering baseline and noise. The first beat is at 1 s."""
    time_s = np.arange(round((ENDS_MS[-1] / 1000 + 1.6) * rate_hz)) / rate_hz
    since_s = time_s[:, None] - 1 - np.array([0, *ENDS_MS]) / 1000
    waves = np.exp(-((since_s / 0.012) ** 2)) + 0.25 * np.exp(-(((since_s - 0.25) / 0.06) ** 2))
    noise = np.random.default_rng(0).normal(0, 0.005, len(time_s))
    return time_s, polarity * waves.sum(axis=1) + 0.3 * np.sin(time_s) + noise


def edf():
    import edfio

    signal, file = ecg(256)[1], io.BytesIO()
    signal = np.append(signal, np.full(-len(signal) % 256, signal[-1]))
    signals = [
        edfio.EdfSignal(values, 256, label=label) for label, values in (("EEG Fp1", signal[::-1]), ("ECG", signal))
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(20, None, "eyes shut")]).write(file)
    return file.getvalue()


def ecg_logger():
    lines = ["time,ecg,hr,rr,marker"]
    for rr, end in zip(RR_MS, ENDS_MS, strict=True):
        lines += [f"{(UNIX_MS + end - before) * 10**6},0.01{before % 7}" for before in range(400, 0, -40)]
        lines.append(f"{(UNIX_MS + end) * 10**6},0.9,{60_000 // rr},{rr}{',cough' if end == ENDS_MS[9] else ''}")
    return "\n".join([*lines, ""]).encode()


def packets():
    lines = ["timestamp,heart_rate,rr_intervals"]
    for second in range(ENDS_MS[-1] // 2000 + 1):
        held = [rr for rr, end in zip(RR_MS, ENDS_MS, strict=True) if end // 2000 == second]
        lines.append(f'{UNIX_MS // 1000 + 2 * second + 2},62,"{held}"')
    return "\n".join([*lines, ""]).encode()


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def ppi_day(start=START, device="A1"):
    listed = [
        {"sampleDateTime": iso(start + timedelta(milliseconds=end)), "pulseLength": rr}
        for rr, end in zip(RR_MS, ENDS_MS, strict=True)
    ]
    return {"date": f"{start:%Y-%m-%d}", "devicePpiSamplesList": [{"deviceId": device, "ppiSamples": listed}]}


def exercise(values=RR_MS, **fields):
    rates = {"recording_rate": 1, "sample_type": 0, "data": "62,63,62"}
    beats = {"recording_rate": 0, "sample_type": 11, "data": ",".join(map(str, values))}
    return {"id": "a", "start_time": iso(START), "samples": [rates, beats], **fields}


SPACED = " ".join(map(str, RR_MS))
SAMPLES = {
    "list in ms": lambda: rows("", lambda rr, *_: f"{rr}", "\r\n"),
    "list in s": lambda: rows("", lambda rr, *_: f"{rr / 1000}"),
    "one line": lambda: ",".join(map(str, RR_MS)).encode(),
    "gzip": lambda: gzip.compress(rows("", lambda rr, *_: f"{rr}")),
    "rhrv": lambda: rows("0", lambda _, end, __: f"{end / 1000}"),
    "named beat times": lambda: rows(
        "n,R peak time (s)\n0,0", lambda _, end, __: f"{ENDS_MS.index(end) + 1},{end / 1000}"
    ),
    "hrvas": lambda: rows("", lambda rr, end, _: f"{(end - rr) / 1000:g},{rr / 1000}"),
    "kubios": lambda: rows(
        "# EXPORT\n# Subject: 7\n# These are the RR intervals of one person.", lambda rr, *_: f"{rr}.000"
    ),
    "kubios pairs": lambda: rows("", lambda rr, end, _: f"{end / 1000:.3f}  {rr / 1000:.3f}"),
    "sensor logger": lambda: rows("Phone timestamp;RR-interval [ms]", lambda rr, _, at: f"{iso(at)};{rr}"),
    "sensor logger, time only": lambda: rows(
        "Phone timestamp;RR-interval [ms]", lambda rr, _, at: f"{iso(at)[11:]};{rr}"
    ),
    "sensor logger ppi": lambda: rows(
        "Phone timestamp;PP-interval [ms];error estimate [ms];blocker;contact;contact;hr [bpm]",
        lambda rr, _, at: f"{iso(at)};{rr};{rr - 100};0;1;1;0",
    ),
    "polar flow": lambda: rows("duration,offline", lambda rr, *_: f"{rr},false"),
    "hrv logger": lambda: rows(
        "timestamp, rr, since_start \n", lambda rr, end, _: f"{UNIX_MS + end // 1000 * 1000},{rr},{end}"
    ),
    "openhrv": lambda: rows(
        "event,value,timestamp", lambda rr, _, at: f"InterBeatInterval,{rr},{iso(at)}\nMeanHrv,401.5,{iso(at)}"
    ),
    "movesense": lambda: rows(
        "     HeartRate     17.03.2423.59.401  \nAverage,RRData", lambda rr, *_: f"{60_000 / rr:.4f},{rr}"
    ),
    "empatica": lambda: rows(f"{UNIX_MS / 1000:.6f}, IBI", lambda rr, end, _: f"{end / 1000:.6f},{rr / 1000:.6f}"),
    "firstbeat": lambda: rows(
        "Device;Bodyguard;\nStart time: 17.03.2024 23:59:40\n\nRR;Artifact corrected RR;Raw artifact;",
        lambda rr, *_: f"{rr};{min(rr, 1000)};0;",
    ),
    "ecg logger": ecg_logger,
    "packets": packets,
    "unknown app": lambda: rows("Zeit\tPuls\tWert", lambda rr, _, at: f"{at:%d.%m.%Y %H:%M:%S}\t{60_000 // rr}\t{rr}"),
    "units row": lambda: rows(
        "Date,Time,IBI,Temp\n,,[s],", lambda rr, _, at: f"{at:%m/%d/%Y,%I:%M:%S %p},{rr / 1000},0.9"
    ),
    "xlsx": xlsx,
    "fit": fit,
    "fit, big-endian": lambda: fit(">"),
    "fit, one value": lambda: fit(slots=1),
    "hrm": lambda: rows(
        "[Params]\nDate=20240317\nStartTime=23:59:40.0\nInterval=238\n[HRZones]\n190\n[HRData]", lambda rr, *_: f"{rr}"
    ),
    "sdf": lambda: rows("[HEADER]\nSTARTTIME=17.03.2024 23:59.40\n[POINTS]\n[CUSTOM1]", lambda rr, *_: f"{rr}"),
    "sml": lambda: (
        f'<?xml version="1.0"?><sml xmlns="urn:sml"><DeviceLog><Header><DateTime>{iso(START)}</DateTime></Header>'
        f"<R-R><Data>{SPACED}</Data></R-R></DeviceLog></sml>"
    ).encode(),
    "suunto json": lambda: json.dumps(
        {"DeviceLog": {"Header": {"DateTime": iso(START)}, "R-R": {"Data": RR_MS}}}
    ).encode(),
    "suunto app json": lambda: json.dumps(
        {"Samples": [{"R-R": {"IBI": RR_MS[:9]}}, {"HR": 1.1}, {"R-R": {"IBI": RR_MS[9:]}}]}
    ).encode(),
    "suunto, several roots": lambda: (
        f'<?xml version="1.0"?>\n<header><DateTime>{iso(START)}</DateTime></header><samples/><IBI>{SPACED}</IBI>'
    ).encode(),
    "polar ppi": lambda: json.dumps([ppi_day()]).encode(),
    "accesslink": lambda: json.dumps(exercise()).encode(),
    "accesslink, one sample set": lambda: json.dumps(
        {"recording-rate": 0, "sample-type": "11", "data": SPACED.replace(" ", ",")}
    ).encode(),
    "zip": lambda: zipped({"export/": "", "export/a.txt": SPACED, "__MACOSX/export/._a.txt": b"\0\5\26\7"}),
    "json lines": lambda: rows(
        "", lambda rr, end, _: json.dumps({"elapsed_s": end / 1000, "rr_ms": rr, "mean_rr_ms": 900})
    ),
}
WITH_START = {"sensor logger", "sensor logger ppi", "hrv logger", "openhrv", "empatica", "firstbeat", "ecg logger"}
WITH_START |= {"unknown app", "units row", "xlsx", "hrm", "sdf", "sml", "suunto json", "packets"}
WITH_START |= {"suunto, several roots", "polar ppi", "accesslink"}
