"""Notices another monitor on the broker that publishes for one of our wearers."""

import logging
import time
from collections.abc import Callable

from monitor.core.text import quoted
from monitor.mqtt.client import own_identifier
from monitor.mqtt.connection import Connection
from monitor.mqtt.topics import Topics
from monitor.session.output import Output
from monitor.session.throttle import Throttle
from monitor.session.wearer import Wearer

TEMPORARY = b" visit"  # Ends the name of a replay or a calibration, which does not take the wearer over.
log = logging.getLogger(__name__)


class OtherMonitors(Output):
    """This output warns when another monitor publishes for one of our wearers.

    Each monitor publishes its own name for each wearer that it takes on. A monitor that already has that wearer
    replies with its name, so that both are warned.
    """

    def __init__(self, connection: Connection, topics: Topics, *, is_temporary: bool) -> None:
        self._connection, self._topics = connection, topics
        self._name = f"{topics.instance} {own_identifier()}".encode() + (TEMPORARY if is_temporary else b"")
        self.on_taken: Callable[[str], None] = lambda name: None  # Called when another monitor takes an absent wearer.
        self._present: set[str] = set()
        self._throttle = Throttle()
        connection.subscribe(topics.claim("+"), self._on_claim)
        connection.on_reconnect.append(self._claim_all)

    def on_join(self, wearer: Wearer) -> None:
        self._present.add(wearer.name)
        self._connection.send(self._topics.claim(wearer.name), self._name)

    def on_leave(self, wearer: Wearer) -> None:
        self._present.remove(wearer.name)

    def _claim_all(self) -> None:
        for name in self._present:
            self._connection.send(self._topics.claim(name), self._name)

    def _on_claim(self, topic: str, payload: bytes) -> None:
        name, other = topic.split("/")[-2], payload.removesuffix(TEMPORARY).decode(errors="replace").rpartition(" ")[0]
        if payload == self._name:
            return
        if name not in self._present:
            if not payload.endswith(TEMPORARY):
                self.on_taken(name)
        elif self._throttle.lets_pass(name, other, time.monotonic()):
            log.warning(
                "%s: another monitor, %s, publishes for this wearer too; stop one of them", name, quoted(other, 80)
            )
            self._connection.send(topic, self._name)
