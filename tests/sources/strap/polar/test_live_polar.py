"""The real command and unpatched bleak, against a stand-in BlueZ with a stand-in Polar sensor."""

import os
import signal
import time

import numpy as np
import pytest
from scipy.signal import resample_poly

from benchmarks import torso
from monitor import read_intervals
from tests.support import calm, replayed, until
from tests.support.bluez import as_sent, packet
from tests.support.polar import ACC, PPI, acceleration_mg, compressed_frames, h10, plain_frames, pulse_frame, verity

ALONE = "going on with heart rate alone"


@pytest.fixture
def run(start):
    def launch(strap, *options, silence_s=300):
        variables = os.environ | {"STRESS_MONITOR_STRAP_SILENCE_S": str(silence_s)}
        return start("run", "--json", "--mqtt", "off", "--device", strap.address, *options, env=variables)

    return launch


@pytest.fixture(params=["simulated", "real"])
def sitting_and_walking_mg(request):
    if request.param == "simulated":
        return acceleration_mg(8, 5), acceleration_mg(8, 220)
    person = torso.read_mg(request.getfixturevalue("shared") / "data")["p2"]
    return person["sitting"][:200], person["walking"][:200]


def assert_sat_then_walked_and_replays(live, strap):
    live.stop()
    sat, walked = live.beats(status="ok")[-1], live.beats()[-1]
    assert (1 < sat["movement"] < 15, sat["walking"]) == (True, False)
    assert (100 < walked["movement"] < 250, walked["walking"], walked["status"]) == (True, True, "activity")
    assert replayed("latest", "--wearer", "default") == live.readings()
    assert (strap.polar.running, ALONE in live.messages) == (set(), False)


def feed_until_moving(bluez, strap, live, frames, send_beat):
    """The first frames can overtake the answer to the start."""
    live.until(lambda: ACC in strap.polar.running)
    live.until(lambda: bluez.send_frames(strap, *frames) or send_beat() or live.beats(walking=False))


def test_an_h10(bluez, run, sitting_and_walking_mg):
    strap, (sitting, walking) = bluez.add(polar=h10()), map(plain_frames, sitting_and_walking_mg)
    live = run(strap)
    feed_until_moving(bluez, strap, live, sitting, lambda: bluez.send(strap, packet(900)))
    bluez.stream(strap, calm(80))
    bluez.send_frames(strap, *walking)
    bluez.stream(strap, calm(10))
    live.until(lambda: live.beats(walking=True))
    assert_sat_then_walked_and_replays(live, strap)
    assert strap.polar.requests == ["01 02", "02 02 00 01 19 00 01 01 10 00 02 01 08 00", "03 02"]


def test_a_verity_sense(bluez, run, sitting_and_walking_mg, tmp_path):
    strap = bluez.add("Polar Sense 1A2B3C4D", polar=verity())
    sitting, walking = (compressed_frames(resample_poly(mg, 52, 25, padtype="line")) for mg in sitting_and_walking_mg)
    live = run(strap, silence_s=1)
    live.until(lambda: PPI in strap.polar.running)
    time.sleep(3)  # Longer than a strap may be silent.
    feed_until_moving(bluez, strap, live, sitting, lambda: bluez.send_frames(strap, pulse_frame(900)))
    bluez.send(strap, bytes.fromhex("0440"))
    bluez.send_frames(strap, *(pulse_frame(*each) for each in np.array_split(calm(80), 16)), *walking)
    bluez.send_frames(strap, pulse_frame(900, 1777, 910, 905, 900, 900, invalid=[1]))
    live.until(lambda: live.beats(walking=True))
    assert_sat_then_walked_and_replays(live, strap)
    recording = read_intervals(next((tmp_path / "data/recordings").iterdir()))
    assert (recording.gap_s[-4], 1777 in recording.rr_ms, strap.subscriptions) == (1.777, False, 1)
    assert ("less exact" in live.messages, "no beat intervals" in live.messages) == (True, False)


def send_once_started(*frames, path="service0030/char0032"):
    def send(bluez, strap):
        until(lambda: ACC in strap.polar.running)
        time.sleep(1)
        bluez.send(strap, *frames, path=path)

    return send


@pytest.mark.parametrize(
    ("details", "mishap", "reason"),
    [
        ({"refusal": 13}, None, "on the charger"),
        ({"failures": {"WriteValue": "NotAuthorized"}}, None, "wants to be paired"),
        ({"mute": True}, None, "did not answer"),
        ({}, None, "the stream is silent"),
        ({}, send_once_started(bytes.fromhex("02 0000000000000000 01 0102")), "cannot be read"),
        ({}, send_once_started(b"\x01\x02", path="service0030/char0031"), "ended the stream"),
    ],
    ids=["refusal", "pairing", "no answer", "no frames", "bad frame", "ended"],
)
def test_a_failure_of_movement_costs_no_beat_and_is_told_once(bluez, run, details, mishap, reason):
    strap, rr_ms = bluez.add(polar=h10(**details)), calm(90)
    live = run(strap)
    bluez.stream(strap, rr_ms[:30])
    if mishap:
        mishap(bluez, strap)
    live.says(reason)
    until(lambda: not strap.polar.running)
    bluez.stream(strap, rr_ms[30:60])
    assert strap.subscriptions == 1
    bluez.drop(strap)
    bluez.stream(strap, rr_ms[60:])
    live.until(lambda: len(live.beats()) > len(rr_ms) - 4)
    live.stop()
    assert [(each["rr_ms"], each["movement"]) for each in live.beats()] == [(each, None) for each in as_sent(rr_ms)]
    assert (live.messages.count(ALONE), strap.polar.requests.count("01 02") <= 1) == (1, True)


def test_a_link_that_drops_twice_after_the_start_is_left_alone(bluez, run):
    strap = bluez.add(polar=h10())
    live = run(strap)
    for _ in range(2):
        bluez.send(strap, packet(900))
        until(lambda: ACC in strap.polar.running)
        bluez.drop(strap)
        strap.polar.running.clear()
    bluez.stream(strap, [900] * 8)
    live.until(lambda: len(live.beats()) == 10)
    live.stop()
    assert (live.messages.count("dropped twice"), strap.polar.requests.count("01 02")) == (1, 2)


@pytest.mark.parametrize(("movement", "operations"), [("auto", "01 02 05 03 02 03"), ("off", "05 03")])
def test_a_stream_that_a_killed_process_left_running_is_stopped(bluez, run, movement, operations):
    strap = bluez.add(polar=h10())
    first = run(strap)
    first.until(lambda: ACC in strap.polar.running)
    first.stop(signal.SIGKILL)
    strap.polar.requests.clear()
    second = run(strap, "--movement", movement)
    second.until(lambda: len(strap.polar.requests) >= min(len(operations.split()), 5))
    time.sleep(0.5)  # For the answer.
    second.stop(signal.SIGINT)
    assert ([each[:2] for each in strap.polar.requests], strap.polar.running) == (operations.split(), set())


def test_movement_can_be_declined(bluez, run):
    strap = bluez.add(polar=h10())
    live = run(strap, "--movement", "off")
    bluez.stream(strap, [900] * 8)
    live.until(lambda: live.beats(battery_pct=87) or bluez.send(strap, packet(900)))
    live.stop()
    assert strap.polar.calls == 0


def test_after_giving_up_the_measurement_service_is_left_alone(bluez, run):
    strap = bluez.add(polar=h10(refusal=12))
    live = run(strap)
    live.says(ALONE)
    calls = strap.polar.calls
    bluez.drop(strap)
    bluez.stream(strap, calm(10))
    time.sleep(2)
    assert (strap.subscriptions, strap.polar.calls) == (2, calls)


@pytest.fixture
def optical(bluez):
    return bluez.add("Polar Sense 1A2B3C4D", polar=verity())


@pytest.mark.parametrize(
    ("sway_mg", "flags", "status"),
    [
        (220, {"invalid": range(5)}, "activity"),
        (5, {"invalid": range(5)}, "poor_signal"),
        (0, {"contact": False}, "no_contact"),
    ],
)
def test_without_valid_pulses_the_status_is_true_and_the_alert_ends(
    bluez, run, optical, stressed, sway_mg, flags, status
):
    live = run(optical)
    live.until(lambda: optical.polar.running == {ACC, PPI})
    bluez.send_frames(optical, *(pulse_frame(*each) for each in np.array_split(stressed, 100)))
    live.until(lambda: live.beats(alert=True))

    def has_ended():
        bluez.send_frames(
            optical, *compressed_frames(acceleration_mg(6, sway_mg, 52)), pulse_frame(*calm(5)[:5], **flags)
        )
        time.sleep(0.3)
        return not live.readings()[-1]["alert"] and live.readings()[-1]["movement"] is not None

    live.until(has_ended)
    last = live.readings()[-1]
    assert (last["status"], last["score"], last["walking"]) == (status, None, status == "activity")
    live.stop()
    assert replayed("latest", "--wearer", "default") == live.readings()


def test_pulses_and_movement_are_asked_for_again_after_the_charger_and_start_as_no_rr(bluez, run, optical):
    live = run(optical)
    live.until(lambda: optical.polar.running == {ACC, PPI})
    bluez.send(optical, bytes.fromhex("0400"))
    live.until(lambda: live.readings(status="no_rr"))
    optical.polar.refusal, optical.polar.running = 13, set()
    bluez.send(optical, bytes([1, ACC, PPI]), path="service0030/char0031")
    live.says("on the charger")
    assert live.readings(status="no_contact") == []
    optical.polar.refusal = 0
    live.until(lambda: optical.polar.running == {ACC, PPI})
    assert (ALONE in live.messages, optical.subscriptions) == (False, 1)


@pytest.mark.parametrize("kind", [ACC, PPI])
def test_a_recording_in_the_sensor_is_never_ended(bluez, run, optical, kind):
    optical.polar.recording = {kind}
    live = run(optical)
    live.says("recording to its own memory")
    live.stop()
    assert (optical.polar.recording, optical.polar.running) == ({kind}, set())


def test_pulse_intervals_can_be_declined(bluez, run, optical):
    live = run(optical, "--pulse-intervals", "off")
    live.until(lambda: ACC in optical.polar.running)
    live.stop()
    assert "02 03" not in optical.polar.requests


def test_an_optical_sensor_of_an_unknown_name_is_asked_for_pulses_without_movement(bluez, run):
    strap = bluez.add("Armband", polar=verity())
    run(strap, "--movement", "off")
    bluez.send(strap, *(bytes([0, 60 + each]) for each in range(6)))
    assert until(lambda: strap.polar.running) == {PPI}
