"""The Android app Polar Recorder: the objects that it publishes over MQTT, and its files, which have one on each line.

A recording is a folder with a file for each stream. Beats, acceleration and events are read as one.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from operator import itemgetter
from typing import IO, Annotated, Any

import msgspec
import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import UNKNOWN_GAP_S, Intervals, Note
from monitor.core.motion import STALE_AFTER_S, MotionMeter
from monitor.core.signals import UNKNOWN, Signals
from monitor.core.text import LONGEST_MARKER, counted, printable
from monitor.formats.checks.fake_intervals import marked_if_made_up
from monitor.formats.checks.gaps import find_gaps
from monitor.formats.checks.series import gaps_where_left_out
from monitor.formats.request import Request, choose_recording

SIGN = b'"phoneTimestamp"'
LARGEST_OBJECT_BYTES = 1_000_000
RATES_HZ = range(5, 1001)

Milliseconds = Annotated[int, msgspec.Meta(ge=0, le=65_535)]
Timestamp = Annotated[float, msgspec.Meta(ge=1e11, le=7e12)]  # In ms since 1970.
Acceleration = Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)]


class HeartRate(msgspec.Struct, rename="camel"):
    """A Heart Rate Measurement, as Polar's SDK has decoded it."""

    hr: Milliseconds = 0
    rrs_ms: Annotated[list[Annotated[float, msgspec.Meta(ge=0, le=65_535)]], msgspec.Meta(max_length=100)] = []
    contact_status: bool = True
    contact_status_supported: bool = False

    @property
    def has_contact(self) -> bool:
        """True also where the sensor cannot tell."""
        return self.contact_status or not self.contact_status_supported


class PulseInterval(msgspec.Struct, rename="camel"):
    """An interval from an optical sensor."""

    ppi: Milliseconds
    blocker_bit: bool = False
    skin_contact_status: bool = True
    skin_contact_supported: bool = False

    @property
    def has_contact(self) -> bool:
        """True also where the sensor cannot tell."""
        return self.skin_contact_status or not self.skin_contact_supported

    @property
    def is_valid(self) -> bool:
        """Whether it was measured on the skin, and not in movement."""
        return self.ppi > 0 and self.has_contact and not self.blocker_bit


class AccelerationSample(msgspec.Struct, rename="camel"):
    """In mg, with gravity."""

    time_stamp: float  # In ns, by the sensor's own clock.
    x: Acceleration
    y: Acceleration
    z: Acceleration


class LoggedEvent(msgspec.Struct):
    """A moment that the wearer has marked. A later one with the same index is an edit."""

    index: int
    timestamp: Timestamp
    label: str = ""

    @property
    def text(self) -> str:
        """The label, as a marker's text."""
        return printable(self.label.strip())[:LONGEST_MARKER] or "marker"


_SAMPLES: dict[str, msgspec.json.Decoder[Any]] = {
    "HR": msgspec.json.Decoder(list[HeartRate]),
    "PPI": msgspec.json.Decoder(list[PulseInterval]),
    "ACC": msgspec.json.Decoder(list[AccelerationSample]),
    "EVENT_LOG": msgspec.json.Decoder(list[LoggedEvent]),
}


class Batch(msgspec.Struct, rename="camel"):
    """Some samples of one stream, which are decoded only if that stream is wanted."""

    phone_timestamp: Timestamp  # When they reached the phone.
    data_type: str
    data: msgspec.Raw
    device_id: str = ""
    recording_name: str = ""

    @property
    def arrived_s(self) -> float:
        """The timestamp in seconds."""
        return self.phone_timestamp / 1000

    def samples(self) -> list[Any]:
        """Return the samples, which are none for a stream that is of no use here. It may raise InputError."""
        return _decoded(_SAMPLES[self.data_type], self.data) if self.data_type in _SAMPLES else []


_BATCH = msgspec.json.Decoder(Batch)


def parse_batch(text: bytes) -> Batch:
    """Parse one object, or raise InputError."""
    batch: Batch = _decoded(_BATCH, text)
    return batch


def _decoded(decoder: msgspec.json.Decoder[Any], text: bytes | msgspec.Raw) -> Any:
    try:
        return decoder.decode(text)
    except (ValueError, msgspec.MsgspecError, RecursionError) as error:
        raise InputError(str(error)[:100]) from None


class Accelerometer:
    """Measures movement as from a local strap, at the rate that the samples' own times show."""

    def __init__(self) -> None:
        self._meter: MotionMeter | None = None

    def take(self, samples: list[AccelerationSample], at_s: float) -> None:
        """Take a batch's samples."""
        if len(samples) > 1 and (length_ns := samples[-1].time_stamp - samples[0].time_stamp) > 1e5:
            rate_hz = round(1e9 * (len(samples) - 1) / length_ns)
            if rate_hz in RATES_HZ and not (self._meter and abs(rate_hz / self._meter.rate_hz - 1) < 0.2):
                self._meter = MotionMeter(rate_hz)
        if self._meter:
            self._meter.take(((each.x, each.y, each.z) for each in samples), at_s)

    def motion(self, at_s: float) -> Signals:
        """The latest values, or unknown ones if the samples have stopped."""
        return self._meter.motion(at_s) if self._meter else UNKNOWN


@dataclass
class _Sensor:
    """What the lines say of one sensor. Each beat has its arrival, its end, its interval, and whether it is valid."""

    beats: dict[str, list[tuple[float, float, float, bool]]] = field(default_factory=lambda: {"HR": [], "PPI": []})
    motion: list[tuple[float | None, ...]] = field(default_factory=list)
    accelerometer: Accelerometer = field(default_factory=Accelerometer)
    events: dict[tuple[str, int], LoggedEvent] = field(default_factory=dict)
    seen: set[int] = field(default_factory=set)

    def take(self, batch: Batch) -> None:
        samples, at_s = batch.samples(), batch.arrived_s
        if batch.data_type == "ACC":
            self.accelerometer.take(samples, at_s)
            self.motion.append((at_s, *self.accelerometer.motion(at_s)))
        elif batch.data_type == "EVENT_LOG":
            self.events |= {(batch.recording_name, each.index): each for each in samples}
        elif samples and (key := hash((at_s, bytes(batch.data)))) not in self.seen:  # A saved MQTT stream has copies.
            self.seen.add(key)
            if batch.data_type == "HR":
                own = [(rr_ms, each.has_contact and rr_ms > 0) for each in samples for rr_ms in each.rrs_ms]
            else:
                own = [(each.ppi, each.is_valid) for each in samples]
            later_ms = sum(rr_ms for rr_ms, _ in own)
            for rr_ms, is_valid in own:  # Only the last has just ended.
                later_ms -= rr_ms
                self.beats[batch.data_type].append((at_s, at_s - later_ms / 1000, rr_ms, is_valid))


def is_polar_recorder(opening: bytes) -> bool:
    """Whether a file begins with one of the app's objects, on a line of its own."""
    first = opening.removeprefix(b"\xef\xbb\xbf").lstrip().partition(b"\n")[0]
    return first.startswith(b"{") and SIGN in first and b'"dataType"' in first


def read_recording(files: Iterable[tuple[str, Iterable[bytes]]], request: Request) -> Intervals:
    """Read the lines of a recording's files, each of which comes with its name."""
    sensors, names, damaged = defaultdict[str, _Sensor](_Sensor), list[str](), list[str]()
    for name, lines in files:
        names.append(printable(name))
        for number, line in enumerate(lines, 1):
            try:
                if line := line.removeprefix(b"\xef\xbb\xbf").strip(b" \t\r\n\0"):
                    batch = parse_batch(line)
                    sensors[batch.device_id].take(batch)
            except InputError as error:
                damaged.append(f"line {number}{f' of {names[-1]}' * bool(name)} ({error})")
    if not (beating := [name for name, each in sensors.items() if any(each.beats.values())]):
        why = f"; {damaged[0]} cannot be read" if damaged else ""
        raise InputError(
            f"this recording of Polar Recorder has no intervals; record HR with a chest strap, or else PPI{why}"
        )
    sensor = sensors[beating[choose_recording(beating, request.column, "sensors") if len(beating) > 1 else 0]]
    stream = max(
        sensor.beats, key=lambda each: len(sensor.beats[each]) * (2 if each == "HR" else 1)
    )  # A strap's are more exact.
    kind = "beats" if stream == "HR" else "pulse intervals"
    files_read = f", from {', '.join(names)}" if len(names) > 1 else ""
    warnings = [f"left out {counted(len(damaged), 'line')}, the first being {each}" for each in damaged[:1]]
    return replace(
        intervals := _intervals_of(sensor, stream),
        description=f"Polar Recorder's {kind}{files_read}, in ms",
        warnings=(*intervals.warnings, *warnings),
    )


def _intervals_of(sensor: _Sensor, stream: str) -> Intervals:
    arrived_s, ended_s, rr_ms, validity = np.array(sensor.beats[stream], float).T
    if not (is_valid := validity > 0).any():
        raise InputError("the sensor marked all of its intervals as invalid, as it does in movement or off the skin")
    known_s = gaps_where_left_out(is_valid, np.maximum(rr_ms / 1000, UNKNOWN_GAP_S))
    arrived_s, ended_s, rr_ms = arrived_s[is_valid], ended_s[is_valid], rr_ms[is_valid]
    signals: dict[str, Any] = {}
    if sensor.motion:
        measured_s, *columns = np.array(sorted(sensor.motion, key=itemgetter(0)), float).T
        places = np.searchsorted(measured_s, arrived_s, "right") - 1
        is_known = (places >= 0) & (arrived_s - measured_s[places] <= STALE_AFTER_S)
        signals = {
            name: np.where(is_known, each[places], np.nan) for name, each in zip(Signals._fields, columns, strict=True)
        }
    events = sorted(sensor.events.values(), key=lambda each: each.timestamp)
    intervals = Intervals(
        rr_ms=rr_ms,
        gap_s=find_gaps(ended_s, rr_ms / 1000, arrivals=True, known_s=known_s),
        start=datetime.fromtimestamp(ended_s[0] - rr_ms[0] / 1000).astimezone(),
        markers=tuple(Note(int(np.searchsorted(ended_s, each.timestamp / 1000)), each.text) for each in events),
        **signals,
    )
    return marked_if_made_up(intervals)


def lines_of(stream: IO[bytes]) -> Iterator[bytes]:
    """Yield a file's lines. One that is too long comes in pieces, which cannot be read."""
    while line := stream.readline(LARGEST_OBJECT_BYTES):
        yield line
