"""Latency from packet to subscriber, a thousand wearers on one core, and ten days without a break."""

import contextlib
import json
import os
import signal
import time
from collections import defaultdict

import numpy as np
import psutil

from benchmarks import table
from monitor import Monitor
from tests.support import COMMAND, Running, calm, until
from tests.support.bluez import BlueZ, as_sent, packet
from tests.support.mqtt import Mosquitto, Subscriber

WEARERS = 1000
LOADED_S = 90
SOAK_DAYS = 10


def _releases(rr_ms):
    """For each beat, the number of the beat whose arrival makes cleaning release it."""
    monitor = Monitor()
    return np.array([number for number, each in enumerate(rr_ms) for _ in monitor.push(each)])


def _quantiles_ms(latencies_s):
    return [f"{1000 * each:.1f}" for each in np.quantile(latencies_s, [0.5, 0.99])]


def _monitor(stack, broker, *options, **variables):
    hosts = stack.enter_context(contextlib.closing(Subscriber(broker.port, "+/_hosts/+/availability")))
    quiet = ["sh", "-c", 'exec "$0" "$@" >/dev/null', COMMAND]
    running = Running("run", "--json", "--mqtt", broker.url, *options, command=quiet, env=os.environ | variables)
    stack.callback(running.close)
    hosts.until_last("#", "online")
    return running


def one_wearer(stack, broker):
    bluez = stack.enter_context(contextlib.closing(BlueZ()))
    strap, heard = (bluez.add(), stack.enter_context(contextlib.closing(Subscriber(broker.port, "+/+/state"))))
    live = _monitor(stack, broker, "--device", strap.address, DBUS_SYSTEM_BUS_ADDRESS=bluez.address)
    until(lambda: strap.notifying)
    rr_ms, sent_s, bare_s = as_sent(calm(900)), [], []
    for each in rr_ms:
        sent_s.append(time.monotonic())
        bluez.send(strap, packet(each))
        time.sleep(0.01)
        bare_s.append(time.monotonic())
        heard.client.publish("bare/broker/state", b"x" * 1200)
        time.sleep(0.01)
    ours = [
        each.timestamp for each in heard.messages if each.payload.startswith(b"{") and json.loads(each.payload)["rr_ms"]
    ]
    bare = [each.timestamp for each in heard.messages if each.topic.startswith("bare")]
    table(
        ("Path", "Median ms", "p99 ms"),
        ("Publisher to subscriber through Mosquitto, the peer", *_quantiles_ms(np.subtract(bare, bare_s))),
        (
            "BlueZ packet in to subscriber out, recording",
            *_quantiles_ms(ours - np.array(sent_s)[_releases(rr_ms)]),
        ),
    )

    # A frozen broker is the slowest case of stopping.
    broker.process.send_signal(signal.SIGSTOP)
    bluez.stream(strap, rr_ms)
    began_s = time.monotonic()
    live.stop()
    print(f"Shutdown with a frozen broker: {time.monotonic() - began_s:.2f} s.\n")


def many_wearers(stack, broker):
    heard = stack.enter_context(contextlib.closing(Subscriber(broker.port, "+/+/state")))
    sender = stack.enter_context(contextlib.closing(Subscriber(broker.port, "nothing")))
    live = _monitor(stack, broker, "--gateway", "stress-monitor/+/rr")
    process, (own_core, *others) = psutil.Process(live.process.pid), sorted(os.sched_getaffinity(0))
    for thread in process.threads():
        os.sched_setaffinity(thread.id, {own_core})
    broker_process = psutil.Process(broker.process.pid)
    broker_process.cpu_affinity(others or [own_core])
    rr_ms = calm(2 * LOADED_S, hr_bpm=60).round()[:LOADED_S].tolist()
    sent_s, began_s = np.zeros((WEARERS, LOADED_S)), time.monotonic()
    for second, each in enumerate(rr_ms):
        if second == LOADED_S - 30:
            process.cpu_percent()
        for wearer in range(WEARERS):
            time.sleep(max(began_s + second + wearer / WEARERS - time.monotonic(), 0))
            sent_s[wearer, second] = time.monotonic()
            sender.client.publish(f"stress-monitor/w{wearer}/rr", f'{{"rr_ms": {each}, "seq": {second}}}')
    busy_pct, megabytes, releases = (process.cpu_percent(), process.memory_info().rss / 1e6, _releases(rr_ms))
    time.sleep(3)
    arrivals_s = defaultdict(list)
    for message in heard.messages[:]:
        arrivals_s[int(message.topic.split("/")[1][1:])].append(message.timestamp)
    lost = WEARERS * len(releases) - sum(map(len, arrivals_s.values()))
    latencies_s = np.array(
        [each - sent_s[wearer, releases] for wearer, each in arrivals_s.items() if len(each) == len(releases)]
    )
    table(
        (f"{WEARERS:,} wearers, a beat a second each", "Median ms", "p99 ms"),
        (f"All {LOADED_S} s, with joining and discovery", *_quantiles_ms(latencies_s)),
        ("The last 30 s, all scored", *_quantiles_ms(latencies_s[:, -30:])),
    )
    print(f"Lost: {lost} of {WEARERS * len(releases):,}. Memory: {megabytes:.0f} MB. Core: {busy_pct:.0f} %.\n")


def soak(stack, broker, day_ms):
    heard = stack.enter_context(contextlib.closing(Subscriber(broker.port, "+/+/state")))
    live = _monitor(
        stack, broker, "--gateway", "stress-monitor/+/rr", STRESS_MONITOR_GATEWAY_MOST_BEATS_PER_S="1000000"
    )
    megabytes, number = [], 0
    for _ in range(SOAK_DAYS):
        for chunk in np.array_split(day_ms, 120):
            heard.messages.clear()
            heard.publish("stress-monitor/soak/rr", json.dumps({"rr_ms": chunk.tolist(), "seq": number}))
            number += 1
            until(lambda chunk=chunk: len(heard.messages) >= len(chunk) - 3)
        megabytes.append(f"{psutil.Process(live.process.pid).memory_info().rss / 1e6:.1f}")
    print(f"Soak of {SOAK_DAYS * len(day_ms):,} beats. MB after each day: {', '.join(megabytes)}.\n")


def main(data, _scratch):
    day_ms = np.loadtxt(data / "nsrdb/16265.txt").clip(max=60_000)
    for measure in (one_wearer, many_wearers, lambda *rig: soak(*rig, day_ms)):
        with contextlib.ExitStack() as stack:
            measure(stack, stack.enter_context(contextlib.closing(Mosquitto())))
