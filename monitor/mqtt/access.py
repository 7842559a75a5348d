"""Whether a broker takes our messages. One that denies them may do so in silence, so only an echo is proof."""

import asyncio
import contextlib
from collections.abc import Sequence

import aiomqtt

from monitor.mqtt.client import ANSWER_WITHIN_S
from monitor.mqtt.packets import Message

ECHO_WITHIN_S = 3.0


def denial(topic: str) -> str:
    """What to tell the user of a topic whose messages do not come back."""
    return f"what is published on {topic} does not come back; its ACL must let this user read and write there"


async def publish_with_proof(client: aiomqtt.Client, messages: Sequence[Message]) -> list[str]:
    """Publish the messages, and return the topics of those that did not come back."""
    unheard = {each.topic: each.payload for each in messages}
    async with asyncio.timeout(ANSWER_WITHIN_S):
        await client.subscribe([(topic, 1) for topic in unheard])
    for message in messages:
        # Under MQTT 5, paho takes a refusal for an acknowledgement too.
        async with asyncio.timeout(ANSWER_WITHIN_S):
            await client.publish(*message)
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(ECHO_WITHIN_S):
            async for echo in client.messages:
                if not echo.retain and unheard.get(echo.topic.value) == echo.payload:
                    del unheard[echo.topic.value]
                if not unheard:
                    break
    return list(unheard)
