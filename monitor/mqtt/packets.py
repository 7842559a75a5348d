"""The one packet that carries nearly all of the traffic, PUBLISH at QoS 0, as bytes.

`properties` is what stands between the topic and the payload: nothing under MQTT 3.1.1, and a length of 0 under MQTT 5.
"""

import struct
from typing import NamedTuple

_PUBLISH, _RETAIN, _MORE = 0x30, 0x01, 0x80
_SHORTEST_BYTES = 5


class Message(NamedTuple):
    """This is one MQTT message to be published."""

    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


def packed(message: Message, properties: bytes) -> bytes:
    """The packet of a message at QoS 0."""
    topic = message.topic.encode()
    header = bytearray([_PUBLISH | message.retain])
    length = 2 + len(topic) + len(properties) + len(message.payload)
    while length >= _MORE:
        header.append(length % _MORE | _MORE)
        length //= _MORE
    return b"".join((header, struct.pack(">BH", length, len(topic)), topic, properties, message.payload))


def unpacked(data: bytes, start: int, properties: bytes) -> tuple[str, bytes, bool, int] | None:
    """Return the topic, payload, retain flag and end of the packet at `start`.

    Return None unless it is a short PUBLISH at QoS 0, without properties, that has fully arrived.
    """
    if len(data) - start < _SHORTEST_BYTES or data[start] not in (_PUBLISH, _PUBLISH | _RETAIN):
        return None
    low, high = data[start + 1], data[start + 2]
    if low < _MORE:
        body, length = start + 2, low
    elif high < _MORE:
        body, length = start + 3, low - _MORE + high * _MORE
    else:
        return None
    end = body + length
    topic_end = body + 2 + (data[body] << 8 | data[body + 1])
    if not topic_end + len(properties) <= end <= len(data) or not data.startswith(properties, topic_end):
        return None
    topic = data[body + 2 : topic_end].decode(errors="replace")
    return topic, data[topic_end + len(properties) : end], bool(data[start] & _RETAIN), end
