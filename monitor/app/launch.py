"""What every session starts with: a broker, and somewhere to show the readings."""

import gc
import logging
import re
import shlex
import socket
import sys
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console

from monitor.core.reading import Reading
from monitor.core.settings import Settings
from monitor.mqtt.broker import Broker
from monitor.mqtt.connection import Connection
from monitor.mqtt.embedded import MISSING, embedded_broker, has_embedded_broker
from monitor.mqtt.topics import Topics
from monitor.outputs.broker.commander import Commander
from monitor.outputs.broker.home_assistant import Discovery
from monitor.outputs.broker.other_monitors import OtherMonitors
from monitor.outputs.broker.outbox_keeper import OutboxKeeper
from monitor.outputs.broker.publisher import ConnectionOutput, Publisher
from monitor.outputs.broker.today import DayPublisher
from monitor.outputs.terminal.dashboard.dashboard import Dashboard
from monitor.outputs.terminal.dashboard.frame import PACER_HINT
from monitor.outputs.terminal.lines import Lines, plain_line
from monitor.outputs.terminal.notifier import Notifier
from monitor.outputs.terminal.recap import Recap
from monitor.session import loop
from monitor.session.account import Account
from monitor.session.output import Output
from monitor.session.session import Session
from monitor.storage.outbox import OutboxFile

log = logging.getLogger(__name__)


def topics_for(settings: Settings, purpose: str) -> Topics:
    """Return the topics; unless it is configured, the instance is named after the host and the purpose."""
    host = socket.gethostname().partition(".")[0]
    return Topics(settings.mqtt.prefix, settings.mqtt.instance or re.sub(r"[^A-Za-z0-9_-]", "-", f"{host}-{purpose}"))


@contextmanager
def opened_connection(settings: Settings, topics: Topics) -> Iterator[Connection | None]:
    """Yield a connection that is ready to run, to the embedded broker if no other is named; None if MQTT is off."""
    if settings.mqtt.broker == "off":
        yield None
    elif settings.mqtt.broker == "embedded" and not has_embedded_broker():
        log.warning("%s", MISSING)
        yield None
    elif settings.mqtt.broker == "embedded":
        with embedded_broker() as broker:
            log.info("embedded MQTT broker at %s; to listen: %s", broker, _listen_command(broker, topics))
            yield Connection(broker, topics.host_availability)
    else:
        yield Connection(Broker.from_settings(settings.mqtt), topics.host_availability)


def _listen_command(broker: Broker, topics: Topics) -> str:
    return f"mosquitto_sub -h {broker.host} -p {broker.port} -t {shlex.quote(f'{topics.prefix}/#')}"


def publish(
    session: Session,
    settings: Settings,
    connection: Connection | None,
    topics: Topics,
    counted: dict[str, Account] | None = None,
    file: OutboxFile | None = None,
    *,
    is_temporary: bool = True,
) -> None:
    """Add the outputs that speak MQTT, if there is a connection.

    Today's counts are published only with `counted`, which holds those of absent wearers. With a `file`, what is owed
    to the broker survives a crash.
    """
    if connection is None:
        return
    publisher = Publisher(connection, topics, settings.mqtt)
    repeaters, others = [publisher.repeat_summaries], OtherMonitors(connection, topics, is_temporary=is_temporary)
    if counted is not None:
        days = DayPublisher(connection, topics, settings.mqtt.summary_every_s, counted)
        others.on_taken = days.forget
        repeaters.append(days.repeat)
        session.outputs.append(days)
    if file:
        keeper = OutboxKeeper(connection, topics, file)
        publisher.on_notice = keeper.on_notice
        session.outputs.append(keeper)
    if settings.home_assistant.discovery:
        session.outputs.append(Discovery(connection, topics, settings, *repeaters))
    if settings.mqtt.commands:
        session.outputs.append(Commander(connection, topics, session.obey))
    session.outputs += [publisher, others, ConnectionOutput(connection)]


def _display(
    session: Session, settings: Settings, connection: Connection | None, *, as_json: bool, sped_up: bool
) -> Output:
    """Return the output for standard output: JSON lines, the dashboard, or plain lines without a capable terminal."""

    def broker_status() -> str:
        if connection is None:
            return "off"
        if settings.mqtt.broker == "embedded" and connection.status == "connected":
            return f"embedded: {_listen_command(connection.broker, topics_for(settings, ''))}"
        denied = connection.denied and connection.status == "connected"
        return f"{connection.broker}: {'its ACL denies our messages' if denied else connection.status}"

    if as_json:
        return Lines(Reading.to_json, session.stop)
    if not sys.stdout.isatty() or Console().is_dumb_terminal:
        return Lines(plain_line, session.stop)
    return Dashboard(settings.dashboard, session.obey, session.feed, session.stop, broker_status, sped_up=sped_up)


def show(
    session: Session, settings: Settings, connection: Connection | None, *, as_json: bool, sped_up: bool = False
) -> None:
    """Add the outputs for the person at the terminal: the display, notifications and a recap."""
    display, recap = _display(session, settings, connection, as_json=as_json, sped_up=sped_up), Recap()
    # Outputs close last first, so the recap is printed once the dashboard has gone.
    # It goes to standard error, which for a service is a log that heart data must stay out of.
    session.outputs += [recap, display] if sys.stderr.isatty() and not as_json else [display]
    if isinstance(display, Dashboard):
        display.on_pacer_effect = recap.add_pacer_effect
    if settings.dashboard.notify != "off":
        hint = PACER_HINT if isinstance(display, Dashboard) else ""
        session.outputs.append(Notifier(settings.dashboard.notify, hint))


def run_session(session: Session, sources: Sequence[Callable[[], Awaitable[None]]]) -> None:
    """Run the session in a new event loop, until it ends or a signal stops it."""

    async def main() -> None:
        loop.on_signals(session.stop)
        await session.run(sources)

    gc.freeze()  # Else each full collection would walk all of numba, and stall the beats.
    loop.run(main())
