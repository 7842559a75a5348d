"""One attempt at a connection: aiomqtt, with deadlines of our own and failures in plain words."""

import asyncio
import contextlib
import logging
import math
import secrets
import socket
import threading
from collections.abc import AsyncIterator
from dataclasses import replace
from functools import cache
from typing import Any

import aiomqtt

from monitor.mqtt.broker import Broker

ANSWER_WITHIN_S = 5.0
LOOK_UP_WITHIN_S = 30.0
GOODBYE_WITHIN_S = 0.3
LIMITS_WITHIN_S = 1.0
LARGEST_PACKET_BYTES = 2048
KEEPALIVE_S = 10
MOST_INCOMING = 10_000
FAILURES = (aiomqtt.MqttError, OSError)  # OSError includes TimeoutError and TLS errors.

# The same for each attempt, so that the broker ends our previous connection.
_silent = logging.getLogger("mqtt")
_silent.disabled = True  # Failures are reported once, by `explain`.


@cache
def own_identifier() -> str:
    """Return the name by which this process is known to the broker, and to other monitors."""
    return f"stress-monitor-{secrets.token_hex(4)}"


class Client(aiomqtt.Client):
    """This is aiomqtt's client, patched to cope with a broker that fails.

    aiomqtt has no public hooks for these repairs. Each is skipped if the private names that it uses are gone.
    """

    abandoned = False
    refusals = 0  # How many messages at QoS 1 the broker refused. Only MQTT 5 reports that.
    limits: Any = None  # What an MQTT 5 broker said of itself on connecting.
    _room: asyncio.Semaphore | None = None
    loop: asyncio.AbstractEventLoop
    thread: threading.Thread

    def abandon(self) -> None:
        """Close the socket, which aiomqtt leaves open after a timeout; or close it as soon as it opens."""
        self.abandoned = True
        with contextlib.suppress(AttributeError):
            self._client._sock_close()
            if self._disconnected.done() and not self._disconnected.cancelled():
                self._disconnected.exception()  # Else asyncio complains that nobody looked at it.

    async def publish(self, topic: str, payload: Any = None, qos: int = 0, *more: Any, **named: Any) -> None:
        """Publish within the broker's Receive Maximum. paho ignores it, and a broker disconnects a client that does."""
        async with self._room if qos and self._room else contextlib.nullcontext():
            await super().publish(topic, payload, qos, *more, **named)

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        self.limits = properties
        if most := getattr(properties, "ReceiveMaximum", None):
            self._room = asyncio.Semaphore(most)
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_publish(self, client: Any, userdata: Any, mid: int, reason_code: Any, properties: Any) -> None:
        """Count the broker's refusals, which aiomqtt takes for acknowledgements."""
        self.refusals += reason_code.is_failure
        super()._on_publish(client, userdata, mid, reason_code, properties)

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        """Close the socket of an abandoned attempt, which would make the broker drop the newer connection.

        This is called in the connecting thread, before anything is sent.
        """
        if self.abandoned:
            sock.close()
            raise ConnectionAbortedError
        super()._on_socket_open(client, userdata, sock)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """Watch the socket in the loop's next turn, unless a dying broker has closed it by then."""
        schedule = self.loop.call_soon if threading.current_thread() is self.thread else self.loop.call_soon_threadsafe
        schedule(self._watch_if_needed, client, sock)

    def _watch_if_needed(self, client: Any, sock: socket.socket) -> None:
        if sock.fileno() >= 0 and client.want_write():
            self.loop.add_writer(sock.fileno(), client.loop_write)


@contextlib.asynccontextmanager
async def connect(broker: Broker, will: aiomqtt.Will | None = None) -> AsyncIterator[Client]:
    """Yield a connected client. Leaving by an exception drops the connection, so that the broker sends the will."""
    *others, last = await _addresses(broker)
    for address in others:  # A name often has an IPv6 address on which no broker listens.
        with contextlib.suppress(TimeoutError, _UnreachableError):
            client = await _connected(broker, address, will)
            break
    else:
        client = await _connected(broker, last, will)
    try:
        yield client
        with contextlib.suppress(*FAILURES):
            async with asyncio.timeout(GOODBYE_WITHIN_S):
                await client.__aexit__(None, None, None)
    finally:
        client.abandon()


class _UnreachableError(aiomqtt.MqttError):
    """Nothing at this address took the connection."""


async def _addresses(broker: Broker) -> list[str]:
    """Look up the broker's addresses, IPv4 first, with a deadline of its own: a .local name often takes 5 s."""
    try:
        async with asyncio.timeout(LOOK_UP_WITHIN_S):
            found = await asyncio.get_running_loop().getaddrinfo(broker.host, broker.port, type=socket.SOCK_STREAM)
    except (TimeoutError, socket.gaierror):
        raise aiomqtt.MqttError("its name cannot be looked up; check it, or give the address") from None
    numeric = socket.NI_NUMERICHOST | socket.NI_NUMERICSERV  # This keeps the zone of a link-local address.
    ipv4_first = sorted(found, key=lambda each: each[0] != socket.AF_INET)
    return list(dict.fromkeys(socket.getnameinfo(each[4], numeric)[0] for each in ipv4_first))


async def _connected(broker: Broker, address: str, will: aiomqtt.Will | None) -> Client:
    client = Client(
        address,
        broker.port,
        username=broker.username,
        password=broker.password,
        identifier=own_identifier(),
        protocol=aiomqtt.ProtocolVersion.V5 if broker.protocol == "5" else aiomqtt.ProtocolVersion.V311,
        tls_context=broker.tls,
        will=will,
        keepalive=KEEPALIVE_S,
        timeout=math.inf,  # aiomqtt's own timeouts can swallow a cancellation on Python 3.11.
        max_queued_incoming_messages=MOST_INCOMING,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_silent,
    )
    client.loop, client.thread = asyncio.get_running_loop(), threading.current_thread()
    try:
        async with asyncio.timeout(ANSWER_WITHIN_S):
            await client.__aenter__()
    except BaseException as error:
        client.abandon()
        if type(error) is aiomqtt.MqttError and "SSL" not in str(error):
            raise _UnreachableError(str(error)) from None
        raise
    return client


async def diagnose(error: BaseException, broker: Broker) -> str:
    """Explain a failure as `explain` does, but if it names no cause, check the limits that the broker states."""
    words = explain(error, broker)
    may_be_a_limit = isinstance(error, aiomqtt.MqttError | TimeoutError) and not isinstance(error, _UnreachableError)
    return (may_be_a_limit and "credentials" not in words and await broker_shortcoming(broker)) or words


async def broker_shortcoming(broker: Broker) -> str | None:
    """Describe a feature that we need and the broker refuses, or return None.

    Only MQTT 5 reports a broker's limits, so this connects with it whatever protocol is configured.
    """
    with contextlib.suppress(*FAILURES):
        async with asyncio.timeout(LIMITS_WITHIN_S), connect(replace(broker, protocol="5")) as client:
            return _shortcoming_in(client.limits)
    return None


def _shortcoming_in(limits: Any) -> str | None:
    if getattr(limits, "RetainAvailable", 1) == 0:
        return "it refuses retained messages, which availability needs; allow them (Mosquitto: retain_available)"
    if getattr(limits, "MaximumQoS", 1) == 0:
        return "it refuses QoS 1, which events need; allow it (Mosquitto: max_qos)"
    if (most_bytes := getattr(limits, "MaximumPacketSize", math.inf)) < LARGEST_PACKET_BYTES:
        return (
            f"it refuses packets of over {most_bytes} bytes, and ours have up to {LARGEST_PACKET_BYTES}; "
            "raise its packet size (Mosquitto: max_packet_size)"
        )
    return None


def explain(error: BaseException, broker: Broker) -> str:
    """Put a connection's failure in plain words, with the remedy where one is known."""
    text = f"{error} {error.__cause__ or ''}".strip()
    if "CERTIFICATE_VERIFY_FAILED" in text:
        why = text.partition("verify failed: ")[2].partition(" (")[0].rstrip(".")
        cure = (
            "check that mqtt.ca_file is the CA that signed it"
            if broker.has_own_ca
            else "set mqtt.ca_file for a private CA"
        )
        cure = "use the name that the certificate is made out to" if "mismatch" in why else cure
        return f"its TLS certificate is not trusted ({why}); {cure}"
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
