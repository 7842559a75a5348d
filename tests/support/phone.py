"""What Polar Recorder sends and saves, by its source code. No real phone was at hand."""

import json

import numpy as np

SENSOR = "1A2B3C4D"
RATE_HZ, FRAME = 25, 36


def batch(at_s, kind, samples, sensor=SENSOR):
    return {
        "phoneTimestamp": round(1000 * at_s),
        "deviceId": sensor,
        "recordingName": "day",
        "dataType": kind,
        "data": samples,
    }


def heart_rate(at_s, rr_ms, contact=True, **more):
    sample = {"hr": round(60_000 / np.mean(rr_ms)) if len(rr_ms) else 0, "rrsMs": [round(each) for each in rr_ms]}
    return batch(
        at_s,
        "HR",
        [sample | {"rrAvailable": bool(len(rr_ms)), "contactStatus": contact, "contactStatusSupported": True}],
        **more,
    )


def beats(start_s, rr_ms):
    """A packet each second, with the beats that have ended by then."""
    seconds = np.ceil(np.cumsum(rr_ms) / 1000)
    packets = [heart_rate(start_s + second, rr_ms[seconds == second]) for second in range(1, int(seconds[-1]) + 1)]
    for packet in packets:  # A strap's heart rate is a mean over some beats.
        packet["data"][0]["hr"] = round(60_000 / np.median(rr_ms))
    return packets


def acceleration(start_s, samples_mg):
    samples = [
        {"timeStamp": 6 * 10**17 + place * 10**9 // RATE_HZ, "x": x, "y": y, "z": z}
        for place, (x, y, z) in enumerate(np.rint(samples_mg).astype(int).tolist())
    ]
    return [
        batch(start_s + end / RATE_HZ + 0.01, "ACC", samples[end - FRAME : end])
        for end in range(FRAME, len(samples) + 1, FRAME)
    ]


def event(at_s, index, label, marked_s=None):
    return batch(at_s, "EVENT_LOG", [{"index": index, "timestamp": round(1000 * (marked_s or at_s)), "label": label}])


def in_order(*streams):
    return sorted((each for stream in streams for each in stream), key=lambda each: each["phoneTimestamp"])


def topic_of(message):
    return f"polar_recorder/{message['dataType']}/{message['deviceId']}"


def save(folder, messages, lines_a_part=10**9):
    folder.mkdir(parents=True)
    for kind in {each["dataType"] for each in messages}:
        lines = [f"{json.dumps(each)}\n" for each in messages if each["dataType"] == kind]
        for number, first in enumerate(range(0, len(lines), lines_a_part), 1):
            (folder / f"{kind}{f'_part{number}' * (number > 1)}.jsonl").write_text(
                "".join(lines[first : first + lines_a_part])
            )
    return folder
