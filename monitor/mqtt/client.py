"""One attempt at a connection: aiomqtt, with deadlines of our own and failures in plain words."""

import asyncio
import contextlib
import logging
import math
import secrets
import socket
from collections.abc import AsyncIterator
from typing import Any

import aiomqtt

from monitor.mqtt.broker import Broker

ANSWER_WITHIN_S = 5.0
GOODBYE_WITHIN_S = 0.3
KEEPALIVE_S = 10
MOST_INCOMING = 10_000
FAILURES = (aiomqtt.MqttError, OSError)  # OSError includes TimeoutError and TLS errors.

# The same for each attempt, so that the broker ends the connection before.
_IDENTIFIER = f"stress-monitor-{secrets.token_hex(4)}"
_silent = logging.getLogger("mqtt")
_silent.disabled = True  # Failures are reported once, by `explain`.


class _Client(aiomqtt.Client):
    """Two repairs for a broker that fails, for which aiomqtt has no public hook."""

    def abandon(self) -> None:
        """After a timeout, aiomqtt leaves the socket open."""
        self._client._sock_close()
        if self._disconnected.done() and not self._disconnected.cancelled():
            self._disconnected.exception()  # Else asyncio complains that nobody looked at it.

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """The socket is watched a turn of the loop later, by when a dying broker may have closed it."""
        self._loop.call_soon_threadsafe(self._watch_if_open, sock)

    def _watch_if_open(self, sock: socket.socket) -> None:
        if sock.fileno() >= 0:
            self._loop.add_writer(sock.fileno(), self._write)

    def _write(self) -> None:
        try:
            self._client.loop_write()
        except Exception as error:
            if not self._disconnected.done():
                self._disconnected.set_exception(aiomqtt.MqttError(str(error)))


@contextlib.asynccontextmanager
async def connect(broker: Broker, will: aiomqtt.Will | None = None) -> AsyncIterator[aiomqtt.Client]:
    """Yield a connected client; leaving by an exception drops the connection, so that the broker sends the will."""
    client = _Client(
        broker.host,
        broker.port,
        username=broker.username,
        password=broker.password,
        identifier=_IDENTIFIER,
        protocol=aiomqtt.ProtocolVersion.V5 if broker.protocol == "5" else aiomqtt.ProtocolVersion.V311,
        tls_context=broker.tls,
        will=will,
        keepalive=KEEPALIVE_S,
        timeout=math.inf,  # aiomqtt's own timeouts can swallow a cancellation on Python 3.11.
        max_queued_incoming_messages=MOST_INCOMING,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_silent,
    )
    try:
        async with asyncio.timeout(ANSWER_WITHIN_S):
            await client.__aenter__()
        yield client
        with contextlib.suppress(*FAILURES):
            async with asyncio.timeout(GOODBYE_WITHIN_S):
                await client.__aexit__(None, None, None)
    finally:
        client.abandon()


def explain(error: BaseException, broker: Broker) -> str:
    """Put a connection's failure in plain words, with the remedy where one is known."""
    text = f"{error} {error.__cause__ or ''}".strip()
    if "CERTIFICATE_VERIFY_FAILED" in text:
        why = text.partition("verify failed: ")[2].partition(" (")[0].rstrip(".")
        return f"its TLS certificate is not trusted ({why}); set mqtt.ca_file for a private CA"
    if "Not authorized" in text or "Bad user name or password" in text:
        return "it refused the credentials; check the user name and password"
    if "Unsupported protocol version" in text:
        return f"it does not speak MQTT {broker.protocol}; set mqtt.protocol"
    if "Connection refused" in text:
        return "connection refused; is it running?"
    if isinstance(error, TimeoutError) or "timed out" in text:
        hint = "; does it want a client certificate?" if broker.tls else ""
        return f"no answer{hint}"
    if isinstance(error, aiomqtt.MqttCodeError) or "Disconnected" in text:
        return "the connection was lost"
    return f"TLS failed: {text}" if "SSL" in text else text
