"""Lab Streaming Layer's XDF, through pyxdf: an ECG or a stream of intervals, with the marker streams as markers."""

import io
import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np

from monitor.core.intervals import Floats, Intervals
from monitor.core.text import quoted
from monitor.formats.checks.evidence import Evidence
from monitor.formats.checks.gaps import find_gaps
from monitor.formats.checks.names import Name
from monitor.formats.checks.series import are_intervals, from_series, fullest, number_or_nan, numbers_of
from monitor.formats.ecg.channels import SOME_DAY, choose_channel, from_ecg, from_stamped_ecg, with_markers
from monitor.formats.request import Request, no_intervals, parsing

FEWEST_SAMPLED = 50
_MARKER_TYPE = re.compile(r"(?i)marker|event|trigger|stim|ttl")


class _XdfChannel:
    def __init__(self, stream: dict[str, Any], place: int, label: str) -> None:
        info, self._stream, self._place = stream["info"], stream, place
        self.name = " ".join(dict.fromkeys(filter(None, (_text(info, "name"), label or _text(info, "type")))))
        self.kind = label or f"{_text(info, 'type')} {_text(info, 'name')}"
        is_other_sensor = Name(_text(info, "type")).cannot_be_ecg and not Name(label).is_ecg
        self.sensor = _text(info, "type") if is_other_sensor else self.kind
        self.stream_id = id(stream)
        self.rate_hz = number_or_nan(_text(info, "nominal_srate"))
        self.stamps_s: Floats = np.asarray(stream["time_stamps"], float)
        # Several apps give their intervals the type Markers, and some send them as text.
        self.is_intervals = Name(self.kind).interval_rank > 1 or (
            stream["time_series"].shape[1] == 1
            and Name(_text(info, "name")).interval_rank > 1
            and _holds_markers(stream)
        )

    @property
    def values(self) -> Floats:
        column = self._stream["time_series"][:, self._place]
        return numbers_of(column.tolist()) if column.dtype == object else np.asarray(column, float)


def is_xdf(raw: bytes) -> bool:
    """Whether the bytes open as XDF does."""
    return raw.startswith(b"XDF:")


def read_xdf(raw: bytes, request: Request) -> Intervals:
    """Read what `--column` names, else the fuller of the ECG and the intervals, else what looks like an ECG."""
    whole_bytes, channels, markers = _whole_chunks_bytes(raw), list[_XdfChannel](), list[tuple[float, str]]()
    cut = () if whole_bytes == len(raw) else ("it is cut short, as when a recorder is killed, so its end is missing",)
    with parsing("XDF"):
        import pyxdf

        logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
        # pyxdf's smoothing of the stamps would hide short losses.
        streams, _ = pyxdf.load_xdf(io.BytesIO(raw[:whole_bytes]), dejitter_timestamps=False)
        for stream in (each for each in streams if len(each["time_stamps"])):
            own = _channels_of(stream)
            holds_beats = any(each.is_intervals and np.isfinite(each.values).mean() > 0.5 for each in own)
            if holds_beats or not _holds_markers(stream) or Name(_text(stream["info"], "name")).is_heart_rate:
                channels += own
            else:
                markers += _markers_in(stream)
    if not channels:
        raise no_intervals("", " and ".join(["it has no stream of numbers", *cut]))
    intervals = fullest(partial(_read, each, markers, request) for each in _candidates(channels, request))
    return replace(intervals, start=None, warnings=(*cut, *_rivals(channels, request), *intervals.warnings))


def _whole_chunks_bytes(raw: bytes) -> int:
    """Return where a last chunk begins that is cut off. Each opens with the size of its length, and then its length."""
    place = len(b"XDF:")
    while place < len(raw) and (size := raw[place]) in (1, 4, 8):
        end = place + 1 + size + int.from_bytes(raw[place + 1 : place + 1 + size], "little")
        if end > len(raw):
            return place
        place = end
    return len(raw)  # After other damage, pyxdf looks for the next boundary.


def _text(element: Any, name: str) -> str:
    return str((element.get(name) or [""])[0] or "")


def _holds_markers(stream: dict[str, Any]) -> bool:
    return _text(stream["info"], "channel_format") == "string" or bool(
        _MARKER_TYPE.match(_text(stream["info"], "type"))
    )


def _markers_in(stream: dict[str, Any]) -> Iterator[tuple[float, str]]:
    """Of a trigger line that is sampled all the time, only the changes to another value than 0 are markers."""
    rows, stamps_s = stream["time_series"], stream["time_stamps"]
    expected = np.ptp(stamps_s) * number_or_nan(_text(stream["info"], "nominal_srate"))
    if rows.dtype != object and len(rows) > expected / 2 > FEWEST_SAMPLED:
        is_new = np.diff(rows, axis=0, prepend=0).any(axis=1) & rows.any(axis=1)
        rows, stamps_s = rows[is_new], stamps_s[is_new]
    for at_s, row in zip(stamps_s, rows, strict=True):
        yield float(at_s), " ".join(f"{cell:g}" if isinstance(cell, np.number) else str(cell) for cell in row)


def _channels_of(stream: dict[str, Any]) -> list[_XdfChannel]:
    if isinstance(stream["time_series"], list):
        stream["time_series"] = np.array(stream["time_series"], object)
    described = ((stream["info"].get("desc") or [None])[0] or {}).get("channels") or [None]
    labels = [_text(each, "label") for each in (described[0] or {}).get("channel", ())]
    count = stream["time_series"].shape[1]
    return [_XdfChannel(stream, place, label) for place, label in enumerate([*labels, *[""] * count][:count])]


def _candidates(channels: list[_XdfChannel], request: Request) -> list[_XdfChannel]:
    """Return the channels to try, with the one that is preferred first."""
    named = [] if request.column else [each for each in channels if each.is_intervals][:1]
    if named and not any(Name(each.kind).is_ecg for each in channels):
        return named
    names, sensors = (
        [each.name for each in channels],
        [each.kind if request.column else each.sensor for each in channels],
    )
    place = choose_channel(names, request, lambda place: (channels[place].values, channels[place].rate_hz), sensors)
    return [channels[place], *named]


def _rivals(channels: list[_XdfChannel], request: Request) -> Iterator[str]:
    """Yield a warning if several streams are alike, as those of two people are."""
    for alike in ([each.is_intervals for each in channels], [Name(each.kind).is_ecg for each in channels]):
        places = {channels[place].stream_id: place for place in np.flatnonzero(alike)[::-1].tolist()}
        if len(places) > 1 and not request.column:
            listed = ", ".join(f"{place + 1} {quoted(channels[place].name)}" for place in sorted(places.values()))
            yield f"it has several such streams, perhaps of several people: {listed}; choose with --column"


def _read(channel: _XdfChannel, markers: list[tuple[float, str]], request: Request) -> Intervals:
    stated_hz = channel.rate_hz if channel.rate_hz > 0 else None
    intervals, scale = (
        _intervals_in(channel, request) if channel.is_intervals else _beats_in(channel, stated_hz, request)
    )
    return with_markers(intervals, [(scale * (at_s - channel.stamps_s[0]), text) for at_s, text in markers])


def _beats_in(channel: _XdfChannel, stated_hz: float | None, request: Request) -> tuple[Intervals, float]:
    kind = f"XDF stream {channel.name}, an ECG"
    stamped = from_stamped_ecg(channel.values, channel.stamps_s, stated_hz, request, kind, SOME_DAY)
    return stamped or (from_ecg(channel.values, request.sample_rate_hz or channel.rate_hz, kind, SOME_DAY), 1.0)


def _intervals_in(channel: _XdfChannel, request: Request) -> tuple[Intervals, float]:
    values = channel.values
    intervals = from_series(values, f"XDF stream {channel.name}", request, None, None, Evidence(by_name=True))
    time_s, rr_s = channel.stamps_s[are_intervals(values)] - channel.stamps_s[0], intervals.rr_ms / 1000
    gap_s = find_gaps(time_s, rr_s, arrivals=True, known_s=intervals.gap_s)
    return replace(intervals, gap_s=gap_s, start=SOME_DAY + timedelta(seconds=time_s[0] - rr_s[0])), 1.0
