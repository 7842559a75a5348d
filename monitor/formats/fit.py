"""Garmin's FIT files: the `hrv` messages, through fitdecode."""

import io
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.formats.holes import find_gaps
from monitor.formats.request import Request, no_intervals, parsing
from monitor.formats.series import from_series, zoned


def read_fit(raw: bytes, request: Request) -> Intervals:
    """Read the intervals of the `hrv` messages; a damaged file gives those before the damage, with a warning."""
    values_s: list[float] = []
    stamps: list[datetime | None] = []  # hrv messages have no time, so that of the record before serves.
    start = stamp = None
    damage: tuple[str, ...] = ()
    try:
        with parsing("FIT"):
            for message in _messages(raw, request):
                if message.name == "hrv":
                    held = message.get_value("time", fallback=None)
                    beats = [each for each in (held if isinstance(held, tuple) else [held]) if each is not None]
                    values_s += beats
                    stamps += [stamp] * len(beats)
                elif message.name == "record" and isinstance(
                    found := message.get_value("timestamp", fallback=None), datetime
                ):
                    start, stamp = start or found, found
    except InputError as error:
        if not values_s:
            raise
        damage = (f"it is damaged, so beats may be wrong or missing ({error})",)
    if not values_s:
        raise no_intervals("Garmin", "it has no hrv messages")

    intervals = from_series(values_s, "FIT hrv messages", request, zoned(start), "s")
    if start and len(stamps) == len(intervals) and not damage:
        time_s = np.array([((each or start) - start).total_seconds() for each in stamps])
        intervals = replace(intervals, gap_s=find_gaps(time_s, intervals.rr_ms / 1000, arrivals=True))
    return replace(intervals, warnings=intervals.warnings + damage)


def _messages(raw: bytes, request: Request) -> Iterator[Any]:
    import fitdecode

    stream = io.BytesIO(raw)
    with fitdecode.FitReader(stream, check_crc=fitdecode.CrcCheck.RAISE) as frames:
        for frame in frames:
            request.progress(stream.tell() / len(raw))
            if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                yield frame
