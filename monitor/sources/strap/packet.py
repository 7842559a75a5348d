"""The Heart Rate Measurement packet (GATT characteristic 0x2A37)."""

import struct
from typing import NamedTuple

STANDARD_UNIT_MS = 1000 / 1024
_WIDE_HEART_RATE, _HAS_ENERGY, _HAS_RR = 0x01, 0x08, 0x10
_CONTACT_BITS, _NO_CONTACT = 0x06, 0x04


class Packet(NamedTuple):
    """This class holds the contents of one Heart Rate Measurement packet."""

    hr_bpm: int
    rr_ms: tuple[float, ...]  # Oldest first.
    contact: bool  # True also where the device cannot tell.


def parse_packet(data: bytes, unit_ms: float = STANDARD_UNIT_MS) -> Packet | None:
    """Parse a packet, or return None if it is malformed. A stray last byte is ignored, as is an interval of 0."""
    if not data:
        return None
    flags = data[0]
    rate_end = 3 if flags & _WIDE_HEART_RATE else 2
    rr_start = rate_end + (2 if flags & _HAS_ENERGY else 0)
    if len(data) < rr_start:
        return None
    count = (len(data) - rr_start) // 2 if flags & _HAS_RR else 0
    return Packet(
        hr_bpm=int.from_bytes(data[1:rate_end], "little"),
        rr_ms=tuple(units * unit_ms for units in struct.unpack_from(f"<{count}H", data, rr_start) if units),
        contact=flags & _CONTACT_BITS != _NO_CONTACT,
    )
