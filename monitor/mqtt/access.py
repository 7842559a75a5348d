"""Checks that a broker accepts our messages.

A broker may silently refuse them, or accept them but hide them from us.
"""

import asyncio
import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from monitor.mqtt.broker import Broker
from monitor.mqtt.client import ANSWER_WITHIN_S, FAILURES, Client, connect
from monitor.mqtt.packets import Message

ECHO_WITHIN_S = 3.0


class Delivery(NamedTuple):
    """This class reports which published messages did not come back from the broker."""

    unheard: list[str]  # The topics whose messages did not come back,
    denied: list[str]  # and those among them that the broker is known not to have taken.


def no_echo_message(topic: str) -> str:
    """What to tell the user of a topic whose messages do not come back."""
    return f"what is published on {topic} does not come back; its ACL must let this user read and write there"


async def publish_with_proof(broker: Broker, messages: Sequence[Message]) -> Delivery:
    """Publish the messages at QoS 1, and find out what became of them."""
    async with connect(broker) as client:
        async with asyncio.timeout(ANSWER_WITHIN_S):
            await client.subscribe([(each.topic, 1) for each in messages])
        denied = await _refused(client, messages)
        unheard, readable = await _listen(client, messages)
    denied |= readable  # We can read these topics, so an accepted message would have come back.
    if broker.protocol != "5" and (doubtful := [each for each in unheard if each.topic not in denied]):
        with contextlib.suppress(*FAILURES):  # Most brokers speak both, and only MQTT 5 reports a refusal.
            async with connect(replace(broker, protocol="5")) as client:
                denied |= await _refused(client, doubtful)
    return Delivery([each.topic for each in unheard], [each.topic for each in unheard if each.topic in denied])


async def _refused(client: Client, messages: Sequence[Message]) -> set[str]:
    """Publish the messages, and return the topics for which the broker's answer was a refusal."""
    refused = set()
    for message in messages:
        before = client.refusals
        async with asyncio.timeout(ANSWER_WITHIN_S):
            await client.publish(*message)
        if client.refusals > before:
            refused.add(message.topic)
    return refused


async def _listen(client: Client, sent: Sequence[Message]) -> tuple[list[Message], set[str]]:
    """Return the messages that did not come back, and the topics on which anything else arrived."""
    unheard, readable = {each.topic: each for each in sent}, set()
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(ECHO_WITHIN_S):
            async for echo in client.messages:
                topic = echo.topic.value
                if topic in unheard and not echo.retain and unheard[topic].payload == echo.payload:
                    del unheard[topic]
                else:
                    readable.add(topic)
                if not unheard:
                    break
    return list(unheard.values()), readable
