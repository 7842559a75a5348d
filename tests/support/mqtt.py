"""A real Mosquitto on loopback, and a subscriber that is not the product's own client."""

import shutil
import socket
import subprocess
import tempfile
import threading
from pathlib import Path

import paho.mqtt.client as paho

from tests.support import program, strict_json, until


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Mosquitto:
    def __init__(self, settings="allow_anonymous true", files=()):
        self._program = program("mosquitto")
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.folder = Path(tempfile.mkdtemp())
        self.folder.chmod(0o777)  # As root, Mosquitto drops its privileges.
        for file in files:
            Path(shutil.copy(file, self.folder)).chmod(0o644)
        (self.folder / "conf").write_text(f"set_tcp_nodelay true\nlistener {self.port} 127.0.0.1\n{settings}\n")
        self.start()

    def start(self):
        self.process = subprocess.Popen([self._program, "-c", "conf"], cwd=self.folder, stderr=subprocess.DEVNULL)
        until(self._listening)

    def _listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def kill(self):
        self.process.kill()
        self.process.wait()

    def close(self):
        self.kill()
        shutil.rmtree(self.folder)


class Subscriber:
    def __init__(self, port, topic="#", *, lasting_name="", prepare=lambda client: None):
        self.messages = []
        subscribed = threading.Event()
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, lasting_name, clean_session=not lasting_name)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _, __, message: self.messages.append(message)
        self.client.reconnect_delay_set(0.05, 0.1)
        prepare(self.client)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        until(subscribed.is_set)

    def texts(self, topic):
        return [each.payload.decode() for each in self.messages[:] if paho.topic_matches_sub(topic, each.topic)]

    def json(self, topic):
        return [strict_json(text) for text in self.texts(topic) if text]

    def until_last(self, topic, text):
        until(lambda: self.texts(topic)[-1:] == [text], lambda: f"{topic}: {self.texts(topic)}")

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish()

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
        self.client._reset_sockets()
