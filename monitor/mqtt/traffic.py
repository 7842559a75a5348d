"""The messages of one connection, in and out, at a fraction of aiomqtt's cost for each.

aiomqtt spends several tasks and system calls on a message. Here they are read and written in batches,
through names that aiomqtt and paho keep private. If a version lacks them, aiomqtt's public API is used.
"""

import asyncio
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, cast

import aiomqtt

from monitor.mqtt.packets import Message, packed, unpacked

READ_BYTES = 65_536
MOST_AT_ONCE = 64  # Messages in one turn of the loop, so that their readings go out before the next are taken.
BUSY_MESSAGES_PER_S = 150
GATHER_S = 0.025  # While that busy, messages are left to gather for this long.
DRAIN_POLL_S = 0.002
_NO_COMMAND = 0

Receiver: TypeAlias = Callable[[str, bytes, bool], None]  # Takes the topic, the payload, and whether it was retained.


class Traffic:
    """This class reads and writes the messages of one connected client in batches.

    Create it before subscribing, so that no message overtakes another.
    """

    def __init__(self, client: aiomqtt.Client, protocol: str, receive: Receiver) -> None:
        self.heard_s = 0.0  # When bytes last came in.
        self._client, self._receive = client, receive
        self._properties = b"\0" if protocol == "5" else b""
        self._loop = asyncio.get_running_loop()
        self._paho = cast("Any", getattr(client, "_client", None))
        self._failed: asyncio.Future[None] = self._loop.create_future()
        self._unread, self._place = b"", 0
        self._second, self._messages_this_second, self._messages = 0, 0, 0
        if hasattr(self._paho, "_sock_recv") and self._paho.socket():
            self._socket = self._paho.socket()
            self._read_socket, self._paho._sock_recv = self._paho._sock_recv, self._read_buffered
            self._paho.on_message = self._on_message
            self._watch()

    async def listen(self) -> None:
        """Pass on each message, until the connection fails or the receiver raises."""
        plain = asyncio.create_task(self._listen_plainly())
        try:
            done, _ = await asyncio.wait([plain, self._failed], return_when=asyncio.FIRST_COMPLETED)
        finally:
            plain.cancel()
            self._failed.cancel()
        for each in done:
            each.result()

    async def send(self, messages: Sequence[Message]) -> None:
        """Publish in order, and wait until each is written or, at QoS 1, acknowledged."""
        batched = [each for each in messages if not each.qos and hasattr(self._paho, "_packet_queue")]
        if batched:
            self._paho._packet_queue(_NO_COMMAND, b"".join(packed(each, self._properties) for each in batched), 0, 0)
            self._paho.loop_write()
        if len(batched) < len(messages):
            await asyncio.gather(*(self._client.publish(*each) for each in messages if each.qos or not batched))
        while batched and self._paho.want_write():  # noqa: ASYNC110
            await asyncio.sleep(DRAIN_POLL_S)

    async def _listen_plainly(self) -> None:
        async for message in self._client.messages:
            self._receive(message.topic.value, message.payload, message.retain)

    def _on_message(self, _client: object, _userdata: object, message: Any) -> None:
        self._messages += 1
        self._receive(message.topic, message.payload, message.retain)

    def _read_buffered(self, count: int) -> bytes:
        """Serve paho's reads from a buffer, since it asks for each packet in three or more pieces."""
        if self._place == len(self._unread):
            self._unread, self._place = self._read_socket(READ_BYTES), 0
        piece = self._unread[self._place : self._place + count]
        self._place += len(piece)
        return piece

    def _watch(self) -> None:
        if self._socket.fileno() >= 0:
            self._loop.add_reader(self._socket.fileno(), self._read)

    def _read(self) -> None:
        self._messages, self.heard_s = 0, time.monotonic()
        try:
            while self._paho.loop_read() == 0:
                self._read_plain_messages()
                if not self._has_more() or self._messages >= MOST_AT_ONCE:
                    break
        except Exception as error:
            if not self._failed.done():
                self._failed.set_exception(error)
            return
        if (second := int(time.monotonic())) != self._second:
            self._second, self._messages_this_second = second, self._messages_this_second // 2
        self._messages_this_second += self._messages
        if self._socket.fileno() < 0:
            return
        if self._has_more():
            self._loop.remove_reader(self._socket.fileno())
            self._loop.call_soon(self._resume)
        elif self._messages_this_second > BUSY_MESSAGES_PER_S:
            self._loop.remove_reader(self._socket.fileno())
            self._loop.call_later(GATHER_S, self._watch)

    def _read_plain_messages(self) -> None:
        """Parse the buffered QoS 0 messages ourselves, once paho has finished a packet.

        paho reads the first packet, so that it still sees that the broker is alive.
        """
        if getattr(self._paho, "_in_packet", {}).get("command") != _NO_COMMAND:
            return
        while self._messages < MOST_AT_ONCE and (found := unpacked(self._unread, self._place, self._properties)):
            topic, payload, retained, self._place = found
            self._messages += 1
            self._receive(topic, payload, retained)

    def _resume(self) -> None:
        self._watch()
        self._read()

    def _has_more(self) -> bool:
        """Whether bytes wait where the event loop cannot see them: in our buffer, or in that of TLS."""
        if self._socket.fileno() < 0:
            return False
        return self._place < len(self._unread) or (hasattr(self._socket, "pending") and self._socket.pending() > 0)
