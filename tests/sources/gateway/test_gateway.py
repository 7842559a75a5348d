import itertools
import json
import os
import time

import numpy as np
import pytest

from monitor import read_intervals
from monitor.core.settings import GatewaySettings
from monitor.session.events import Beats, FakeIntervals, Gap, Leave, Outage
from monitor.sources.gateway.gateway import Gateway
from monitor.sources.gateway.sender import BURST_BEATS
from tests.support import calm, cli, replayed, until, write_beats
from tests.support.bluez import as_sent, packet
from tests.support.polar import ACC, acceleration_mg, h10, plain_frames


class Heard(list):
    def __call__(self, name, event):
        self.append((name, event))

    def story(self, wearer="alice"):
        """Intervals, and the kinds of the events that interrupt them."""
        told = [event for name, event in self if name == wearer and isinstance(event, Beats | Gap | Outage | Leave)]
        return [each for event in told for each in (event.rr_ms if isinstance(event, Beats) else [type(event)])]


@pytest.fixture
def events():
    return Heard()


def test_the_three_payloads(events):
    gateway = Gateway(GatewaySettings(), events)
    for payload in (b"812", b"[790, 801.5]", b'{"rr_ms": [800], "hr": 75}', b'{"rr_ms": 799}', b"[]"):
        gateway.receive("alice", payload, 0)
    assert (events.story(), gateway.refused) == ([812, 790, 801.5, 800, 799], {})


def test_a_loss_is_a_gap_a_duplicate_is_dropped_and_a_delay_is_neither(events):
    gateway = Gateway(GatewaySettings(), events)
    for now_s, seq, stream in (
        (0, 0, "a"),
        (1, 1, "a"),
        (1, 1, "a"),
        (3, 3, "a"),
        (3, 2, "a"),
        (9, 4, "a"),
        (10, 0, "b"),
    ):
        gateway.receive("alice", json.dumps({"rr_ms": 1000 + seq, "seq": seq, "stream": stream}).encode(), now_s)
    gateway.tick(11)
    assert events.story() == [1000, 1001, Gap, 1003, 1004, Gap, 1000]
    assert gateway.refused == {"duplicate": 2}


def test_input_beyond_the_limits_is_counted_and_harms_nobody_else(events):
    gateway = Gateway(GatewaySettings(most_wearers=2), events, strap_wearers=["local"])
    gateway.receive("alice", b"800", 0)
    for bad in (
        b"",
        b"NaN",
        b"-5",
        b"0",
        b"1e999",
        b"true",
        b'"800"',
        b"[[800]]",
        b"\xff",
        b"{}",
        b'{"packet": "zz"}',
        b'{"packet": "11"}',
        b'{"packet": "0040", "rr_ms": 800}',
        b'{"rr_ms": 800, "movement": -1}',
        b'{"x":' + b"[" * 9000,
    ):
        gateway.receive("bob", bad, 0)
    for name in ("..", "_hosts", ""):
        gateway.receive(name, b"800", 0)
    assert {name for name, _ in events} == {"alice"}
    gateway.receive("bob", b" " * 20_000, 0)
    gateway.receive("local", b"800", 0)
    for _ in range(BURST_BEATS + 7):
        gateway.receive("bob", b"800", 0)
    gateway.receive("carol", b"800", 0)
    gateway.receive("alice", b"810", 0.8)
    assert gateway.refused == {"malformed": 18, "too large": 1, "name in use": 1, "too fast": 7, "too many wearers": 1}
    assert events.story() == [800, 810]


def test_an_idle_wearer_is_disconnected_then_retired_and_makes_room(events):
    gateway = Gateway(GatewaySettings(most_wearers=1), events)
    gateway.receive("alice", b"800", 0)
    for now_s in (5, 9, 20, 601):
        gateway.tick(now_s)
    gateway.receive("bob", b"800", 602)
    assert (events.story(), events.story("bob")) == ([800, Outage, Leave], [800])


def test_two_monitors_split_the_wearers_and_each_gets_the_numbers_of_a_run_alone(gateway, heard, send, tmp_path):
    beats = {name: calm(400, seed).round() for seed, name in enumerate(("alice", "bob", "carol"))}
    first = gateway("--gateway", "stress-monitor/bob/rr", topic="stress-monitor/alice/rr")
    second = gateway(topic="stress-monitor/carol/rr")
    for offset in range(0, 450, 30):
        for name, rr_ms in beats.items():
            send(name, rr_ms[offset : offset + 30])
    until(lambda: len(first.beats()) + len(second.beats()) >= sum(map(len, beats.values())) - 9)
    first.stop()
    second.stop()
    assert [{each["wearer"] for each in live.readings()} for live in (first, second)] == [{"alice", "bob"}, {"carol"}]
    for name, rr_ms in beats.items():
        alone = replayed(write_beats(tmp_path / "alone.txt", rr_ms), "--wearer", name, "--data-dir", tmp_path / "none")
        assert [each | {"time": None} for each in heard.json(f"+/{name}/state") if each["rr_ms"]] == alone
        assert json.loads((tmp_path / f"data/profiles/{name}.json").read_text())["baseline"]["kind"] == "learned"


def test_a_forwarding_copy_feeds_a_scoring_one(gateway, heard, broker, bluez, start, tmp_path):
    central, strap, rr_ms = gateway(), bluez.add(polar=h10()), calm(100)
    edge = start(
        "run", "--json", "--forward", "--device", f"alice={strap.address}", "--mqtt", broker.url, "--no-record"
    )
    until(lambda: heard.texts("+/_hosts/+/availability").count("online") == 2)
    bluez.stream(strap, rr_ms[:50])
    until(lambda: ACC in strap.polar.running)
    bluez.drop(strap)
    until(lambda: strap.polar.requests.count("03 02") and ACC in strap.polar.running)
    time.sleep(1)
    bluez.send_frames(strap, *plain_frames(acceleration_mg(6, 7)))
    bluez.stream(strap, rr_ms[50:])
    central.until(lambda: len(central.beats()) > len(rr_ms) - 4)
    edge.stop()
    central.stop()
    assert [each["rr_ms"] for each in heard.json("+/alice/state") if each["rr_ms"]] == as_sent(rr_ms)
    assert central.beats()[-1]["rmssd_ms"] == edge.beats()[-1]["rmssd_ms"]
    assert (central.beats()[-1]["movement"], central.beats()[-1]["walking"]) == (pytest.approx(5, abs=0.2), False)


@pytest.mark.parametrize(
    "options",
    [
        ("--gateway", "stress-monitor/#"),
        ("--gateway", "stress-monitor/+/+"),
        ("--gateway", "$share/all/stress-monitor/+/rr"),
        ("--gateway", "a/+/rr", "--mqtt", "off"),
        ("--gateway", "stress-monitor/bob/state"),
        ("--gateway", "stress-monitor/+/rr", "--gateway", "+/alice/rr"),
        ("--forward",),
    ],
)
def test_a_role_that_cannot_work_is_refused(options):
    assert cli("run", *options, code=2).stderr.startswith(f"error: {options[0]}")


def test_numbered_messages_that_are_late_or_sent_again_change_no_beat(events):
    gateway = Gateway(GatewaySettings(), events)
    for now_s, seq in ((0, 0), (1, 1), (20, 1), (20, 2), (20, 3)):
        gateway.tick(now_s)
        gateway.receive("alice", json.dumps({"rr_ms": 1000 + seq, "seq": seq}).encode(), now_s)
    assert events.story() == [1000, 1001, Outage, 1002, 1003]


def test_messages_that_arrive_during_shutdown_bring_nobody_back(gateway, heard, tmp_path):
    live = gateway("--clean", "none")
    for number in itertools.count():
        heard.publish(f"stress-monitor/w{number % 20}/rr", "800")
        if number == 100:
            until(lambda: len({each["wearer"] for each in live.readings()}) == 20)
            live.process.terminate()
        if live.process.poll() is not None:
            break
    live.wait()
    assert len(list((tmp_path / "data/recordings").iterdir())) == 20
    assert {heard.texts(f"+/w{number}/availability")[-1] for number in range(20)} == {"offline"}


def test_a_pause_outlasts_retirement(gateway, heard, send):
    live = gateway(env=os.environ | {"STRESS_MONITOR_GATEWAY_RETIRE_AFTER_S": "2"})
    send("alice", calm(10))
    heard.publish("stress-monitor/alice/command", "pause")
    live.until(lambda: live.readings(status="paused") and live.readings()[-1]["status"] == "disconnected")
    before = len(live.beats())
    send("alice", calm(70))
    live.until(lambda: len(live.beats()) > before + 70)
    assert {each["status"] for each in live.beats()[before:]} == {"paused"}


def test_a_moved_recording_is_followed_by_a_new_one(gateway, send, tmp_path):
    live, folder = gateway("--clean", "none"), tmp_path / "data/recordings"
    send("alice", [800, 801])
    live.until(live.beats)
    next(folder.iterdir()).rename(tmp_path / "moved.csv")
    send("alice", [802, 803])
    live.until(lambda: len(live.beats()) == 4)
    assert read_intervals(next(folder.iterdir())).rr_ms.tolist() == [802, 803]


def publish(gateway, now_s, **fields):
    gateway.tick(now_s)
    gateway.receive("alice", json.dumps(fields).encode(), now_s)


def test_raw_packets_pass_the_checks_of_a_local_strap(events):
    gateway = Gateway(GatewaySettings(), events)
    for second, data in enumerate(("10 43 72 03 8a 03", "163C1104", "14:00")):
        publish(gateway, second, packet=data)
    assert events.story() == [861.328125, 884.765625, 1016.6015625, Outage]
    for second in range(3, 40):
        publish(gateway, second, packet=packet(60_000 / (60 + second % 2), hr_bpm=60 + second % 2).hex())
    assert [event.found for _, event in events if isinstance(event, FakeIntervals)] == [True]


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize("identity", [("seq", "stream"), ("stream",), ("seq",)], ids="+".join)
def test_a_wearer_who_walks_from_one_gateway_to_another_is_counted_once(events, identity, raw):
    rr_ms, random, messages = as_sent(calm(90, hr_bpm=60)), np.random.default_rng(0), []
    rr_ms[41] = rr_ms[40]
    for stream, first_seq, heard in (("study", 5000, range(60)), ("kitchen", 0, range(20, len(rr_ms)))):
        for seq, beat in enumerate(heard, first_seq):
            fields = {"packet": packet(rr_ms[beat]).hex()} if raw else {"rr_ms": rr_ms[beat]}
            fields |= {name: {"seq": seq, "stream": stream}[name] for name in identity}
            messages.append((sum(rr_ms[:beat]) / 1000 + random.uniform(0, 0.2), fields))
    gateway = Gateway(GatewaySettings(), events)
    for now_s, fields in sorted(messages, key=lambda each: each[0]):
        publish(gateway, now_s, **fields)
    assert [each for each in events.story() if each is not Gap] == rr_ms
    assert events.story().count(Gap) <= 1


def test_two_gateways_that_give_no_sign_of_themselves_are_found_out_by_the_clock(events):
    gateway, rr_ms = Gateway(GatewaySettings(), events), calm(60).tolist()
    for end_s, each in zip(np.cumsum(rr_ms) / 1000, rr_ms, strict=True):
        for delay_s in (0, 0.05):
            publish(gateway, end_s + delay_s, rr_ms=each)
    assert events.story()[-50:] == rr_ms[-50:]


@pytest.mark.parametrize("sent_before", [1, 2, 30])
def test_a_gateway_that_counts_from_0_again_loses_no_beat(events, sent_before):
    gateway = Gateway(GatewaySettings(), events)
    for second, seq in enumerate([*range(sent_before), 0, 1, 2, 3]):
        publish(gateway, second, rr_ms=1000 + second, seq=seq)
    assert [each for each in events.story() if each is not Gap] == [1000 + each for each in range(sent_before + 4)]


def test_movement_holds_for_a_few_seconds_and_then_is_unknown(events):
    gateway = Gateway(GatewaySettings(), events)
    publish(gateway, 0, rr_ms=1000, movement=4.5, walking=False)
    publish(gateway, 0.5, walking=True)
    for second in range(1, 14):
        publish(gateway, second, rr_ms=1000 + second)
    motion = [event.signals for _, event in events if isinstance(event, Beats)]
    assert (motion[0], motion[1], motion[-1]) == ((4.5, False), (4.5, True), (None, None))


def test_intervals_in_seconds_are_refused_as_such(events, caplog):
    Gateway(GatewaySettings(), events).receive("alice", b"[0.812, 0.79]", 0)
    assert (events, "look like seconds" in caplog.text) == ([], True)
