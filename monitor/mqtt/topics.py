"""Every topic and payload, in one place. docs/mqtt.md describes them."""

import datetime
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
    id: str  # QoS 1 can deliver a message twice; a duplicate has the same id.
    event: Literal["alert_started", "alert_ended", "marker"]
    wearer: str
    time: str
    elapsed_s: float
    score: float | None
    score_fast: float | None
    level_fast: str | None = None
    rise_pct: float | None = None
    repeat: bool = False  # Whether an `alert_started` continues the episode of the alert before it.
    reason: str | None = None  # Why an alert ended: `recovered`, `stopped`, or a status.
    text: str | None = None  # The text of a marker.
    simulated: bool


class Reply(msgspec.Struct, kw_only=True):
    """The payload of the `reply` topic."""

    schema: int = 1
    wearer: str
    time: str
    command: str | None  # `rr` for a gateway's message, and null for what is no command at all.
    ok: bool
    message: str


class DaySoFar(msgspec.Struct, kw_only=True):
    """The payload of the `today` topic."""

    schema: int = 1
    wearer: str
    date: datetime.date
    high_minutes: int
    alerts: int
    simulated: bool


@dataclass(frozen=True)
class Topics:
    """This class builds the name of each MQTT topic from the configured prefix and instance."""

    prefix: str
    instance: str

    def __post_init__(self) -> None:
        check_prefix("mqtt.prefix", self.prefix)
        check_prefix("mqtt.instance", self.instance)

    @property
    def host_availability(self) -> str:
        """The topic that says whether this process is online, and that carries its will."""
        return f"{self.prefix}/_hosts/{self.instance}/availability"

    @property
    def host_probe(self) -> str:
        """Where `doctor` sends a message to itself, to prove that it may."""
        return f"{self.prefix}/_hosts/{self.instance}/probe"

    def reply(self, wearer: str) -> str:
        """Return the topic that carries the outcome of each command, and why a gateway's message was refused."""
        return f"{self.prefix}/{wearer}/reply"

    def claim(self, wearer: str) -> str:
        """Return the topic on which a monitor names itself when it takes the wearer on, to detect a second monitor."""
        return f"{self.prefix}/{wearer}/monitor"

    def state(self, wearer: str) -> str:
        """Return the topic that carries every reading."""
        return f"{self.prefix}/{wearer}/state"

    def summary(self, wearer: str) -> str:
        """Return the topic that carries a reading now and then, and when the status, level or alert changes."""
        return f"{self.prefix}/{wearer}/summary"

    def today(self, wearer: str) -> str:
        """Return the topic that carries the minutes at high and the alerts since midnight."""
        return f"{self.prefix}/{wearer}/today"

    def event(self, wearer: str) -> str:
        """Return the topic that carries markers, and the start and end of alerts."""
        return f"{self.prefix}/{wearer}/event"

    def availability(self, wearer: str) -> str:
        """Return the retained topic that says whether the wearer's beats are arriving."""
        return f"{self.prefix}/{wearer}/availability"

    def command(self, wearer: str) -> str:
        """Return the topic on which the wearer's monitor takes commands."""
        return f"{self.prefix}/{wearer}/command"

    def all_but_rr(self, wearer: str) -> list[str]:
        """Every topic of a wearer but that of the raw intervals."""
        kinds = (
            self.state,
            self.summary,
            self.today,
            self.event,
            self.availability,
            self.command,
            self.reply,
            self.claim,
        )
        return [topic(wearer) for topic in kinds]

    def rr(self, wearer: str) -> str:
        """Return the topic that carries raw intervals for another monitor to score."""
        return f"{self.prefix}/{wearer}/rr"


def check_prefix(key: str, prefix: str) -> None:
    """Raise InputError, naming the setting `key`, if the text cannot be part of a topic."""
    wild = any(char in prefix for char in "+#$") or not prefix.isprintable()
    if wild or "" in prefix.split("/") or len(prefix) > 200:
        raise InputError(f"{key}: {quoted(prefix)} cannot be part of a topic; leave out +, #, $ and empty levels")
