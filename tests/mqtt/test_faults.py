"""A broker that is absent, killed or frozen; and a monitor that dies."""

import asyncio
import os
import re
import signal
import time

import psutil
import pytest

from monitor import read_intervals
from monitor.mqtt.broker import Broker
from monitor.mqtt.client import connect
from monitor.mqtt.outbox import MOST_EVENTS, MOST_READINGS, Outbox
from monitor.sources.simulator import DEMO, simulate
from tests.support import calm, cli, until, write_beats
from tests.support.mqtt import Mosquitto

HOST = "stress-monitor/_hosts/+/availability"


def test_an_absent_broker_stalls_nothing(broker, tmp_path):
    broker.kill()
    done = cli("replay", write_beats(tmp_path / "a.txt", calm(600)), "--speed", "max", "--mqtt", broker.url)
    assert len(done.stdout.splitlines()) == len(calm(600))
    assert "connection refused; is it running?" in done.stderr


@pytest.mark.parametrize("fault", ["absent at the start", "killed", "frozen"])
def test_beats_go_on_and_no_alert_event_is_lost(fault, closing, bluez, start, subscribe, tmp_path):
    broker, strap = closing(Mosquitto("allow_anonymous true\npersistence true")), bluez.add()
    # The broker keeps this subscription on disk, so the subscriber misses nothing by being late.
    heard = subscribe(broker.port, "stress-monitor/#", lasting_name="listener")
    broker.process.send_signal(signal.SIGUSR1)
    until((broker.folder / "mosquitto.db").exists)
    if fault == "absent at the start":
        broker.kill()
    live = start(
        "run",
        "--json",
        "--device",
        strap.address,
        "--mqtt",
        broker.url,
        env=os.environ | {"STRESS_MONITOR_STRAP_SILENCE_S": "300"},
    )
    rr_ms = simulate(DEMO * 2)[0]
    bluez.stream(strap, rr_ms[:100])
    if fault != "absent at the start":
        heard.until_last("+/default/availability", "online")
        broker.kill() if fault == "killed" else broker.process.send_signal(signal.SIGSTOP)
    bluez.stream(strap, rr_ms[100:])
    live.until(lambda: len(live.beats()) > len(rr_ms) - 4)
    assert len(read_intervals(next((tmp_path / "data/recordings").iterdir()))) == len(rr_ms)
    live.says("no answer" if fault == "frozen" else "connection refused")
    time.sleep(3.5)  # So that the readings go stale.

    broker.process.send_signal(signal.SIGCONT) if fault == "frozen" else broker.start()
    live.says(f"{broker.url}: connected")

    def events():
        return list({each["id"]: each for each in heard.json("+/+/event")}.values())

    live.until(lambda: len(events()) == 4)
    alerting = [each["alert"] for each in live.beats()]
    changes = [
        each["time"] for each, before in zip(live.beats()[1:], alerting, strict=False) if each["alert"] != before
    ]
    assert [(each["event"], each["time"]) for each in events()] == list(
        zip(["alert_started", "alert_ended"] * 2, changes, strict=True)
    )
    assert len(heard.json("+/+/state")) < len(rr_ms) * (1 if fault == "frozen" else 0.1)
    heard.until_last(HOST, "online")
    heard.until_last("+/default/availability", "online")
    live.stop()


def test_a_frozen_broker_leaks_no_socket_and_cannot_hold_up_shutdown(broker, heard, start, tmp_path):
    live = start("replay", write_beats(tmp_path / "a.txt", calm(3600)), "--speed", 20, "--mqtt", broker.url)
    heard.until_last(HOST, "online")
    broker.process.send_signal(signal.SIGSTOP)
    live.says("no answer")
    time.sleep(7)  # One more attempt times out.
    assert len(psutil.Process(live.process.pid).net_connections()) <= 1
    live.stop()


def test_sigkill_leaves_the_will(gateway, heard, send):
    live = gateway()
    send("alice", calm(10))
    heard.until_last("+/alice/availability", "online")
    live.stop(signal.SIGKILL)
    heard.until_last(HOST, "offline")
    assert heard.texts(HOST) == ["online", "offline"]


def test_a_late_will_is_contradicted(gateway, heard):
    gateway()
    heard.until_last(HOST, "online")
    host = next(each.topic for each in heard.messages if "_hosts" in each.topic)
    heard.publish(host, "offline", retain=True)
    until(lambda: len(heard.texts(HOST)) == 3)
    assert heard.texts(HOST) == ["online", "offline", "online"]


@pytest.mark.parametrize("reason", ["stopped", "disconnected"])
def test_an_alert_does_not_outlive_its_monitor_or_its_beats(reason, gateway, heard, send, stressed):
    live = gateway(env=os.environ | {"STRESS_MONITOR_GATEWAY_SILENCE_S": "2"})
    send("alice", stressed[:-1])
    send("alice", stressed[-1:])
    live.until(lambda: heard.json("+/alice/event"))
    if reason == "stopped":
        live.stop()
    live.until(lambda: len(heard.json("+/alice/event")) == 2 and not heard.json("+/alice/summary")[-1]["alert"])
    assert [(each["event"], each["reason"]) for each in heard.json("+/alice/event")] == [
        ("alert_started", None),
        ("alert_ended", reason),
    ]
    assert heard.texts("+/alice/availability")[-1] == "offline"


def test_the_outbox_is_bounded_and_keeps_the_newest():
    outbox = Outbox()
    for number in range(3 * MOST_READINGS):
        outbox.add_reading("state", b"%d" % number)
        outbox.retain(f"{number}/availability", b"online")
        outbox.release(f"{number}/availability")
    for number in range(MOST_EVENTS + 5):
        outbox.add_event("event", b"%d" % number)
    assert len(outbox) <= 2 * MOST_READINGS + MOST_EVENTS
    first = {message.topic: message.payload for message in reversed(outbox.next_batch())}
    assert (first["state"], first["event"]) == (b"%d" % (2 * MOST_READINGS), b"5")


@pytest.mark.parametrize("only", ["availability", None])
def test_a_message_that_is_restored_before_its_acknowledgement_is_sent_again(only):
    outbox = Outbox()
    outbox.retain("availability", b"online")
    in_flight = outbox.next_batch()
    outbox.restore(only)
    outbox.confirm(in_flight)
    again = outbox.next_batch()
    assert again == in_flight
    outbox.confirm(again)
    assert not outbox


def test_anothers_goodbye_does_not_leave_a_live_wearer_offline(start, broker, heard):
    start("demo", "--mqtt", broker.url, "--speed", 5)
    heard.until_last("+/replay/availability", "online")
    before = len(heard.texts("+/replay/availability"))
    heard.publish("stress-monitor/replay/availability", "offline", retain=True)
    until(lambda: "offline" in heard.texts("+/replay/availability")[before:])
    heard.until_last("+/replay/availability", "online")


def test_a_signal_to_the_whole_group_leaves_the_embedded_broker_to_say_goodbye(start, subscribe):
    live = start("demo", start_new_session=True)
    live.says("to listen")
    heard = subscribe(int(re.search(r"-p (\d+)", live.messages)[1]))
    heard.until_last(HOST, "online")
    os.killpg(live.process.pid, signal.SIGTERM)
    live.wait()
    heard.until_last(HOST, "offline")


def test_a_socket_that_closes_with_a_write_pending_raises_nothing_in_the_loop(broker):
    async def close_at_the_worst_moment():
        complaints = []
        asyncio.get_running_loop().set_exception_handler(lambda _, context: complaints.append(context))
        async with connect(Broker("127.0.0.1", broker.port)) as client:
            await client.publish("first", qos=1)
            client._client.publish("second")
            client.abandon()
            await asyncio.sleep(0.05)
        return complaints

    assert asyncio.run(close_at_the_worst_moment()) == []
