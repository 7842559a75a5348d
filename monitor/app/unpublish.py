"""`unpublish`."""

import asyncio

from monitor.app.launch import topics_for
from monitor.core.errors import InputError, RunError
from monitor.core.settings import Settings
from monitor.core.text import checked_wearer
from monitor.mqtt.broker import Broker
from monitor.mqtt.client import ANSWER_WITHIN_S, FAILURES, connect, explain
from monitor.mqtt.topics import check_prefix
from monitor.outputs.home_assistant import discovery_messages
from monitor.session import loop


def clear_topics(wearer: str, settings: Settings) -> int:
    """Clear the wearer's retained topics, and return their number."""
    if settings.mqtt.broker in ("off", "embedded"):
        raise InputError("name the broker with --mqtt; the embedded one keeps nothing once it stops")
    broker, topics = (Broker.from_settings(settings.mqtt), topics_for(settings, checked_wearer(wearer)))
    check_prefix("home_assistant.prefix", settings.home_assistant.prefix)
    retained = [*discovery_messages(settings, topics, wearer), topics.availability(wearer)]
    if settings.mqtt.instance is None:  # Else it may serve other wearers too.
        retained.append(topics.host_availability)

    async def clear() -> None:
        async with connect(broker) as client:
            for topic in retained:
                async with asyncio.timeout(ANSWER_WITHIN_S):
                    await client.publish(topic, b"", qos=1, retain=True)

    try:
        loop.run(clear())
    except FAILURES as error:
        raise RunError(f"{broker}: {explain(error, broker)}") from None
    return len(retained)
