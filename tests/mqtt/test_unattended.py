"""What goes wrong at home while nobody looks: crashes, second monitors, and names that are slow to find."""

import asyncio
import json
import os
import random
import shutil
import signal
import socket
import time

import pytest

from monitor.mqtt import client as attempts
from monitor.mqtt.broker import Broker
from monitor.storage.outbox import OutboxFile
from tests.support import REPOSITORY, calm, cli, program_after, tense, until, write_beats
from tests.support.mqtt import Mosquitto

SAVES_EACH_CHANGE = "allow_anonymous true\npersistence true\nautosave_on_changes true\nautosave_interval 1"
GATEWAY = "--gateway", "stress-monitor/+/rr"


def retained(subscribe, broker):
    later = subscribe(broker.port, "stress-monitor/#")
    later.publish("stress-monitor/end", "end")
    later.until_last("stress-monitor/end", "end")
    return {each.topic.split("/")[1]: each.payload.decode() for each in later.messages if each.retain}


def test_a_name_that_takes_longer_to_look_up_than_a_broker_may_take_to_answer(broker, heard, start):
    slow = (
        "import socket, time\nreal = socket.getaddrinfo\n"
        "def slow(host, *rest, **options):\n"
        "    time.sleep(5.5 * (host == 'home.local'))\n"
        "    return real(host.replace('home.local', '127.0.0.1'), *rest, **options)\n"
        "socket.getaddrinfo = slow"
    )
    live = start("demo", "--mqtt", f"mqtt://home.local:{broker.port}", command=program_after(slow))
    heard.until_last("+/replay/availability", "online")
    assert "no answer" not in live.messages


def test_an_abandoned_attempt_does_not_unseat_the_one_after_it(broker, monkeypatch):
    real, delays_s = socket.create_connection, [0.0, 2.0]

    def late(*arguments, **options):
        time.sleep(delays_s.pop())
        return real(*arguments, **options)

    async def connect_twice():
        with pytest.raises(TimeoutError):
            async with attempts.connect(Broker("127.0.0.1", broker.port)):
                pass
        async with attempts.connect(Broker("127.0.0.1", broker.port)) as client:
            await client.subscribe("echo")
            await asyncio.sleep(2)
            await client.publish("echo", "still here")
            return (await anext(client.messages)).payload

    monkeypatch.setattr(socket, "create_connection", late)
    monkeypatch.setattr(attempts, "ANSWER_WITHIN_S", 1.0)
    assert asyncio.run(connect_twice()) == b"still here"


def test_without_iotcore_only_the_embedded_broker_is_missing(tmp_path):
    command = program_after("import sys; sys.modules['iotcore'] = None")
    rest = write_beats(tmp_path / "rest.txt", calm(30))
    for options, says_so in (((), True), (("--mqtt", "off"), False)):
        done = cli("replay", rest, "--speed", "max", *options, command=command)
        assert (len(done.stdout.splitlines()), "iotcore is not installed" in done.stderr) == (len(calm(30)), says_so)


def test_an_aiomqtt_without_the_private_names_still_carries_beats_both_ways(gateway, heard, send):
    hidden = (
        "from monitor.mqtt import connection\nreal = connection.Traffic\n"
        "class Public:\n"
        "    def __init__(self, client): self.publish, self.messages = client.publish, client.messages\n"
        "connection.Traffic = lambda client, *rest: real(Public(client), *rest)"
    )
    live = gateway("--clean", "none", command=program_after(hidden))
    send("alice", calm(100))
    live.until(lambda: sum(bool(each["rr_ms"]) for each in heard.json("+/alice/state")) == len(calm(100)))
    live.stop()


def test_a_replay_at_full_speed_waits_for_the_broker_and_loses_nothing(closing, subscribe, tmp_path):
    broker = closing(Mosquitto("allow_anonymous true\nmax_queued_messages 0"))
    heard, rr_ms = subscribe(broker.port, "+/+/state"), calm(20_000)
    done = cli("replay", write_beats(tmp_path / "long.txt", rr_ms), "--speed", "max", "--mqtt", broker.url)
    assert "not sent" not in done.stderr
    until(lambda: len(heard.messages) == len(rr_ms), lambda: len(heard.messages))


def test_a_pause_outlasts_a_crash_and_so_does_its_end(gateway, heard, send, tmp_path):
    profile = tmp_path / "data/profiles/alice.json"
    for command, status in (("pause", "warming_up"), ("resume", "paused"), (None, "warming_up")):
        live = gateway()
        send("alice", calm(10))
        assert {each["status"] for each in live.until(live.beats)} == {status}
        if command:
            heard.publish("stress-monitor/alice/command", command)
            wanted = command == "pause"
            until(
                lambda wanted=wanted: (
                    profile.exists() and json.loads(profile.read_text()).get("paused", False) == wanted
                )
            )
        live.stop(signal.SIGKILL)


def test_a_second_monitor_on_the_data_folder_is_refused(gateway, broker, bluez, start):
    first = start("run", "--json", "--mqtt", "off", "--device", f"alice={bluez.add().address}")
    first.until(first.readings)
    again = cli("run", "--mqtt", "off", "--device", f"alice={bluez.add().address}", code=1)
    assert "another stress-monitor is already monitoring alice" in again.stderr
    gateway()
    assert "already listening to these gateways" in cli("run", "--mqtt", broker.url, *GATEWAY, code=1).stderr


def test_a_second_monitor_elsewhere_is_warned_of_on_both_sides(gateway, send, tmp_path):
    here = gateway()
    send("alice", calm(5))
    here.until(here.beats)
    elsewhere = gateway("--data-dir", tmp_path / "other", topic="stress-monitor/alice/rr")
    assert "another monitor" not in here.messages
    send("alice", calm(5))
    here.says("alice: another monitor")
    elsewhere.says("alice: another monitor")


def test_commands_and_refused_beats_are_answered(gateway, heard, send, tmp_path):
    cli("calibrate", write_beats(tmp_path / "rest.txt", calm(120)), "--wearer", "alice")
    live = gateway(env=os.environ | {"STRESS_MONITOR_GATEWAY_WEARERS": "alice,Alice"})
    for name in ("alice", "Alice", "mallory"):
        send(name, calm(5))
    for command in ("pause", "explode", "set_baseline"):
        heard.publish("stress-monitor/alice/command", command)
    for payload in ("0.8", "beats", "beats"):
        heard.publish("stress-monitor/alice/rr", payload)
    live.until(lambda: len(heard.json("+/alice/reply")) >= 5)
    live.stop()
    answers = [(each["command"], each["ok"]) for each in heard.json("+/alice/reply")]
    assert answers == [("pause", True), (None, False), ("set_baseline", False), ("rr", False), ("rr", False)]
    assert "gateway.wearers" in heard.json("+/mallory/reply")[0]["message"]
    assert live.readings(wearer="mallory") == []
    assert "Alice is a new wearer, though alice is known" in live.messages


def test_an_event_that_waits_for_the_broker_outlives_the_process(broker, bluez, start, subscribe, stressed):
    strap = bluez.add()
    run = "run", "--json", "--device", strap.address, "--mqtt", broker.url
    broker.kill()
    live = start(*run)
    bluez.stream(strap, stressed)
    live.until(lambda: len(live.beats(alert=True)) > 1)
    live.stop(signal.SIGKILL)
    broker.start()
    heard = subscribe(broker.port)
    start(*run)
    until(lambda: len(heard.json("+/+/event")) == 2)
    story = [(each["event"], each["reason"]) for each in heard.json("+/+/event")]
    assert story == [("alert_started", None), ("alert_ended", "stopped")]


def test_an_outbox_of_version_1_opens_and_a_damaged_one_is_kept(tmp_path, caplog):
    file = OutboxFile(tmp_path, "owner")
    file.path.parent.mkdir()
    shutil.copy(REPOSITORY / "tests/samples/outbox-1.json", file.path)
    left = file.load()
    assert (len(left.events), list(left.alerts), left.wearers) == (1, ["alice"], ("alice", "bob"))
    file.path.write_text('{"version": 1, "eve')
    assert OutboxFile(tmp_path, "owner").load().events == ()
    assert (file.path.with_suffix(".unreadable").exists(), "cannot be read" in caplog.text) == (True, True)


@pytest.mark.parametrize("seed", [int(os.environ.get("CHAOS_SEED", "1"))])
def test_every_alert_ends_and_no_retained_topic_lies_whatever_is_killed(seed, closing, start, subscribe, tmp_path):
    chance, names = random.Random(seed), ("alice", "bob", "carol")
    broker = closing(Mosquitto(SAVES_EACH_CHANGE))
    heard = subscribe(broker.port, "stress-monitor/+/event", lasting_name="listener")
    for name in names:
        cli("calibrate", write_beats(tmp_path / "rest.txt", calm(120)), "--wearer", name)

    def launch():
        return start("run", "--json", "--mqtt", broker.url, *GATEWAY, "--config", tmp_path / "fixed.toml")

    def play_until(name, alert):
        """Beats that are sent while the monitor is away are lost, so they are sent until it shows the effect."""
        rr_ms, seen = (tense if alert else calm)(60).round().tolist(), len(live.lines)

        def has_effect():
            heard.client.publish(f"stress-monitor/{name}/rr", json.dumps(rr_ms))
            time.sleep(0.1)
            readings = map(json.loads, live.lines[seen:])
            return any((each["wearer"], each["status"], each["alert"]) == (name, "ok", alert) for each in readings)

        live.until(has_effect)

    (tmp_path / "fixed.toml").write_text("[engine]\nadaptive = false\n[gateway]\nmost_beats_per_s = 10000\n")
    live = launch()
    for victims in chance.sample([("monitor",), ("broker",), ("monitor", "broker"), ("broker", "monitor")] * 2, 8):
        first, second = chance.sample(names, 2)
        play_until(first, alert=chance.random() < 0.5)
        play_until(second, alert=True)
        for victim in victims:
            time.sleep(chance.random() / 20)
            live.stop(signal.SIGKILL) if victim == "monitor" else broker.kill()
        if "broker" in victims:
            broker.start()
        if "monitor" in victims:
            live = launch()

    play_until("alice", alert=False)
    live.stop(signal.SIGKILL)
    live = launch()
    play_until("alice", alert=False)
    truth = {"_hosts": "online", "alice": "online", "bob": "offline", "carol": "offline"}
    until(lambda: retained(subscribe, broker).items() <= truth.items(), lambda: retained(subscribe, broker))
    live.stop()
    assert set(retained(subscribe, broker).values()) == {"offline"}

    def stories():
        events = {each["id"]: each for each in heard.json("#")}.values()
        return [[each["event"] for each in events if each["wearer"] == name] for name in names]

    until(lambda: all(each == ["alert_started", "alert_ended"] * (len(each) // 2) for each in stories()), stories)
    assert sum(map(len, stories())) >= 12
