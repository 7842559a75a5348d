"""The turn of the day for thousands of wearers, against the same load just before midnight."""

import contextlib
import json
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks import table
from benchmarks.flood import flood
from benchmarks.mqtt import monitor_on
from tests.support import calm
from tests.support.mqtt import Mosquitto, Subscriber

WEARERS = 2500
LEAD_IN_BEATS = 390  # The turn costs most once the windows are full.
FILLED_AFTER_S = 130
SETTLED_AFTER_S, MIDNIGHT_AFTER_S = (
    21,
    39,
)  # Everyone starts again at once after the lead-in, which is a load of its own.
MESSAGES, EVERY_S = 30, 3  # A beat every three seconds, which a slow core can keep up with.


def _delays_s():
    """Return each reading's delay, and how many wearers have begun a second recording."""
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(contextlib.closing(Mosquitto("allow_anonymous true\nmax_queued_messages 0")))
        folder, filled_s = Path(stack.enter_context(tempfile.TemporaryDirectory())), time.monotonic() + FILLED_AFTER_S
        midnight = datetime.now(UTC) + timedelta(seconds=FILLED_AFTER_S + MIDNIGHT_AFTER_S)
        limits = {"STRESS_MONITOR_GATEWAY_MOST_WEARERS": str(WEARERS), "STRESS_MONITOR_GATEWAY_SILENCE_S": "600"}
        options = "--gateway", "stress-monitor/+/rr", "--data-dir", folder, "--clean", "none"
        monitor_on(stack, broker, *options, TZ=f"LOCAL+{midnight:%H:%M:%S}", **limits)
        rr_ms = calm(2 * LEAD_IN_BEATS, hr_bpm=60).round()[: LEAD_IN_BEATS + MESSAGES].tolist()
        sender = stack.enter_context(contextlib.closing(Subscriber(broker.port, "nothing")))
        for wearer in range(WEARERS):
            sender.publish(f"stress-monitor/w{wearer}/rr", json.dumps(rr_ms[:LEAD_IN_BEATS]))
            time.sleep(0.5 * FILLED_AFTER_S / WEARERS)
        time.sleep(filled_s - time.monotonic())
        sent_s, arrivals_s = flood(broker.port, WEARERS, rr_ms[LEAD_IN_BEATS:], EVERY_S)
        turned = len(list(folder.glob("recordings/*.csv"))) - WEARERS
        if any(len(each) != MESSAGES for each in arrivals_s):
            raise RuntimeError("readings were lost, or the monitor had not finished the lead-in")
        return np.array(arrivals_s) - sent_s, turned


def main(_data, _scratch):
    (delays_s, turned), first = _delays_s(), MIDNIGHT_AFTER_S // EVERY_S - 1
    found = {"Before midnight": delays_s[:, SETTLED_AFTER_S // EVERY_S : first], "From then on": delays_s[:, first:]}
    rows = ((name, *(f"{1000 * each:.0f}" for each in np.quantile(own, [0.5, 0.99, 1]))) for name, own in found.items())
    table((f"{WEARERS:,} wearers, of whom {turned:,} turned", "Median ms", "p99 ms", "Longest ms"), *rows)
