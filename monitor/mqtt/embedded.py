"""The broker that runs when none is named. It listens on this machine's loopback only."""

import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from monitor.core.errors import RunError
from monitor.mqtt.broker import Broker

LOOPBACK = "127.0.0.1"
USUAL_PORT = 1883
MISSING = "there is no embedded broker here, since iotcore is not installed; name a broker with --mqtt"
LINGER_S = 0.3  # For the last messages to reach the subscribers.


def has_embedded_broker() -> bool:
    """Whether iotcore is installed. It has no wheel for some platforms, and is left out there."""
    return find_spec("iotcore") is not None


@contextmanager
def embedded_broker() -> Iterator[Broker]:
    """Run a broker on the loopback for the length of the block, on port 1883 or else a free one."""
    try:
        with _signals_blocked():
            process = _start()
    except (ImportError, OSError, RuntimeError) as error:
        raise RunError(f"the embedded broker did not start: {error}; --mqtt off does without") from None
    try:
        yield Broker(LOOPBACK, process.port)
    finally:
        process.stop(timeout=LINGER_S)  # SIGTERM is blocked in it, so it runs until the timeout.


@contextmanager
def _signals_blocked() -> Iterator[None]:
    """Block the stop signals while the broker starts.

    The child inherits the block, so it outlives a signal to the whole group and can still carry our `offline`.
    """
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start() -> Any:
    import iotcore

    try:
        return iotcore.Broker(port=USUAL_PORT, listen=LOOPBACK).start()
    except (OSError, RuntimeError):
        return iotcore.Broker(port=_free_port(), listen=LOOPBACK).start()


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])
