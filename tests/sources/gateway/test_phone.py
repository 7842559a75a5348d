"""Polar Recorder as a gateway."""

import itertools
import json
import struct
import time

import numpy as np
import pytest

from monitor import read_intervals
from monitor.core.motion import SOURCE, MotionMeter
from monitor.core.settings import GatewaySettings, Settings, StrapSettings
from monitor.session.clock import steady_s
from monitor.session.events import Gap, MovementSource
from monitor.session.output import Output
from monitor.session.session import Session
from monitor.session.wearer import Wearer
from monitor.sources.gateway.gateway import Gateway
from monitor.sources.strap.packet_stream import PacketStream
from tests.support import analysed, calm, cli, phone, strict_json, until

EVERYTHING = "polar_recorder/+/+"


class Heard(Output):
    def __init__(self):
        self.readings, self.events = [], []
        self.session = Session(lambda name: Wearer(name, Settings()))
        self.session.outputs.append(self)

    def on_event(self, wearer, event):
        self.events.append(event)

    def on_reading(self, wearer, reading):
        self.readings.append(reading)

    def from_phone(self, messages, names=()):
        self.gateway = Gateway(GatewaySettings(names=names), self.session.feed)
        for each in messages:
            self.gateway.receive(
                "",
                each if isinstance(each, bytes) else json.dumps(each).encode(),
                steady_s(),
                phone.topic_of(messages[0] if isinstance(each, bytes) else each),
            )
        self.gateway.tick(steady_s() + 1)
        self.beats = [each for each in self.readings if each.rr_ms]
        self.gaps_s = [each.seconds for each in self.events if isinstance(each, Gap)]
        return self

    def from_strap(self, messages):
        """The same packets and frames, as the link to a local strap hands them on."""
        stream, meter = PacketStream("alice", StrapSettings(rr_unit="ms")), MotionMeter(phone.RATE_HZ)
        self.session.feed("alice", MovementSource(f"{SOURCE}, chest"))
        for each in messages:
            at_s, (first, *_) = each["phoneTimestamp"] / 1000, each["data"]
            events = stream.tick(at_s)
            if each["dataType"] == "ACC":
                meter.take([(sample["x"], sample["y"], sample["z"]) for sample in each["data"]], at_s)
            else:
                packet = struct.pack(
                    f"<BB{len(first['rrsMs'])}H", 0x16 if first["contactStatus"] else 0x14, first["hr"], *first["rrsMs"]
                )
                events += stream.receive(packet, at_s, meter.motion(at_s))
            for event in events:
                self.session.feed("alice", event)
        return self


def runs(readings):
    return [
        (key, len(list(group)))
        for key, group in itertools.groupby(readings, lambda each: (each["status"], each["alert"]))
    ]


def test_an_hour_of_office_beats_through_mosquitto_is_as_from_a_local_strap(shared, gateway, heard):
    office = read_intervals(shared / "data/office/t003.csv.gz")
    rr_ms, start_s = office.rr_ms[office.time_s > office.time_s[-1] - 3600].round(), round(time.time()) - 3620
    sitting, walking = (
        np.loadtxt(next(shared.glob(f"data/torso/*_{each}.csv.gz")), delimiter=",", skiprows=1)[:, 1:]
        for each in ("sitting", "walking")
    )
    torso = np.concatenate([walking if place == 3 else sitting for place in range(12)])
    packets = [each for second, each in enumerate(phone.beats(start_s, rr_ms)) if not 600 <= second < 640]
    for each in packets[1500:1520]:
        each["data"][0] |= {"contactStatus": False, "rrsMs": []}
    messages = phone.in_order(packets, phone.acceleration(start_s, torso))
    local = [strict_json(each.to_json()) for each in Heard().from_strap(messages).readings]

    live = gateway("--gateway-wearer", f"alice={phone.SENSOR}", topic=EVERYTHING)
    heard.client.unsubscribe("#")
    heard.client.subscribe("stress-monitor/+/event", 1)
    noise = [phone.batch(start_s, "ECG", [{"voltage": 1}] * 9000), phone.batch(start_s, "LOG", [{"message": "hello"}])]
    for number, each in enumerate([*noise, *messages]):
        heard.client.publish(phone.topic_of(each), json.dumps(each), 1)
        if number % 200 == 199:  # Mosquitto drops what lies over 1,000 messages ahead.
            due_s = each["phoneTimestamp"] / 1000 - start_s - 200
            live.until(lambda due_s=due_s: live.lines and strict_json(live.lines[-1])["elapsed_s"] > due_s)
    live.until(lambda: len(live.lines) >= len(local))
    live.stop()
    got = live.readings(wearer="alice")[: len(local)]
    assert runs(got) == runs(local)
    assert {"ok", "activity", "no_contact"} <= {each["status"] for each in got}
    assert [(each["score_fast"], each["movement"]) for each in got] == [
        (each["score_fast"], each["movement"]) for each in local
    ]
    episodes = sum(b["alert"] and not (a["alert"] or b["repeat"]) for a, b in itertools.pairwise(local))
    told = [each for each in heard.json("+/+/event") if each["event"] == "alert_started" and not each["repeat"]]
    (recorded,) = analysed("latest")
    assert (len(told), recorded["alerts"], episodes > 0, "warning" in live.messages) == (
        episodes,
        episodes,
        True,
        False,
    )
    assert abs(time.mktime(time.strptime(recorded["time"][:19], "%Y-%m-%dT%H:%M:%S")) - start_s) < 3


def test_events_become_markers_and_an_edit_replaces_its_marker(gateway, heard):
    live, now_s = (
        gateway("--gateway-wearer", f"alice={phone.SENSOR.lower()}", topic=f"polar_recorder/+/{phone.SENSOR}"),
        time.time(),
    )
    early, late = np.array_split(phone.beats(now_s - 301, calm(300).round()), [200])
    for each in (
        *early,
        phone.event(now_s - 100, 1, "Event 1"),
        *late,
        phone.event(now_s, 2, "Event 2"),
        phone.event(now_s + 0.1, 1, "stairs", now_s - 100),
        phone.event(now_s + 0.2, 2, "call", now_s),
        *phone.beats(now_s, calm(2).round()),
    ):
        heard.publish(phone.topic_of(each), json.dumps(each))
    until(lambda: len(heard.json("+/alice/event")) == 4)
    live.stop()
    segments = analysed("latest", "--segments")[2:]
    assert [(each["segment"], each["from_s"]) for each in segments] == [
        ("stairs", pytest.approx(200, abs=3)),
        ("call", pytest.approx(300, abs=3)),
    ]


def test_copies_are_dropped_a_loss_is_a_gap_and_a_bad_message_harms_nothing():
    rr_ms = calm(200).round()
    packets = phone.beats(time.time() - 5000, rr_ms)
    broken = [
        json.dumps(packets[0] | change).encode()
        for change in ({"data": [{"rrsMs": [-1]}]}, {"phoneTimestamp": "x"}, {"data": 3})
    ]
    heard = Heard().from_phone([*packets[:50], *packets[30:100], *packets[120:], *broken])
    lost_ms = [each for packet in packets[100:120] for each in packet["data"][0]["rrsMs"]]
    assert (len(heard.beats), heard.gaps_s) == (
        pytest.approx(len(rr_ms) - len(lost_ms), abs=3),
        [pytest.approx(20, abs=1.5)],
    )
    assert (dict(heard.gateway.refused), heard.beats[0].wearer) == ({"duplicate": 20, "malformed": 3}, phone.SENSOR)


def test_a_phone_whose_clock_is_wrong_or_is_set_back_loses_no_beat(caplog):
    rr_ms = calm(100).round()
    heard = Heard().from_phone([*phone.beats(time.time() + 7200, rr_ms), *phone.beats(time.time() - 101, rr_ms)])
    assert (len(heard.beats), len(heard.gaps_s)) == (pytest.approx(2 * len(rr_ms), abs=3), 1)
    assert "the phone's clock is ahead" in caplog.text


def test_two_sensors_under_one_name_are_not_mixed():
    start_s, rr_ms = time.time() - 200, calm(100).round()
    other = [each | {"deviceId": "OTHER"} for each in phone.beats(start_s + 0.5, calm(100, seed=1).round())]
    heard = Heard().from_phone(
        phone.in_order(phone.beats(start_s, rr_ms), other), names=(f"alice={phone.SENSOR}", "alice=other")
    )
    assert [each.rr_ms for each in heard.beats] == rr_ms.tolist()[: len(heard.beats)]
    assert len(heard.beats) > len(rr_ms) - 4


def test_pulse_intervals_and_made_up_ones_meet_a_straps_checks():
    start_s, rr_ms = time.time() - 300, calm(120).round()
    fives = np.ceil(np.cumsum(rr_ms) / 5000)
    pulses = [
        phone.batch(
            start_s + 5 * number,
            "PPI",
            [{"ppi": int(each), "blockerBit": number == 3} for each in rr_ms[fives == number]],
        )
        for number in range(1, 25)
    ]
    heard = Heard().from_phone(pulses)
    assert ("poor_signal" in [each.status for each in heard.readings], heard.readings[-1].status) == (True, "ok")
    assert len(heard.beats) == pytest.approx(np.isin(fives, [*range(1, 3), *range(4, 25)]).sum(), abs=3)
    derived = [phone.heart_rate(start_s + second, [60_000 / (59 + second % 3)]) for second in range(90)]
    assert Heard().from_phone(derived).readings[-1].status == "no_rr"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--gateway", EVERYTHING, "--gateway-wearer", "alice"], "WEARER=NAME"),
        (["--gateway", EVERYTHING, "--gateway-wearer", "a/b=1"], "cannot be a wearer's name"),
        (["--gateway", EVERYTHING, "--gateway-wearer", "a=1", "--gateway-wearer", "b=1"], "both a and b"),
        (["--gateway-wearer", "alice=1"], "with --gateway"),
    ],
)
def test_a_bad_name_is_refused(options, cause):
    assert cause in cli("run", *options, code=2).stderr
