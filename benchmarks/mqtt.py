"""Latency from packet to subscriber, thousands of wearers on one core, and ten days without a break."""

import contextlib
import json
import os
import signal
import sys
import tempfile
import time
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks import table
from benchmarks.flood import flood
from monitor import Monitor
from tests.support import COMMAND, Running, calm, until
from tests.support.bluez import BlueZ, as_sent, packet
from tests.support.mqtt import Mosquitto, Subscriber

LOADED_S = 90
SOAK_DAYS = 10


def releases(rr_ms):
    """For each beat, the number of the beat whose arrival makes cleaning release it."""
    monitor = Monitor()
    return np.array([number for number, each in enumerate(rr_ms) for _ in monitor.push(each)])


def _quantiles_ms(latencies_s):
    return [f"{1000 * each:.1f}" for each in np.quantile(latencies_s, [0.5, 0.99])]


def monitor_on(stack, broker, *options, **variables):
    hosts = stack.enter_context(contextlib.closing(Subscriber(broker.port, "+/_hosts/+/availability")))
    quiet = ["sh", "-c", 'exec "$0" "$@" >/dev/null', COMMAND]
    running = Running("run", "--json", "--mqtt", broker.url, *options, command=quiet, env=os.environ | variables)
    stack.callback(running.close)
    hosts.until_last("#", "online")
    return running


def one_wearer(stack, broker):
    bluez = stack.enter_context(contextlib.closing(BlueZ()))
    strap, heard = (bluez.add(), stack.enter_context(contextlib.closing(Subscriber(broker.port, "+/+/state"))))
    live = monitor_on(stack, broker, "--device", strap.address, DBUS_SYSTEM_BUS_ADDRESS=bluez.address)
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
            *_quantiles_ms(ours - np.array(sent_s)[releases(rr_ms)]),
        ),
    )

    # A frozen broker is the slowest case of stopping.
    broker.process.send_signal(signal.SIGSTOP)
    bluez.stream(strap, rr_ms)
    began_s = time.monotonic()
    live.stop()
    print(f"Shutdown with a frozen broker: {time.monotonic() - began_s:.2f} s.\n")


# The peer: the least that a program can do with aiomqtt for each beat.
RELAY = """
import asyncio, sys, aiomqtt
async def relay():
    async with aiomqtt.Client("127.0.0.1", int(sys.argv[1])) as client:
        await client.subscribe("stress-monitor/+/rr")
        await client.publish("stress-monitor/_hosts/relay/availability", "online", retain=True)
        async for message in client.messages:
            await client.publish(message.topic.value[:-2] + "state", b"x" * 1000)
asyncio.run(relay())
"""


class Load(NamedTuple):
    cpu_us: float  # A beat, with joining and discovery.
    latencies_s: np.ndarray
    lost: int
    megabytes: float


def under_load(wearers, *, relay=False, **variables):
    """Each wearer sends a beat a second, and all join in the first. The program has one core, and the rig the rest."""
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(contextlib.closing(Mosquitto("allow_anonymous true\nmax_queued_messages 0")))
        live = _relay(stack, broker) if relay else _scoring_gateways(stack, broker, wearers, **variables)
        process, cores = psutil.Process(live.process.pid), sorted(os.sched_getaffinity(0))
        for thread in process.threads():
            os.sched_setaffinity(thread.id, cores[:1])
        psutil.Process(broker.process.pid).cpu_affinity(cores[1:] or cores)
        os.sched_setaffinity(0, cores[1:] or cores)
        stack.callback(os.sched_setaffinity, 0, cores)
        rr_ms, used_s = calm(2 * LOADED_S, hr_bpm=60).round()[:LOADED_S].tolist(), sum(process.cpu_times()[:2])
        sent_s, arrivals_s = flood(broker.port, wearers, rr_ms)
        used_s = sum(process.cpu_times()[:2]) - used_s
        due = np.arange(LOADED_S) if relay else releases(rr_ms)
        # After the beats, a monitor also says of each wearer that they have gone quiet.
        latencies_s = [each[: len(due)] - sent_s[wearer, due[: len(each)]] for wearer, each in enumerate(arrivals_s)]
        lost = wearers * len(due) - sum(map(len, latencies_s))
        return Load(1e6 * used_s / sent_s.size, np.concatenate(latencies_s), lost, process.memory_info().rss / 1e6)


def _relay(stack, broker):
    hosts = stack.enter_context(contextlib.closing(Subscriber(broker.port, "+/_hosts/+/availability")))
    running = stack.enter_context(contextlib.closing(Running(broker.port, command=[sys.executable, "-c", RELAY])))
    hosts.until_last("#", "online")
    return running


def _scoring_gateways(stack, broker, wearers, **variables):
    options = "--gateway", "stress-monitor/+/rr", "--data-dir", stack.enter_context(tempfile.TemporaryDirectory())
    return monitor_on(stack, broker, *options, STRESS_MONITOR_GATEWAY_MOST_WEARERS=str(wearers), **variables)


def many_wearers(*_):
    loads = {"A bare aiomqtt relay, 500 wearers": under_load(500, relay=True)}
    loads |= {f"The monitor, {wearers:,} wearers": under_load(wearers) for wearers in (500, 1500, 2500)}
    peer_us = next(iter(loads.values())).cpu_us
    table(
        ("", "CPU µs a beat", "× the relay", "Median ms", "p99 ms", "Lost or still on their way", "MB"),
        *(
            (
                name,
                f"{each.cpu_us:.0f}",
                f"{each.cpu_us / peer_us:.2f}",
                *_quantiles_ms(each.latencies_s),
                str(each.lost),
                f"{each.megabytes:.0f}",
            )
            for name, each in loads.items()
        ),
    )


def soak(stack, broker, day_ms):
    heard = stack.enter_context(contextlib.closing(Subscriber(broker.port, "+/+/state")))
    live = monitor_on(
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
