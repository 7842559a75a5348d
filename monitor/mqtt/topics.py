"""Every topic and payload, in one place. docs/mqtt.md describes them."""

from dataclasses import dataclass
from typing import Literal

import msgspec

from monitor.core.errors import InputError
from monitor.core.text import quoted

ONLINE = b"online"
OFFLINE = b"offline"


class Notice(msgspec.Struct, kw_only=True):
    """The payload of the `event` topic."""

    schema: int = 1
    id: str  # QoS 1 can deliver a message twice; the id tells.
    event: Literal["alert_started", "alert_ended", "marker"]
    wearer: str
    time: str
    elapsed_s: float
    score: float | None
    score_fast: float | None
    reason: str | None = None  # Why an alert ended: `recovered`, `stopped`, or a status.
    text: str | None = None  # A marker's.
    simulated: bool


@dataclass(frozen=True)
class Topics:
    prefix: str
    instance: str

    def __post_init__(self) -> None:
        check_prefix("mqtt.prefix", self.prefix)
        check_prefix("mqtt.instance", self.instance)

    @property
    def host_availability(self) -> str:
        return f"{self.prefix}/_hosts/{self.instance}/availability"

    def state(self, wearer: str) -> str:
        return f"{self.prefix}/{wearer}/state"

    def summary(self, wearer: str) -> str:
        return f"{self.prefix}/{wearer}/summary"

    def event(self, wearer: str) -> str:
        return f"{self.prefix}/{wearer}/event"

    def availability(self, wearer: str) -> str:
        return f"{self.prefix}/{wearer}/availability"

    def command(self, wearer: str) -> str:
        return f"{self.prefix}/{wearer}/command"

    def rr(self, wearer: str) -> str:
        return f"{self.prefix}/{wearer}/rr"


def check_prefix(key: str, prefix: str) -> None:
    wild = any(char in prefix for char in "+#$") or not prefix.isprintable()
    if wild or "" in prefix.split("/") or len(prefix) > 200:
        raise InputError(f"{key}: {quoted(prefix)} cannot be part of a topic; leave out +, #, $ and empty levels")
