"""The broker that runs when none is named. It listens on this machine's loopback only."""

import signal
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager

import iotcore

from monitor.errors import RunError
from monitor.outputs.mqtt.broker import Broker

LOOPBACK = "127.0.0.1"
USUAL_PORT = 1883
LINGER_S = 0.2  # For the last messages to reach the subscribers.


@contextmanager
def embedded_broker() -> Iterator[Broker]:
    process = _start()
    try:
        yield Broker(LOOPBACK, process.port)
        time.sleep(LINGER_S)
    finally:
        process.stop(timeout=0.3)


def _start() -> iotcore.Broker:
    # The child inherits the ignored signal, so Ctrl-C leaves it up to carry our goodbye.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        try:
            return iotcore.Broker(port=USUAL_PORT, listen=LOOPBACK).start()
        except (OSError, RuntimeError):
            return iotcore.Broker(port=_free_port(), listen=LOOPBACK).start()
    except (OSError, RuntimeError) as error:
        raise RunError(f"the embedded broker did not start: {error}; --mqtt off does without") from None
    finally:
        signal.signal(signal.SIGINT, handler)


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])
