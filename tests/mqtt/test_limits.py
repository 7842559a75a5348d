"""Brokers that take less than we would send."""

import contextlib
import os
import socket
import threading

import pytest

from tests.support import calm, cli, until
from tests.support.mqtt import Mosquitto

PUBLISH, PUBACK = 3, 4


def packets(connection):
    with connection.makefile("rb") as stream:
        while packet := stream.read(1):
            length, shift = 0, 0
            while (packet := packet + stream.read(1))[-1] & 0x80:
                length, shift = length | (packet[-1] & 0x7F) << shift, shift + 7
            yield packet + stream.read(length | packet[-1] << shift)


class Counting:
    """A proxy that notes the most messages at QoS 1 that were ever on their way, since Mosquitto is lax."""

    def __init__(self, broker):
        self._server, self._broker = socket.create_server(("127.0.0.1", 0)), broker
        self.url, self.most, self._open = f"mqtt://127.0.0.1:{self._server.getsockname()[1]}", 0, []
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with (
            contextlib.suppress(OSError),
            self._server.accept()[0] as near,
            socket.create_connection(("127.0.0.1", self._broker.port)) as far,
        ):
            threading.Thread(target=self._relay, args=(far, near, PUBACK), daemon=True).start()
            self._relay(near, far, PUBLISH)

    def _relay(self, source, sink, counted):
        with contextlib.suppress(OSError, ValueError):
            for packet in packets(source):
                if packet[0] >> 4 == counted == PUBLISH and packet[0] & 6:
                    self._open.append(packet)
                    self.most = max(self.most, len(self._open))
                elif packet[0] >> 4 == counted == PUBACK:
                    # As a broker on another machine would, and longer until a busy monitor has filled every place.
                    threading.Event().wait(0.01 if self.most >= 3 else 0.3)
                    self._open.pop()
                sink.sendall(packet)

    def close(self):
        self._server.close()


def test_a_receive_maximum_is_kept_to(closing, start, subscribe):
    broker = closing(Mosquitto("allow_anonymous true\nmax_inflight_messages 3"))
    proxy, heard = closing(Counting(broker)), subscribe(broker.port)
    env = os.environ | {"STRESS_MONITOR_MQTT_PROTOCOL": "5"}
    start("run", "--json", "--mqtt", proxy.url, "--gateway", "stress-monitor/+/rr", env=env)
    heard.until_last("+/_hosts/+/availability", "online")
    for number in range(20):
        heard.publish(f"stress-monitor/w{number}/rr", str(calm(5).round().tolist()))
    until(lambda: heard.texts("+/+/availability").count("online") >= 20)
    assert proxy.most == 3


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("retain_available false", "retained messages"),
        ("max_qos 0", "QoS 1"),
        ("max_packet_size 400", "packets of over 400"),
    ],
)
def test_what_a_broker_refuses_is_named(closing, start, limit, cause, protocol):
    broker = closing(Mosquitto(f"allow_anonymous true\n{limit}"))
    env = os.environ | {"STRESS_MONITOR_MQTT_PROTOCOL": protocol}
    start("demo", "--json", "--mqtt", broker.url, env=env).says(f"it refuses {cause}")
    assert f"it refuses {cause}" in cli("doctor", "--mqtt", broker.url, code=1, env=env).stdout
