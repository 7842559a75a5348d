"""Clocks that a test sets: in its own process, or in a running monitor."""

import json
import mmap
import os
import signal
import time
from collections import Counter
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from monitor.sources.simulator import REST, TASK, simulate
from tests.support import PATIENCE_S, Running, analysed, cli, strict_json, until

# Only `monitor.session.clock` reads the wall clock and the steady one. Timeouts keep to real time.
_USE_CLOCKS = """
import mmap, time, types, monitor.session.clock
with open({path!r}, "r+b") as file:
    seconds = memoryview(mmap.mmap(file.fileno(), 16)).cast("d")
readers = dict(time=lambda: sum(seconds), clock_gettime=lambda _: seconds[0])
monitor.session.clock.time = types.SimpleNamespace(**vars(time) | readers)
"""
MILD = TASK._replace(hr_bpm=75, breathing_ms=24)


def lasting(phase, minutes):
    return phase._replace(seconds=60 * minutes)


def rest(minutes):
    return lasting(REST, minutes)


def task(minutes):
    return lasting(TASK, minutes)


class Clocks:
    """The steady clock, and how far the wall clock is ahead of it."""

    def __init__(self, seconds=None):
        self._seconds = seconds or [0.0, 0.0]
        self._seconds[0] = 1000.0

    def time(self):
        return sum(self._seconds)

    def clock_gettime(self, _=None):
        return self._seconds[0]

    monotonic = clock_gettime

    def __getattr__(self, name):
        return getattr(time, name)

    def set(self, local, zone):
        self._seconds[1] = datetime.fromisoformat(local).replace(tzinfo=ZoneInfo(zone)).timestamp() - self._seconds[0]

    def step(self, seconds):
        """The wall clock jumps, and no time passes."""
        self._seconds[1] += float(seconds)

    def wait(self, seconds):
        self._seconds[0] += float(seconds)


class ClockedMonitor:
    """`run` on a real broker, through hours in seconds."""

    def __init__(self, folder, broker, heard):
        self._path, self._broker, self._heard = folder / "clocks", broker, heard
        self._path.write_bytes(bytes(16))
        with self._path.open("r+b") as file:
            self.clocks = Clocks(memoryview(mmap.mmap(file.fileno(), 16)).cast("d"))
        self.recordings = folder / "data/recordings"
        self.zone, self.live, self.true_s, self._seq = "Europe/Berlin", None, [], 0
        self._read_bytes, self._recorded = Counter(), 0
        self.clocks.set("2026-03-14T09:00", self.zone)

    def start(self, *options):
        self._heard.messages.clear()
        self.live = Running(
            *("run", "--json", "--mqtt", self._broker.url, "--gateway", "stress-monitor/+/rr", *options),
            preparation=_USE_CLOCKS.format(path=str(self._path)),
            env=os.environ | {"TZ": self.zone, "STRESS_MONITOR_MQTT_SUMMARY_EVERY_S": "1"},
        )
        self.live.until(lambda: any(each.payload == b"online" and not each.retain for each in self._heard.messages))
        self._is_first = True

    def stop(self, how=signal.SIGTERM):
        """Return today's counts as they were last published."""
        self._heard.messages.clear()
        until(lambda: len(self._heard.json("+/ann/today")) > 1)  # The profile has been saved by then.
        self.live.stop(how)
        return self._heard.json("+/ann/today")[-1]

    def close(self):
        if self.live:
            self.live.close()

    def messages(self, *phases):
        """Yield each message when its last beat has just ended."""
        rr_ms = simulate(phases, seed=self._seq)[0].round()
        for some in np.array_split(rr_ms, len(rr_ms) // 10):
            self.true_s += list(self.clocks.time() + np.cumsum(some) / 1000)
            self.clocks.wait(some.sum() / 1000)
            self._seq += 1
            yield {"rr_ms": some.tolist(), "seq": self._seq}

    def send(self, *messages):
        """Publish at once, and wait until all are recorded."""
        for message in messages:
            self._heard.client.publish("stress-monitor/ann/rr", json.dumps(message))
        if self._is_first or len(messages) > 1:  # A burst is held until it is seen to have ended.
            time.sleep(1)
            self.clocks.wait(0.4)
        self._is_first, deadline_s = False, time.monotonic() + PATIENCE_S
        while self._recorded_beats() < len(self.true_s):  # `until` would take minutes over so many messages.
            assert time.monotonic() < deadline_s, self.live.messages
            time.sleep(0.002)

    def play(self, *phases):
        for message in self.messages(*phases):
            self.send(message)

    def _recorded_beats(self):
        for path in self.recordings.glob("*.csv"):
            with path.open("rb") as file:
                file.seek(self._read_bytes[path])
                added = file.read()
            added = added[: added.rfind(b"\n") + 1]  # A write shows page by page, so the last row may be partial.
            self._read_bytes[path] += len(added)
            self._recorded += added.count(b".0,,")
        return self._recorded

    def days(self, zone=None):
        done = cli("history", "--by", "day", "--json", **({"env": os.environ | {"TZ": zone}} if zone else {}))
        return [strict_json(line) for line in done.stdout.splitlines()]

    def agreed(self, how=signal.SIGTERM):
        """Stop, check that MQTT, `history` and `analyze` tell of one and the same day, and return it."""
        live, (day,) = self.stop(how), self.days()
        (record,) = analysed(day["date"])
        assert (live["date"], live["alerts"], record["alerts"]) == (day["date"], day["episodes"], day["episodes"])
        assert abs(record["high_s"] - day["high_s"]) < 0.001
        assert 0 <= day["high_s"] // 60 - live["high_minutes"] <= 1, (day, live)
        return day
