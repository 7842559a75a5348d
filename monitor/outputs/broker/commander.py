"""Commands from MQTT, and the answers to them and to gateways."""

import logging
import time

import msgspec

from monitor.core.errors import InputError
from monitor.mqtt.connection import Connection
from monitor.mqtt.topics import Reply, Topics
from monitor.session.clock import iso, now
from monitor.session.commands import Obey, Outcome, parse_command
from monitor.session.output import Output
from monitor.session.throttle import Throttle
from monitor.session.wearer import Wearer

log = logging.getLogger(__name__)


def send_reply(connection: Connection, topics: Topics, wearer: str, command: str | None, outcome: Outcome) -> None:
    """Publish on the wearer's `reply` topic."""
    reply = Reply(wearer=wearer, time=iso(now()), command=command, ok=outcome.ok, message=outcome.message)
    connection.send(topics.reply(wearer), msgspec.json.encode(reply))


class Commander(Output):
    """This output carries out the commands that arrive over MQTT for our wearers, and replies to each."""

    def __init__(self, connection: Connection, topics: Topics, obey: Obey) -> None:
        self._connection, self._topics, self._obey = connection, topics, obey
        self._present: set[str] = set()
        self._throttle = Throttle()
        connection.subscribe(topics.command("+"), self._on_command)

    def on_join(self, wearer: Wearer) -> None:
        self._present.add(wearer.name)

    def on_leave(self, wearer: Wearer) -> None:
        self._present.remove(wearer.name)

    def _on_command(self, topic: str, payload: bytes) -> None:
        name, word = topic.split("/")[-2], None
        if name not in self._present:  # The wearer belongs to another monitor.
            return
        try:
            word = (command := parse_command(payload)).command
            outcome = self._obey(name, command)
        except InputError as error:
            outcome = Outcome(False, str(error)[:300])
        send_reply(self._connection, self._topics, name, word, outcome)
        if self._throttle.lets_pass(name, outcome.message, time.monotonic()):
            level, opening = (logging.INFO, "") if outcome.ok else (logging.WARNING, "refused a command: ")
            log.log(level, "%s: %s%s", name, opening, outcome.message)
