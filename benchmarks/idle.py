"""What it costs to leave the monitor running: one strap with acceleration, recording, the embedded broker."""

import contextlib
import os
import time

import psutil

from benchmarks import table
from tests.support import calm, until
from tests.support.bluez import BlueZ, packet
from tests.support.polar import ACC, acceleration_mg, h10, plain_frames
from tests.support.terminal import Terminal

MEASURED_S = 30


def _cpu_pct(*options, **size):
    with contextlib.closing(BlueZ()) as bluez:
        os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = bluez.address
        strap = bluez.add(polar=h10())
        with contextlib.closing(Terminal("run", "--device", strap.address, *options, **size)) as terminal:
            bluez.stream(strap, calm(3600))  # Fills the window and the trend.
            until(lambda: ACC in strap.polar.running)
            time.sleep(4)
            family = psutil.Process(int(terminal.tmux("display", "-p", "#{pane_pid}"))).children(recursive=True)
            began_s, used_s = time.monotonic(), sum(sum(each.cpu_times()[:2]) for each in family)
            frames = plain_frames(acceleration_mg(2 * MEASURED_S, 7))
            for rr_ms, frame in zip(calm(MEASURED_S), frames, strict=False):  # More frames than a sensor sends.
                time.sleep(rr_ms / 1000)
                bluez.send(strap, packet(rr_ms))
                bluez.send_frames(strap, frame)
            return 100 * (sum(sum(each.cpu_times()[:2]) for each in family) - used_s) / (time.monotonic() - began_s)


def main(_data, _scratch):
    peer_pct = _cpu_pct("--json")
    found = {
        "`--json`, the peer": peer_pct,
        "Dashboard, 80×24": _cpu_pct(),
        "Dashboard, 160×48": _cpu_pct(width=160, height=48),
    }
    table(
        ("Output", "% of a core", "× the peer"),
        *((name, f"{pct:.1f}", f"{pct / peer_pct:.1f}") for name, pct in found.items()),
    )
