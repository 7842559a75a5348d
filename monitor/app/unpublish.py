"""The `unpublish` command: removes a wearer's retained messages from the broker."""

import logging

from monitor.app.launch import topics_for
from monitor.core.errors import InputError, RunError
from monitor.core.settings import Settings
from monitor.core.text import checked_wearer
from monitor.mqtt.access import no_echo_message, publish_with_proof
from monitor.mqtt.broker import Broker
from monitor.mqtt.client import FAILURES, explain
from monitor.mqtt.packets import Message
from monitor.mqtt.topics import check_prefix
from monitor.outputs.broker.home_assistant import discovery_messages
from monitor.session import loop

log = logging.getLogger(__name__)


def clear_topics(wearer: str, settings: Settings) -> int:
    """Clear the wearer's retained topics, and return their number."""
    if settings.mqtt.broker in ("off", "embedded"):
        raise InputError("name the broker with --mqtt; the embedded one keeps nothing once it stops")
    broker, topics = (Broker.from_settings(settings.mqtt), topics_for(settings, checked_wearer(wearer)))
    check_prefix("home_assistant.prefix", settings.home_assistant.prefix)
    retained = [*discovery_messages(settings, topics, wearer), topics.availability(wearer)]
    if settings.mqtt.instance is None:  # A named instance may serve other wearers too.
        retained.append(topics.host_availability)
    try:
        unheard, denied = loop.run(
            publish_with_proof(broker, [Message(each, b"", 1, retain=True) for each in retained])
        )
    except FAILURES as error:
        raise RunError(f"{broker}: {explain(error, broker)}") from None
    if denied:
        raise RunError(
            f"{broker}: {len(denied)} of {len(retained)} topics may not be cleared: {no_echo_message(denied[0])}"
        )
    if unheard:
        log.warning("%s: %d topics are probably cleared, but %s", broker, len(unheard), no_echo_message(unheard[0]))
    return len(retained)
