"""The payload of the `rr` topic, and which wearer a topic is for."""

from typing import Annotated

import msgspec

from monitor.core.errors import InputError
from monitor.core.text import quoted

LARGEST_PAYLOAD_BYTES = 16_384
MOST_BEATS = 1000

Interval = Annotated[float, msgspec.Meta(gt=0, le=65_535)]
Batch = Annotated[list[Interval], msgspec.Meta(max_length=MOST_BEATS)]


class GatewayMessage(msgspec.Struct, omit_defaults=True):
    """Other fields are ignored, so that a device may send its heart rate too."""

    rr_ms: Interval | Batch
    seq: Annotated[int, msgspec.Meta(ge=0)] | None = None  # Counts messages, so that loss shows.
    stream: Annotated[str, msgspec.Meta(max_length=64)] | None = None  # Changes when `seq` starts again.
    gap: bool = False  # Beats are missing before these.
    battery_pct: Annotated[int, msgspec.Meta(ge=0, le=100)] | None = None

    @property
    def intervals_ms(self) -> list[float]:
        """The intervals as a list, also if a single number was sent."""
        return self.rr_ms if isinstance(self.rr_ms, list) else [self.rr_ms]


_decode = msgspec.json.Decoder(Interval | Batch | GatewayMessage).decode


def parse_message(payload: bytes) -> GatewayMessage:
    """Parse `812`, `[812, 790]` or `{"rr_ms": [812, 790]}`, or raise InputError."""
    try:
        decoded = _decode(payload)
    except (ValueError, msgspec.MsgspecError, RecursionError) as error:
        raise InputError(str(error)[:100]) from None
    return decoded if isinstance(decoded, GatewayMessage) else GatewayMessage(decoded)


def wearer_level(topic_filter: str) -> int:
    """The level of a topic that names the wearer: the last `+`, or else the last level but one."""
    levels = topic_filter.split("/")
    wild = any(char in level for level in levels if level != "+" for char in "+#$")
    if wild or len(levels) < 2 or not topic_filter.isprintable():
        raise InputError(
            f"--gateway {quoted(topic_filter)} must look like stress-monitor/+/rr or stress-monitor/alice/rr; "
            "# and shared subscriptions would not keep a wearer's beats together"
        )
    return max((place for place, level in enumerate(levels) if level == "+"), default=len(levels) - 2)
