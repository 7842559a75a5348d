"""The messages of the control point, after Polar's specifications of 2019 and 2023. Malformed bytes never raise."""

import struct
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

SERVICE = "fb005c80-02e7-f387-1cad-8acd2d8df0c8"
CONTROL_POINT = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
TYPE_BITS = 0x3F
ALREADY_IN_THAT_STATE = 6
STREAMING, RECORDING = 0x40, 0x80

_FEATURES, _RESPONSE, _ENDED = 0x0F, 0xF0, 0x01
_ERRORS = {
    1: "it does not know the request",
    2: "it does not know the stream",
    3: "it has no such stream",
    6: "the stream is stuck; take the battery out for a moment",
    10: "the link's packets are too small",
    12: "it is busy with something else",
    13: "it is on the charger",
}


class Kind(IntEnum):
    """These are the kinds of stream that a sensor can send, by Polar's codes."""

    ECG = 0
    ACCELERATION = 2
    PULSE = 3


class Operation(IntEnum):
    """These are the requests that the control point takes, by Polar's codes."""

    SETTINGS = 1
    START = 2
    STOP = 3
    STATUS = 5


class Setting(IntEnum):
    """These are the settings of a stream, by Polar's codes."""

    RATE_HZ = 0
    BITS = 1
    RANGE_G = 2
    CHANNELS = 4
    FACTOR = 5


_CODES = {0: "H", 1: "H", 2: "H", 3: "I", 4: "B", 5: "f", 6: "16s"}  # How each setting's values are packed.


class Response(NamedTuple):
    """This class holds the sensor's answer to a request."""

    operation: int
    error: int
    more: bool  # Further packets hold the rest of the parameters.
    parameters: bytes


def offered(features: bytes) -> set[int]:
    """The kinds of stream that a read of the control point names."""
    bits = int.from_bytes(features[1:3], "little") if features[:1] == bytes([_FEATURES]) else 0
    return {kind for kind in range(16) if bits >> kind & 1}


def request(operation: Operation, kind: Kind, settings: Mapping[int, int] | None = None) -> bytes:
    """The bytes to write. A start has one value for each setting."""
    packed = (struct.pack(f"<BB{_CODES[each]}", each, 1, value) for each, value in (settings or {}).items())
    return bytes([operation] if operation == Operation.STATUS else [operation, kind]) + b"".join(packed)


def parse_response(data: bytes) -> Response | None:
    """Parse a message of the control point, or return None if it is not a response."""
    if len(data) < 4 or data[0] != _RESPONSE:
        return None
    if data[3]:  # After an error, the rest cannot be relied on.
        return Response(data[1], data[3], False, b"")
    return Response(data[1], 0, any(data[4:5]), data[5:])


def ended_kinds(data: bytes) -> set[int]:
    """The streams that the sensor says it has ended by itself; empty for any other message."""
    return {each & TYPE_BITS for each in data[1:]} if data[:1] == bytes([_ENDED]) else set()


def stream_status(status: bytes, kind: Kind) -> int:
    """What an answer about the status says of a kind: `STREAMING`, `RECORDING`, both or neither."""
    return next((each & ~TYPE_BITS for each in status if each & TYPE_BITS == kind), 0)


def parse_settings(parameters: bytes) -> dict[int, tuple[float, ...]]:
    """The values of each setting, as far as they can be read."""
    found, place = {}, 0
    while len(parameters) - place >= 2 and parameters[place] in _CODES:
        setting, count = parameters[place : place + 2]
        layout = struct.Struct("<" + _CODES[setting] * count)
        if place + 2 + layout.size > len(parameters):
            break
        found[setting] = layout.unpack_from(parameters, place + 2)
        place += 2 + layout.size
    return found


def cheapest_settings(on_offer: Mapping[int, tuple[float, ...]]) -> dict[int, int]:
    """Choose the lowest rate, to spare the battery, with the widest range and all the bits and channels."""
    choices = {Setting.RATE_HZ: min, Setting.BITS: max, Setting.RANGE_G: max, Setting.CHANNELS: max}
    return {setting: int(choose(on_offer[setting])) for setting, choose in choices.items() if on_offer.get(setting)}


def explain(error: int) -> str:
    """An error code in words."""
    return _ERRORS.get(error, f"error {error}")
