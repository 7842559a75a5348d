"""`run --forward`: publishes raw beats for another monitor to score."""

import secrets
from collections import Counter

import msgspec

from monitor.mqtt.connection import Connection
from monitor.mqtt.topics import Topics
from monitor.session.events import Beats, Event, FakeIntervals, Gap, MovementSource
from monitor.session.output import Output
from monitor.session.wearer import Wearer
from monitor.sources.gateway.message import GatewayMessage


class Forwarder(Output):
    """Publishes a strap's beats as a gateway does."""

    def __init__(self, connection: Connection, topics: Topics) -> None:
        self._connection, self._topics = connection, topics
        self._stream = secrets.token_hex(4)
        self._sent: Counter[str] = Counter()
        self._after_gap: set[str] = set()
        self._faking: set[str] = set()
        self._movement_sources: dict[str, str] = {}

    def on_event(self, wearer: Wearer, event: Event) -> None:
        """Publish beats in numbered messages, flagging the first after a gap; made-up intervals count as a gap."""
        name = wearer.name
        if isinstance(event, FakeIntervals):
            (self._faking.add if event.found else self._faking.discard)(name)
        elif isinstance(event, MovementSource):
            self._movement_sources[name] = event.name
        elif isinstance(event, Gap) or name in self._faking:
            self._after_gap.add(name)
        elif isinstance(event, Beats):
            known = {signal: value for signal, value in event.signals._asdict().items() if value is not None}
            message = GatewayMessage(
                list(event.rr_ms), self._sent[name], self._stream, name in self._after_gap, wearer.battery_pct, **known
            )
            if "movement" in known:
                message.movement_source = self._movement_sources.get(name)
            self._connection.send(self._topics.rr(name), msgspec.json.encode(message))
            self._sent[name] += 1
            self._after_gap.discard(name)
