"""Many wearers' beats to a broker, and the times at which their readings come back.

It speaks MQTT 3.1.1 on a bare socket, since a client library would be slower than what is measured.
"""

import contextlib
import socket
import time

import numpy as np

from monitor.mqtt.packets import Message, packed

STEP_S, LINGER_S = 0.002, 4.0
CONNECT = b"\x10\x11\x00\x04MQTT\x04\x02\x00\x00\x00\x05flood"
SUBSCRIBE = b"\x82\x0e\x00\x01\x00\x09+/+/state\x00"


def _take_topics(unread):
    """Remove the whole packets from the buffer, and return the topics of those that are messages."""
    topics, place = [], 0
    while len(unread) - place >= 4:
        header = 3 if unread[place + 1] & 0x80 else 2
        end = place + header + (unread[place + 1] & 0x7F) + (unread[place + 2] << 7) * (header == 3)
        if end > len(unread):
            break
        if unread[place] >> 4 == 3:
            topics.append(unread[place + header + 2 : place + header + 2 + unread[place + header + 1]])
        place = end
    del unread[:place]
    return topics


def flood(port, wearers, rr_ms, every_s=1):
    """Return when each wearer's beats were due, and when their readings arrived."""
    arrivals_s, unread, sent = [[] for _ in range(wearers)], bytearray(), 0
    with socket.create_connection(("127.0.0.1", port)) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        link.sendall(CONNECT + SUBSCRIBE)
        began_s = time.monotonic() + 0.2
        while (passed_s := time.monotonic() - began_s) < every_s * len(rr_ms) + LINGER_S:
            due = [
                divmod(each, wearers)
                for each in range(sent, min(int(passed_s / every_s * wearers) + 1, wearers * len(rr_ms)))
            ]
            beats = (
                Message(f"stress-monitor/w{who}/rr", b'{"rr_ms":%a,"seq":%d}' % (rr_ms[at], at)) for at, who in due
            )
            link.sendall(b"".join(packed(each, b"") for each in beats))
            sent += len(due)
            with contextlib.suppress(BlockingIOError):
                unread += link.recv(1 << 22, socket.MSG_DONTWAIT)
            for topic in _take_topics(unread):
                arrivals_s[int(topic.split(b"/")[1][1:])].append(time.monotonic())
            time.sleep(STEP_S)
    due_s = began_s + every_s * (np.arange(len(rr_ms)) + np.arange(wearers)[:, None] / wearers)
    return due_s, [np.array(each) for each in arrivals_s]
