"""The ECG of an EDF or EDF+ file, through edfio."""

import contextlib
import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals, Note
from monitor.formats.ecg import choose_channel, from_ecg
from monitor.formats.request import Request, parsing
from monitor.formats.series import zoned

_SOME_DAY = datetime(2000, 1, 1, tzinfo=UTC)


def is_edf(raw: bytes) -> bool:
    """Whether the bytes open with an EDF header's version, start date and start time."""
    return raw.startswith(b"0       ") and bool(re.fullmatch(rb"(\d\d\D){2}\d\d(\d\d\D){2}\d\d", raw[168:184]))


def read_edf(raw: bytes, request: Request) -> Intervals:
    """Detect the beats in the file's ECG, and keep its annotations as markers."""
    with parsing("EDF"):
        import edfio

        file = edfio.read_edf(raw, header_encoding="latin-1")
        if file.reserved.startswith("EDF+D") and not file.is_continuous:
            raise InputError("this EDF+D recording has pauses; export its parts as continuous EDF")
        signal = file.signals[choose_channel([each.label for each in file.signals], request)]
        samples, rate_hz = (np.array(signal.data, dtype=float), request.sample_rate_hz or signal.sampling_frequency)
        start, annotations = None, []
        with contextlib.suppress(Exception):  # The date may be anonymised, and neither is needed.
            annotations = [(each.onset, each.text) for each in file.annotations]
            start = zoned(file.startdatetime)
        cut_short = int(raw[236:244]) > file.num_data_records
    # A start is needed to learn where the first beat lies, even if the file has none.
    origin = start or _SOME_DAY
    intervals = from_ecg(samples, rate_hz, f"EDF signal {signal.label}, an ECG", origin)
    ends_s = intervals.time_s + ((intervals.start or origin) - origin).total_seconds()
    return replace(
        intervals,
        start=start and intervals.start,
        markers=tuple(Note(int(np.searchsorted(ends_s, onset_s)), text) for onset_s, text in annotations if text),
        warnings=("it is cut short: its header promises more",) if cut_short else (),
    )
