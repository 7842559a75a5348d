"""What every session starts with: a broker, and somewhere to show the readings."""

import gc
import logging
import re
import shlex
import socket
import sys
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from monitor.app.recordings import Scoring
from monitor.app.serving import ServedPage
from monitor.core.reading import Reading
from monitor.core.settings import Settings
from monitor.mqtt.broker import Broker
from monitor.mqtt.connection import Connection
from monitor.mqtt.embedded import MISSING, embedded_broker, has_embedded_broker
from monitor.mqtt.topics import Topics
from monitor.outputs.alerts.desktop import DesktopNotifier
from monitor.outputs.alerts.remote import RemoteNotifier
from monitor.outputs.broker.commander import Commander
from monitor.outputs.broker.home_assistant import Discovery
from monitor.outputs.broker.other_monitors import OtherMonitors
from monitor.outputs.broker.outbox_keeper import OutboxKeeper
from monitor.outputs.broker.publisher import ConnectionOutput, Publisher
from monitor.outputs.broker.today import DayPublisher
from monitor.outputs.live.viewers import Viewers
from monitor.outputs.terminal.dashboard.dashboard import Dashboard
from monitor.outputs.terminal.dashboard.frame import PACER_HINT
from monitor.outputs.terminal.dashboard.screen import draws_dashboard
from monitor.outputs.terminal.lines import Lines, plain_line
from monitor.outputs.terminal.recap import Recap
from monitor.session import loop
from monitor.session.account import Account
from monitor.session.output import Beside, Output
from monitor.session.session import Session
from monitor.storage.config import data_dir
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


def show(
    session: Session,
    settings: Settings,
    connection: Connection | None,
    command: str,
    config: Path | None,
    *,
    as_json: bool,
    sped_up: bool = False,
) -> ServedPage:
    """Add the outputs for people: the terminal's display, the page, notifications and a recap. Return the page."""
    viewers, recap = (
        Viewers(session, settings.dashboard.pacer_per_min, partial(_status_of, connection, settings)),
        Recap(),
    )
    viewers.on_pacer_effect, viewers.is_recorded = recap.add_pacer_effect, command == "run" and settings.record
    remote = RemoteNotifier(settings.notifications) if settings.notifications.urls else None
    # The page scores the recordings as `history` does, and not by this session's options.
    scoring = Scoring(config, {"data_dir": data_dir(settings), "wearer": settings.wearer})
    page, has_dashboard = ServedPage(command, settings, scoring, viewers), draws_dashboard(as_json=as_json)
    if has_dashboard:
        display: Output = Beside(Dashboard(viewers.new_viewer(), session.stop, page, sped_up=sped_up).run)
    else:
        display = Lines(Reading.to_json if as_json else plain_line, session.stop)
    # Outputs close last first, so the recap is printed once the dashboard has gone.
    # It goes to standard error, which for a service is a log that heart data must stay out of.
    session.outputs += [recap] * (sys.stderr.isatty() and not as_json)
    session.outputs += [*[viewers] * bool(has_dashboard or page.address), Beside(page.run), display]
    if settings.dashboard.notify != "off":
        session.outputs.append(DesktopNotifier(settings.dashboard.notify, PACER_HINT if has_dashboard else ""))
    if remote:
        remote.page_link = page.address if page.monitor.is_exposed else ""
        session.outputs.append(remote)
    return page


def _status_of(connection: Connection | None, settings: Settings) -> str:
    if connection is None:
        return "off"
    if settings.mqtt.broker == "embedded" and connection.status == "connected":
        return f"embedded: {_listen_command(connection.broker, topics_for(settings, ''))}"
    denied = connection.denied and connection.status == "connected"
    return f"{connection.broker}: {'its ACL denies our messages' if denied else connection.status}"


def run_session(session: Session, sources: Sequence[Callable[[], Awaitable[None]]]) -> None:
    """Run the session in a new event loop, until it ends or a signal stops it."""

    async def main() -> None:
        loop.on_signals(session.stop)
        await session.run(sources)

    gc.freeze()  # Else each full collection would walk all of numba, and stall the beats.
    loop.run(main())
