"""How soon `run` shows a strap's heart rate and scores its beats, with and without the compiled engine."""

import contextlib
import os
import time

from benchmarks import table
from tests.support import Running
from tests.support.bluez import BlueZ

BEATS_MS = [800.0, 830.0, 810.0, 790.0]


def _times_s(cache):
    """Return the seconds until the first heart rate and until the first beat's reading, and the beats lost."""
    with contextlib.closing(BlueZ()) as bluez:
        strap, began_s = bluez.add(), time.monotonic()
        environment = os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": bluez.address, "NUMBA_CACHE_DIR": str(cache)}
        command = ("run", "--json", "--mqtt", "off", "--device", strap.address)
        with contextlib.closing(Running(*command, env=environment)) as live:
            bluez.stream(strap, BEATS_MS)
            live.until(lambda: any(each["hr_bpm"] or each["rr_ms"] for each in live.readings()))
            shown_s, sent = time.monotonic() - began_s, len(BEATS_MS)
            while not live.beats():
                time.sleep(BEATS_MS[sent % 4] / 1000)
                bluez.stream(strap, [BEATS_MS[sent % 4]])
                sent += 1
            scored_s = time.monotonic() - began_s
            time.sleep(1)
            live.stop()
            return shown_s, scored_s, sent - len(live.beats())


def main(_data, scratch):
    found = {name: _times_s(scratch / "cache") for name in ("The first start", "A later start, the peer")}
    peer_s = found["A later start, the peer"][0]
    table(
        ("", "Seconds to a heart rate", "× the peer", "Seconds to the first full reading", "Beats lost"),
        *(
            (name, f"{shown_s:.1f}", f"{shown_s / peer_s:.1f}", f"{scored_s:.1f}", str(lost))
            for name, (shown_s, scored_s, lost) in found.items()
        ),
    )
