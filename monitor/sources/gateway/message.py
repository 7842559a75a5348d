"""The payload of the `rr` topic, and which wearer a topic is for."""

import math
import re
from collections.abc import Iterable
from typing import Annotated, Any

import msgspec
import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import HEARTBEAT_S, refuse_seconds
from monitor.core.signals import LARGEST_MOVEMENT, SIGNALS
from monitor.core.text import checked_wearer, quoted
from monitor.sources.strap.packet import parse_packet

LARGEST_PAYLOAD_BYTES = 16_384
MOST_BEATS = 1000

Interval = Annotated[float, msgspec.Meta(gt=0, le=65_535)]
Batch = Annotated[list[Interval], msgspec.Meta(max_length=MOST_BEATS)]


class GatewayMessage(msgspec.Struct, omit_defaults=True):
    """One message on the `rr` topic. Other fields are ignored, so that a device may send its heart rate too."""

    rr_ms: Interval | Batch | None = None
    seq: Annotated[int, msgspec.Meta(ge=0)] | None = None  # Counts messages, so that loss shows.
    stream: Annotated[str, msgspec.Meta(max_length=64)] | None = None  # Changes when `seq` starts again.
    gap: bool = False  # Beats are missing before these.
    battery_pct: Annotated[int, msgspec.Meta(ge=0, le=100)] | None = None
    packet: Annotated[str, msgspec.Meta(max_length=2000)] | None = None  # A raw 0x2A37 packet in hex.
    # Left out, the last value holds for a few seconds. Null is unknown.
    movement: Annotated[float, msgspec.Meta(ge=0, le=LARGEST_MOVEMENT)] | msgspec.UnsetType | None = msgspec.UNSET
    walking: bool | msgspec.UnsetType | None = msgspec.UNSET
    movement_source: Annotated[str, msgspec.Meta(max_length=64)] | None = None  # Changes when its unit does.
    time: Any = None  # When the last beat ended, in ISO 8601. Some devices use the name otherwise, which costs no beat.

    def __post_init__(self) -> None:
        if self.rr_ms is not None and self.packet is not None:
            raise ValueError("give rr_ms or packet, and not both")
        if self.rr_ms is None and self.packet is None and not self.signals:
            raise ValueError(f"it has no rr_ms, packet, {' or '.join(SIGNALS)}")
        if self.packet is not None and parse_packet(self.packet_bytes) is None:
            raise ValueError("the packet is too short for a Heart Rate Measurement")

    @property
    def signals(self) -> dict[str, Any]:
        """The signals that the message gives, by name."""
        return {name: value for name in SIGNALS if (value := getattr(self, name)) is not msgspec.UNSET}

    @property
    def packet_bytes(self) -> bytes:
        """The packet, whose hex may have spaces, colons, dots or dashes between its bytes."""
        try:
            return bytes.fromhex(re.sub(r"[:.-]", " ", self.packet or ""))
        except ValueError:
            raise ValueError("the packet is not in hex") from None

    @property
    def intervals_ms(self) -> list[float]:
        """The intervals as a list, also if a single number was sent."""
        return [self.rr_ms] if isinstance(self.rr_ms, float) else self.rr_ms or []


_decode = msgspec.json.Decoder(Interval | Batch | GatewayMessage).decode


def parse_message(payload: bytes) -> GatewayMessage:
    """Parse `812`, `[812, 790]` or `{"rr_ms": [812, 790]}`, or raise InputError."""
    try:
        decoded = _decode(payload)
    except (ValueError, msgspec.MsgspecError, RecursionError) as error:
        raise InputError(str(error)[:100]) from None
    message = decoded if isinstance(decoded, GatewayMessage) else GatewayMessage(decoded)
    if min(message.intervals_ms, default=math.inf) <= HEARTBEAT_S[1]:
        refuse_seconds(np.array(message.intervals_ms))
    return message


def wearer_level(topic_filter: str) -> int:
    """The level of a topic that names the wearer: the last `+`, or else the last level but one."""
    levels = topic_filter.split("/")
    wild = any(char in level for level in levels if level != "+" for char in "+#$")
    if wild or len(levels) < 2 or not topic_filter.isprintable():
        raise InputError(
            f"--gateway {quoted(topic_filter)} must look like stress-monitor/+/rr or polar_recorder/+/+; "
            "# and shared subscriptions would not keep a wearer's beats together"
        )
    return max((place for place, level in enumerate(levels) if level == "+"), default=len(levels) - 2)


def wearers_by_name(pairs: Iterable[str]) -> dict[str, str]:
    """Return the wearer behind each name in a topic, in lower case, from pairs such as alice=1A2B3C4D."""
    found: dict[str, str] = {}
    for wearer, sign, name in (map(str.strip, each.partition("=")) for each in pairs):
        if not (sign and name):
            raise InputError(
                f"--gateway-wearer must be WEARER=NAME, such as alice=1A2B3C4D, not {quoted(wearer + sign)}"
            )
        if found.setdefault(name.casefold(), checked_wearer(wearer)) != wearer:
            raise InputError(f"--gateway-wearer gives {quoted(name)} to both {found[name.casefold()]} and {wearer}")
    return found
