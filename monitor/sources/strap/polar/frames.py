"""The frames of the data characteristic, plain and compressed. Malformed bytes never raise."""

import itertools
import struct
from typing import NamedTuple

from monitor.sources.strap.polar.control import TYPE_BITS, Kind

_HEADER = struct.Struct("<BQB")
_PULSE = struct.Struct("<BHHB")
_COMPRESSED = 0x80
_INVALID, _CONTACT, _SENSES_CONTACT = 1, 2, 4
# By kind and frame type: the channels, and the bytes of each.
_LAYOUTS: dict[tuple[int, int], tuple[int, int]] = {
    (Kind.ECG, 0x00): (1, 3),
    (Kind.ACCELERATION, 0x00): (3, 1),
    (Kind.ACCELERATION, 0x01): (3, 2),
    (Kind.ACCELERATION, 0x02): (3, 3),
    (Kind.ACCELERATION, 0x80): (3, 2),
    (Kind.ACCELERATION, 0x81): (3, 2),
}
WIDEST_STEP_BITS = 32

RawSample = tuple[int, ...]


class Frame(NamedTuple):
    """This class holds the decoded samples of one notification of the data characteristic."""

    kind: int
    time_ns: int  # Of the last sample, by the sensor's own clock.
    frame_type: int
    samples: list[RawSample]  # As counts. A pulse is its heart rate, interval, error and flags.


class Pulse(NamedTuple):
    """This is one pulse interval from an optical sensor, with whether it can be trusted."""

    interval_ms: float
    valid: bool
    contact: bool = True  # True also where the sensor cannot tell.


def kind_of(data: bytes) -> int | None:
    """The stream that a frame belongs to, whether or not the rest can be read."""
    return data[0] & TYPE_BITS if data else None


def parse_frame(data: bytes) -> Frame | None:
    """Parse a frame, or return None if it is malformed or of an unknown kind."""
    if len(data) < _HEADER.size:
        return None
    first, time_ns, frame_type = _HEADER.unpack_from(data)
    kind, body = first & TYPE_BITS, data[_HEADER.size :]
    samples: list[RawSample] | None = None
    if (kind, frame_type) == (Kind.PULSE, 0):
        samples = None if len(body) % _PULSE.size else list(_PULSE.iter_unpack(body))
    elif layout := _LAYOUTS.get((kind, frame_type)):
        samples = (_decompress if frame_type & _COMPRESSED else _plain)(body, *layout)
    return None if samples is None else Frame(kind, time_ns, frame_type, samples)


def acceleration_mg(frame: Frame, factor: float | None) -> list[tuple[float, ...]] | None:
    """Return the samples in mg, or None if the frame needs a `factor` and the answer to the start gave none."""
    scale = {0x80: factor and 1000 * factor, 0x81: factor or 1.0}.get(frame.frame_type, 1.0)
    return [tuple(scale * count for count in sample) for sample in frame.samples] if scale else None


def pulses(frame: Frame) -> list[Pulse]:
    """The intervals of a pulse frame. An interval measured in movement or off the skin is not valid."""
    touching = [flags & (_CONTACT | _SENSES_CONTACT) != _SENSES_CONTACT for *_, flags in frame.samples]
    return [
        Pulse(float(ms), contact and ms > 0 and not flags & _INVALID, contact)
        for (_, ms, _, flags), contact in zip(frame.samples, touching, strict=True)
    ]


def _plain(body: bytes, channels: int, width: int) -> list[RawSample] | None:
    if len(body) % (channels * width):
        return None
    counts = [int.from_bytes(body[at : at + width], "little", signed=True) for at in range(0, len(body), width)]
    return _grouped(counts, channels)


def _decompress(body: bytes, channels: int, width: int) -> list[RawSample] | None:
    """Decode a compressed frame: a whole sample, and then blocks of steps, each packed from the lowest bit."""
    place = channels * width
    if not (samples := _plain(body[:place], channels, width)):
        return None
    while place < len(body):
        if place + 2 > len(body) or body[place] > WIDEST_STEP_BITS:
            return None
        bits, count = body[place], body[place + 1] * channels
        start, place = place + 2, place + 2 + (bits * count + 7) // 8
        if place > len(body):
            return None
        packed, sign = int.from_bytes(body[start:place], "little"), 1 << bits >> 1
        steps = [((packed >> bits * number) % (1 << bits) ^ sign) - sign for number in range(count)]
        for step in _grouped(steps, channels):
            samples.append(tuple(map(sum, zip(samples[-1], step, strict=True))))
    return samples


def _grouped(values: list[int], channels: int) -> list[RawSample]:
    return list(zip(*itertools.repeat(iter(values), channels), strict=True))
