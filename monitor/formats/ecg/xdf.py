"""Lab Streaming Layer's XDF, through pyxdf: an ECG or a stream of intervals, with the marker streams as markers."""

import io
import logging
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from monitor.core.intervals import Floats, Intervals
from monitor.formats.checks.evidence import Evidence
from monitor.formats.checks.gaps import find_gaps
from monitor.formats.checks.names import Name
from monitor.formats.checks.series import are_intervals, from_series, number_or_nan
from monitor.formats.ecg.channels import SOME_DAY, choose_channel, from_ecg, with_markers
from monitor.formats.ecg.packets import evenly_sampled
from monitor.formats.request import Request, no_intervals, parsing


class _XdfChannel:
    def __init__(self, stream: dict[str, Any], place: int, label: str) -> None:
        info, self._stream, self._place = stream["info"], stream, place
        self.name = " ".join(dict.fromkeys(filter(None, (_text(info, "name"), label or _text(info, "type")))))
        self.kind = label or f"{_text(info, 'type')} {_text(info, 'name')}"
        self.rate_hz = number_or_nan(_text(info, "nominal_srate"))
        self.stamps_s: Floats = np.asarray(stream["time_stamps"], float)

    @property
    def values(self) -> Floats:
        return np.asarray(self._stream["time_series"][:, self._place], float)


def is_xdf(raw: bytes) -> bool:
    """Whether the bytes open as XDF does."""
    return raw.startswith(b"XDF:")


def read_xdf(raw: bytes, request: Request) -> Intervals:
    """Read the channel that `--column` names, else the ECG, else the intervals, else what looks like an ECG."""
    with parsing("XDF"):
        import pyxdf

        logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
        # pyxdf's smoothing of the stamps would hide short losses.
        streams, _ = pyxdf.load_xdf(io.BytesIO(raw), dejitter_timestamps=False)
        streams = [each for each in streams if len(each["time_stamps"])]
        channels = [channel for each in streams if not _holds_markers(each) for channel in _channels_of(each)]
        markers = [
            (float(at_s), " ".join(f"{cell:g}" if isinstance(cell, float | np.number) else str(cell) for cell in row))
            for each in filter(_holds_markers, streams)
            for at_s, row in zip(each["time_stamps"], each["time_series"], strict=True)
        ]
    if not channels:
        raise no_intervals("", "it has no stream of numbers")
    channel = _chosen(channels, request)
    intervals = _intervals_in(channel, request) if Name(channel.kind).interval_rank > 1 else _beats_in(channel, request)
    return replace(with_markers(intervals, [(at_s - channel.stamps_s[0], text) for at_s, text in markers]), start=None)


def _text(element: Any, name: str) -> str:
    return str((element.get(name) or [""])[0] or "")


def _holds_markers(stream: dict[str, Any]) -> bool:
    return _text(stream["info"], "channel_format") == "string" or _text(stream["info"], "type").lower() == "markers"


def _channels_of(stream: dict[str, Any]) -> list[_XdfChannel]:
    baseline_in_words = ((stream["info"].get("desc") or [None])[0] or {}).get("channels") or [None]
    labels = [_text(each, "label") for each in (baseline_in_words[0] or {}).get("channel", ())]
    count = stream["time_series"].shape[1]
    return [_XdfChannel(stream, place, label) for place, label in enumerate([*labels, *[""] * count][:count])]


def _chosen(channels: list[_XdfChannel], request: Request) -> _XdfChannel:
    kinds = [each.kind for each in channels]
    named = [each for each in channels if Name(each.kind).interval_rank > 1]
    if named and not (request.column or any(Name(each).is_ecg for each in kinds)):
        return named[0]
    names = [each.name for each in channels]
    return channels[
        choose_channel(names, request, lambda place: (channels[place].values, channels[place].rate_hz), kinds)
    ]


def _beats_in(channel: _XdfChannel, request: Request) -> Intervals:
    kind = f"XDF stream {channel.name}, an ECG"
    if (sampled := evenly_sampled(channel.values, channel.stamps_s)) is None:
        return from_ecg(channel.values, request.sample_rate_hz or channel.rate_hz, kind, SOME_DAY)
    rate_hz = request.sample_rate_hz or sampled.rate_hz
    intervals = from_ecg(sampled.signal, rate_hz, kind, SOME_DAY, sampled.time_s * sampled.rate_hz / rate_hz)
    return replace(intervals, warnings=(*sampled.warnings, *intervals.warnings))


def _intervals_in(channel: _XdfChannel, request: Request) -> Intervals:
    values = channel.values
    intervals = from_series(values, f"XDF stream {channel.name}", request, None, None, Evidence(by_name=True))
    time_s, rr_s = channel.stamps_s[are_intervals(values)] - channel.stamps_s[0], intervals.rr_ms / 1000
    gap_s = find_gaps(time_s, rr_s, arrivals=True, known_s=intervals.gap_s)
    return replace(intervals, gap_s=gap_s, start=SOME_DAY + timedelta(seconds=time_s[0] - rr_s[0]))
