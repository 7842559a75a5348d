"""The ECG of an EDF or EDF+ file, through edfio."""

import contextlib
import re
from dataclasses import replace
from typing import Any

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.formats.checks.series import with_zone
from monitor.formats.ecg.channels import SOME_DAY, Signal, choose_channel, from_ecg, with_markers
from monitor.formats.request import Request, parsing

_TIMED_TEXTS = re.compile(rb"(?<![^\0])([+-]\d+\.?\d*)(?:\x15[\d.]*)?\x14([^\0]*)")


def is_edf(raw: bytes) -> bool:
    """Whether the bytes open with an EDF header's version, start date and start time."""
    return raw.startswith(b"0       ") and bool(re.fullmatch(rb"(\d\d\D){2}\d\d(\d\d\D){2}\d\d", raw[168:184]))


def read_edf(raw: bytes, request: Request) -> Intervals:
    """Detect the beats in the file's ECG, and keep its annotations as markers."""
    with parsing("EDF"):
        import edfio

        file = edfio.read_edf(raw, header_encoding="latin-1")
        records_s, annotations = _annotations(raw)
        if file.reserved.startswith("EDF+D") and not np.allclose(np.diff(records_s), file.data_record_duration):
            raise InputError("this EDF+D recording has pauses; export its parts as continuous EDF")
        labels = [each.label for each in file.signals]
        signal = file.signals[choose_channel(labels, request, lambda place: _channel(file.signals[place], request))]
        (samples, rate_hz), start = _channel(signal, request), None
        with contextlib.suppress(Exception):  # The date may be anonymised, and is not needed.
            start = with_zone(file.startdatetime)
        cut_short = int(raw[236:244]) > file.num_data_records
    intervals = from_ecg(samples, rate_hz, f"EDF signal {signal.label}, an ECG", start or SOME_DAY)
    return replace(
        with_markers(intervals, annotations, start or SOME_DAY),
        start=start and intervals.start,
        warnings=(*intervals.warnings, *["it is cut short: its header promises more"] * cut_short),
    )


def _channel(signal: Any, request: Request) -> Signal:
    return np.array(signal.data, dtype=float), request.sample_rate_hz or signal.sampling_frequency


def _annotations(raw: bytes) -> tuple[list[float], list[tuple[float, str]]]:
    """Return when each data record begins, and the timed texts. edfio gives neither if one text is not UTF-8."""
    records_s, texts = [], []
    for record in _annotation_records(raw):
        lists = _TIMED_TEXTS.findall(record)
        records_s += [float(onset) for onset, _ in lists[:1]]
        texts += [(float(onset), _decoded(text)) for onset, held in lists for text in held.split(b"\x14") if text]
    return records_s, sorted((onset_s - records_s[0], text) for onset_s, text in texts)


def _annotation_records(raw: bytes) -> list[bytes]:
    """Return the bytes of the annotation signals in each data record."""
    count = int(raw[252:256])
    labels = np.frombuffer(raw, "S16", count, 256)
    sizes = 2 * np.frombuffer(raw, "S8", count, 256 + 216 * count).astype(int)
    ends = np.cumsum(sizes)
    spans = [(ends[at] - sizes[at], ends[at]) for at in np.flatnonzero(np.char.strip(labels) == b"EDF Annotations")]
    firsts = range(256 * (count + 1), len(raw) - ends[-1] + 1, ends[-1]) if spans else ()
    return [b"\0".join(raw[first + begin : first + end] for begin, end in spans) for first in firsts]


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")
