"""`run`."""

import itertools
import zlib
from collections.abc import Sequence

from monitor.app import launch
from monitor.app.straps import choose_straps
from monitor.app.waiting import warm_kernels
from monitor.app.wearers import remembered_wearer
from monitor.core.errors import InputError
from monitor.core.settings import Settings
from monitor.mqtt.topics import Topics
from monitor.outputs.forwarder import Forwarder
from monitor.outputs.profile_keeper import ProfileKeeper
from monitor.outputs.publisher import ConnectionOutput
from monitor.outputs.recorder import Recorder
from monitor.session.session import Session
from monitor.sources.gateway.gateway import Gateway
from monitor.sources.strap.link import Strap
from monitor.sources.strap.radio import Radio
from monitor.storage.config import data_dir
from monitor.storage.profiles import Profiles


def go_live(settings: Settings, *, as_json: bool) -> None:
    """Run a live session from straps and gateways until it is stopped."""
    filters = settings.gateway.filters
    _check_roles(settings)
    straps = choose_straps(settings) if settings.strap.devices or not filters else {}
    purpose = f"gateway-{zlib.crc32(repr(filters).encode()):08x}" if filters else next(iter(straps))
    topics = launch.topics_for(settings, f"{purpose}-forward" if settings.gateway.forward else purpose)

    session = Session(lambda name: remembered_wearer(name, settings))
    radio, gateway = Radio(list(straps.values())), Gateway(settings.gateway, session.feed, straps, settings.strap)
    _check_filters(filters, topics)
    handlers = {each: gateway.handler_for(each) for each in filters}
    sources = [Strap(name, wanted, radio, settings.strap, session.feed).run for name, wanted in straps.items()]
    warm_kernels()
    with launch.opened_connection(settings, topics) as connection:
        session.outputs.append(launch.display(session, settings, connection, as_json=as_json))
        if settings.record:
            session.outputs.append(Recorder(data_dir(settings)))
        session.outputs.append(ProfileKeeper(Profiles(data_dir(settings)), session.feed))
        if connection and settings.gateway.forward:
            session.outputs += [Forwarder(connection, topics), ConnectionOutput(connection)]
        else:
            launch.publish(session, settings, connection, topics)
        if connection and handlers:
            for topic_filter, handler in handlers.items():
                connection.subscribe(topic_filter, handler)
            sources.append(gateway.run)
        launch.run_session(session, sources)


def _check_roles(settings: Settings) -> None:
    gateway, broker = settings.gateway, settings.mqtt.broker
    if gateway.forward and gateway.filters:
        raise InputError("--forward sends a strap's beats and --gateway receives them; choose one")
    if gateway.forward and broker in ("off", "embedded"):
        raise InputError("--forward needs the broker that the scoring monitor uses; name it with --mqtt")
    if gateway.filters and broker == "off":
        raise InputError("--gateway needs a broker, and --mqtt is off")


def _check_filters(filters: Sequence[str], topics: Topics) -> None:
    """Beats must not come in twice, nor readings come back in as beats."""
    own = [topic("+") for topic in (topics.state, topics.summary, topics.event, topics.availability, topics.command)]
    for place, topic_filter in enumerate(filters):
        if any(_overlap(topic_filter, each) for each in own):
            raise InputError(f"--gateway {topic_filter} also matches this monitor's own topics; end it in /rr")
        if other := next((each for each in filters[:place] if _overlap(topic_filter, each)), None):
            raise InputError(f"--gateway {topic_filter} overlaps {other}; leave one out")


def _overlap(first: str, second: str) -> bool:
    levels = list(itertools.zip_longest(first.split("/"), second.split("/")))
    return all(None not in pair and (pair[0] == pair[1] or "+" in pair) for pair in levels)
