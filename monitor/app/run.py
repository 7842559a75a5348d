"""`run`."""

import itertools
import zlib
from collections.abc import Awaitable, Callable, Collection, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from monitor.app import launch
from monitor.app.compiling import compile_meanwhile, load_kernels
from monitor.app.straps import choose_straps
from monitor.app.wearers import LiveWearers, counted_today_by
from monitor.core.errors import InputError, RunError
from monitor.core.settings import Settings
from monitor.mqtt.connection import Connection
from monitor.mqtt.embedded import MISSING, has_embedded_broker
from monitor.mqtt.topics import Topics
from monitor.outputs.broker.commander import send_reply
from monitor.outputs.broker.forwarder import Forwarder
from monitor.outputs.broker.publisher import ConnectionOutput
from monitor.outputs.disk.note_keeper import NoteKeeper
from monitor.outputs.disk.profile_keeper import ProfileKeeper
from monitor.outputs.disk.recorder import Recorder
from monitor.session.commands import Outcome
from monitor.session.session import Session
from monitor.sources.gateway.gateway import Gateway
from monitor.sources.gateway.message import wearer_level, wearers_by_name
from monitor.sources.strap.link import Strap
from monitor.sources.strap.radio import Radio
from monitor.storage.config import data_dir, load_settings
from monitor.storage.locks import Locks
from monitor.storage.notes import Notebooks
from monitor.storage.outbox import OutboxFile
from monitor.storage.profiles import Profiles
from monitor.web.address import Address


def go_live(config: Path | None, options: dict[str, Any], *, as_json: bool) -> None:
    """Run a live session from straps and gateways until it is stopped."""
    settings = load_settings(config, **options)
    filters = settings.gateway.filters
    Address.of(settings.web)  # A mistake in it should be told before a strap is chosen.
    _check_roles(settings)
    straps = choose_straps(settings) if settings.strap.devices or not filters else {}
    purpose = f"gateway-{zlib.crc32(repr(filters).encode()):08x}" if filters else next(iter(straps))
    topics = launch.topics_for(settings, f"{purpose}-forward" if settings.gateway.forward else purpose)

    _check_filters(filters, topics)
    locks = Locks(Profiles(data_dir(settings)).folder)
    if settings.record or not settings.gateway.forward:  # A forwarder that does not record needs no lock.
        _take_locks(locks, purpose, straps, settings)

    session = Session(LiveWearers(settings).join, has_engine=load_kernels())
    radio = Radio(list(straps.values()))
    sources: list[Callable[[], Awaitable[None]]] = [
        Strap(name, wanted, radio, settings.strap, session.feed).run for name, wanted in straps.items()
    ]
    if not session.has_engine:
        sources.append(partial(compile_meanwhile, session))
    with launch.opened_connection(settings, topics) as connection:
        launch.show(session, settings, connection, "run", config, as_json=as_json)
        session.outputs.append(NoteKeeper(Notebooks(data_dir(settings)), is_recorded=settings.record))
        if settings.record:
            session.outputs.append(Recorder(data_dir(settings), session.feed))
        session.outputs.append(ProfileKeeper(Profiles(data_dir(settings)), session.feed, topics.instance))
        if connection and settings.gateway.forward:
            session.outputs += [Forwarder(connection, topics), ConnectionOutput(connection)]
        else:
            counted = counted_today_by(topics.instance, settings) if connection else None
            file = _outbox_file(settings, connection, topics, purpose)
            launch.publish(session, settings, connection, topics, counted, file, is_temporary=False)
        if connection and filters:
            sources.append(_gateway(session, settings, connection, topics, locks, straps).run)
        launch.run_session(session, sources)


def _take_locks(locks: Locks, purpose: str, wearers: Collection[str], settings: Settings) -> None:
    for name in dict.fromkeys([*wearers, purpose]):
        if not locks.take(name):
            what = f"monitoring {name}" if name in wearers else "listening to these gateways"
            raise RunError(
                f"another stress-monitor is already {what} with the data folder {data_dir(settings)}; stop it first"
            )


def _outbox_file(settings: Settings, connection: Connection | None, topics: Topics, purpose: str) -> OutboxFile | None:
    """Return the file for undelivered events. The embedded broker needs none, since it ends with this process."""
    if connection is None or settings.mqtt.broker == "embedded":
        return None
    return OutboxFile(data_dir(settings), f"{connection.broker} {topics.prefix} {purpose}")


def _gateway(
    session: Session, settings: Settings, connection: Connection, topics: Topics, locks: Locks, straps: Collection[str]
) -> Gateway:
    gateway = Gateway(settings.gateway, session.feed, straps, settings.strap, locks)
    gateway.on_refusal = lambda name, why: send_reply(connection, topics, name, "rr", Outcome(False, why))
    for topic_filter in settings.gateway.filters:
        connection.subscribe(topic_filter, gateway.handler_for(topic_filter))
    return gateway


def _check_roles(settings: Settings) -> None:
    gateway, broker = settings.gateway, settings.mqtt.broker
    if wearers_by_name(gateway.names) and not gateway.filters:
        raise InputError("--gateway-wearer names the wearer of a gateway; say where that publishes, with --gateway")
    if gateway.forward and gateway.filters:
        raise InputError("--forward sends a strap's beats and --gateway receives them; choose one")
    if gateway.forward and broker in ("off", "embedded"):
        raise InputError("--forward needs the broker that the scoring monitor uses; name it with --mqtt")
    if gateway.filters and broker == "off":
        raise InputError("--gateway needs a broker, and --mqtt is off")
    if gateway.filters and broker == "embedded" and not has_embedded_broker():
        raise InputError(f"--gateway needs a broker, and {MISSING}")


def _check_filters(filters: Sequence[str], topics: Topics) -> None:
    """Refuse filters through which beats would come in twice, or our own readings come back as beats."""
    own = topics.all_but_rr("+")
    for place, topic_filter in enumerate(filters):
        wearer_level(topic_filter)
        if any(_overlap(topic_filter, each) for each in own):
            raise InputError(f"--gateway {topic_filter} also matches this monitor's own topics; end it in /rr")
        if other := next((each for each in filters[:place] if _overlap(topic_filter, each)), None):
            raise InputError(f"--gateway {topic_filter} overlaps {other}; leave one out")


def _overlap(first: str, second: str) -> bool:
    levels = list(itertools.zip_longest(first.split("/"), second.split("/")))
    return all(None not in pair and (pair[0] == pair[1] or "+" in pair) for pair in levels)
