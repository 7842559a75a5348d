"""The real command and unpatched bleak, against a stand-in BlueZ."""

import json
import os
import random
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from monitor import read_intervals
from tests.support import calm, cli, program_after, replayed, tense, until
from tests.support.bluez import BlueZ, as_sent, packet

QUIET = ("run", "--json", "--mqtt", "off")
PATIENT = {"STRESS_MONITOR_STRAP_SILENCE_S": "300"}


@pytest.fixture
def strap(bluez):
    return bluez.add()


@pytest.fixture
def run(start, strap):
    return lambda *options, **popen: start(*QUIET, "--device", strap.address, *options, **popen)


@pytest.fixture
def recordings(tmp_path):
    return lambda: sorted((tmp_path / "data/recordings").glob("*.csv"))


def test_scan_lists_every_heart_rate_device(bluez, strap):
    nameless = bluez.add(None, rssi=-40)
    bluez.add("Evil\x1b[2J", rssi=-90)
    bluez.add("Lamp", service="1800")
    assert [line.split() for line in cli("scan", "--seconds", 1).stdout.splitlines()] == [
        ["(no", "name)", nameless.address, "-40", "dBm"],
        [*strap.name.split(), strap.address, "-60", "dBm", "RR", "intervals", "and", "movement"],
        [r"Evil\x1b[2J", "C0:00:00:00:00:03", "-90", "dBm"],
    ]


def test_a_session_with_drops_and_commands_replays_exactly(bluez, strap, run, recordings, broker, subscribe):
    rest, task, heard = calm(120, 3), tense(120), subscribe(broker.port)
    live = run("--mqtt", broker.url, "--window", 120, "--wearer", "alice")
    bluez.stream(strap, rest)
    live.until(lambda: live.beats(status="ok", battery_pct=87) or bluez.stream(strap, rest[-2:]))
    heard.until_last("stress-monitor/alice/availability", "online")
    for command in ("set_baseline", '{"command": "marker", "text": "=1+1, \\"ü\\";"}', "pause"):
        heard.publish("stress-monitor/alice/command", command)
    live.until(lambda: live.readings(status="paused"))
    bluez.stream(strap, task[:10])
    heard.publish("stress-monitor/alice/command", "resume")
    bluez.drop(strap)
    heard.until_last("stress-monitor/alice/availability", "offline")
    bluez.stream(strap, task[10:])
    bluez.send(strap, b"", bytes.fromhex("1400"))
    live.until(lambda: live.readings(status="no_contact"))
    live.stop()

    (recording,) = recordings()
    assert replayed(recording, "--wearer", "alice") == live.readings()
    assert [each["rr_ms"] for each in live.beats()][-len(task) :] == as_sent(task)
    assert live.beats()[-1].items() >= {"status": "ok", "baseline": "personal"}.items()
    assert len(cli("convert", recording).stdout.splitlines()) == len(live.beats()) + 1
    assert [text for _, text in read_intervals(recording).markers] == ['=1+1, "ü";']
    assert "\"'=1+1" in recording.read_text()
    assert "skipped 1 malformed" in live.messages
    until(lambda: not strap.connected)
    for path in (recording, recording.parent.parent / "profiles/alice.json"):
        assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("mishap", ["stall", "restart"])
def test_it_comes_back_from(mishap, bluez, strap, run, recordings):
    rr_ms, live = calm(120, 1), run()
    bluez.stream(strap, rr_ms[:90])
    live.until(lambda: live.beats(status="ok"))
    if mishap == "restart":
        bluez.crash()
        live.says("the Bluetooth service is not running")
        bluez.start()
    live.until(lambda: strap.subscriptions == 2)
    assert live.readings()[-1].items() >= {"status": "disconnected", "score": None}.items()
    bluez.stream(strap, rr_ms[90:])
    live.until(lambda: len(live.beats()) > len(rr_ms) - 4)
    live.stop()
    assert live.beats()[-1]["beats"] == len(rr_ms)
    assert read_intervals(recordings()[0]).gap_s.nonzero()[0].tolist() == [90]


def test_failures_are_explained_and_outlasted(bluez, strap, run):
    strap.failures = {
        "Connect": ["InProgress", "Failed"],
        "StartNotify": ["NotAuthorized"],
        "ReadValue": ["NotPermitted"],
    }
    live = run()
    bluez.stream(strap, [1000] * 8)
    live.until(live.beats)
    for advice in ("(InProgress); if this repeats, reset it", "Failed; if this repeats", "wants to be paired"):
        assert advice in live.messages
    assert live.beats()[-1]["battery_pct"] is None


def test_an_unanswered_subscription_is_put_down_to_pairing_and_times_out(bluez, strap, run):
    strap.failures = {"StartNotify": ["silence"]}
    live = run()
    bluez.stream(strap, [1000] * 8)
    live.until(live.beats)
    assert ("seems to want to be paired" in live.messages, "move closer" in live.messages) == (True, False)


def test_no_beat_follows_the_last_status(bluez, strap, run):
    live = run()
    bluez.stream(strap, calm(10))
    live.until(live.beats)
    live.process.terminate()
    while live.process.poll() is None:
        bluez.send_anyway(strap, packet(random.uniform(800, 900)))
    live.wait()
    statuses = [each["status"] for each in live.readings()[1:]]
    assert statuses.index("disconnected") == len(statuses) - 1


def test_two_straps_and_an_absent_one_do_not_disturb_each_other(bluez, strap, start):
    other, alice_ms, bob_ms = (bluez.add("TICKR 77AA"), calm(120, 1), tense(120, 2))
    devices = ("carol=C0:00:00:00:00:99", f"alice={strap.address}", "bob=TICKR 77AA")
    live = start(*QUIET, *(f"--device={each}" for each in devices), env=os.environ | PATIENT)
    bluez.stream(strap, alice_ms[:50])
    bluez.stream(other, bob_ms[:50])
    bluez.drop(other)
    bluez.stream(strap, alice_ms[50:])
    bluez.stream(other, bob_ms[50:])
    live.until(lambda: len(live.beats(wearer="bob")) > len(bob_ms) - 4)
    live.says("carol: C0:00:00:00:00:99 is not in range")
    live.stop()
    assert [each["rr_ms"] for each in live.beats(wearer="alice")] == as_sent(alice_ms)
    assert [each["rr_ms"] for each in live.beats(wearer="bob")] == as_sent(bob_ms)
    assert (strap.subscriptions, other.subscriptions, bluez.overlaps) == (1, 2, 0)
    assert "close any phone app" in live.messages


def test_the_dashboard_switches_wearer(bluez, strap, terminal):
    other = bluez.add("TICKR 77AA")
    devices = (f"--device=alice={strap.address}", f"--device=bob={other.address}")
    screen = terminal("run", "--mqtt", "off", *devices, variables="STRESS_MONITOR_STRAP_SILENCE_S=300")
    bluez.stream(strap, calm(120, 1))
    bluez.send(other, bytes.fromhex("1400"))
    screen.shows("▸ alice", "no contact", "battery 87%", "Pushing the score")
    screen.press("Tab")
    screen.shows("▸ bob", "NO CONTACT", "touching the skin")


# The real command, with a way to count its tasks from outside.
COUNTING = """
import asyncio, signal, sys, monitor.cli
signal.signal(signal.SIGUSR1, lambda *_: print("tasks", len(asyncio.all_tasks()), file=sys.stderr, flush=True))
monitor.cli.main()
"""


def test_200_reconnects_leak_no_descriptor_or_task(bluez, strap, run):
    live = run(command=[sys.executable, "-c", COUNTING])
    process, counts = psutil.Process(live.process.pid), []
    for number in range(201):
        bluez.send(strap, packet(800 + number))
        if number in (1, 200):
            time.sleep(0.5)
            live.process.send_signal(signal.SIGUSR1)
            live.until(lambda: live.messages.count("tasks") > len(counts))
            counts.append((process.num_fds(), int(live.messages.rpartition("tasks ")[2].split()[0])))
        bluez.drop(strap)
    live.stop()
    # A sync of the recording, or a task that is just ending, may be caught in either count.
    assert counts[1] == (pytest.approx(counts[0][0], abs=1), pytest.approx(counts[0][1], abs=1))
    assert len(live.beats()) == 201


@pytest.mark.parametrize("seed", range(4))
def test_sigkill_loses_no_beat_that_was_shown_or_published(seed, bluez, strap, run, recordings, broker, subscribe):
    heard, live = subscribe(broker.port), run("--mqtt", broker.url)
    bluez.stream(strap, calm(20, 4)[:8])
    until(lambda: any(each["rr_ms"] for each in heard.json("+/+/state")))
    threading.Timer(random.Random(seed).uniform(0.05, 0.8), live.process.kill).start()
    while live.process.poll() is None:
        bluez.send_anyway(strap, *(packet(*pair) for pair in calm(20, 4)[:20].reshape(-1, 2)))
        time.sleep(0.002)
    live.wait(-signal.SIGKILL)
    recorded = read_intervals(recordings()[0]).rr_ms.tolist()
    for seen in (live.beats(), [each for each in heard.json("+/+/state") if each["rr_ms"]]):
        assert seen
        assert [each["rr_ms"] for each in seen] == recorded[: len(seen)]


def test_a_link_left_by_a_crash_is_taken_over(bluez, strap, run):
    first = run()
    first.until(lambda: strap.notifying)
    first.stop(signal.SIGKILL)
    second = run()
    second.until(lambda: strap.subscriptions == 2)
    bluez.stream(strap, [1000] * 8)
    assert second.until(second.beats)[0]["rr_ms"] == 1000


def test_a_full_disk_is_reported_and_its_beats_are_written_later(bluez, strap, run, recordings):
    rr_ms, live = calm(120, 1), run()
    process = psutil.Process(live.process.pid)
    live.until(lambda: strap.notifying)
    process.rlimit(psutil.RLIMIT_FSIZE, (3000, psutil.RLIM_INFINITY))
    bluez.stream(strap, rr_ms[:100])
    live.says("cannot record (File too large); monitoring goes on")
    live.until(lambda: live.beats(status="ok"))
    process.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))
    bluez.stream(strap, rr_ms[100:])
    live.until(lambda: len(live.beats()) > len(rr_ms) - 4)
    live.stop()
    assert read_intervals(recordings()[0]).rr_ms.tolist() == as_sent(rr_ms)


def test_a_strap_is_offered_then_remembered_even_with_a_new_address(bluez, strap, terminal, start, tmp_path):
    stranger = bluez.add("Polar H10 99887766", rssi=-30)
    assert "--device" in cli(*QUIET, code=2, stdin=subprocess.DEVNULL).stderr
    screen = terminal("run", "--mqtt", "off", "--no-record")
    screen.shows("1  Polar H10 99887766", "2  Polar H10 1A2B3C4D", "Which is yours?")
    screen.type("7\r2\r")
    bluez.stream(strap, [1000] * 8)
    screen.shows("WARMING UP")
    screen.press("q")
    screen.shows("exit 0")
    assert {each.name for each in (tmp_path / "data").iterdir()} == {"profiles", "running", "page.key"}

    strap.address = "C0:00:00:00:00:77"
    start(*QUIET).says(f"connected to {strap.name}")
    until(
        lambda: json.loads((tmp_path / "data/profiles/default.json").read_text())["strap"]["address"] == strap.address
    )
    assert stranger.subscriptions == 0


def test_a_damaged_profile_is_reported_and_kept(bluez, strap, run, tmp_path):
    profile = tmp_path / "data/profiles/default.json"
    profile.parent.mkdir(parents=True)
    profile.write_text('{"version": 1, "stra')
    live = run()
    bluez.stream(strap, calm(120, 1))
    live.until(lambda: live.beats(status="ok"))
    live.stop()
    assert "default.json is damaged" in live.messages
    assert profile.read_text() == '{"version": 1, "stra'


@pytest.mark.parametrize(
    ("spoil", "advice"),
    [
        (lambda bluez: setattr(bluez, "has_adapter", False), "no Bluetooth adapter"),
        (lambda bluez: setattr(bluez, "powered", False), "adapter is off"),
        (BlueZ.crash, "systemctl start bluetooth"),
    ],
)
def test_unusable_bluetooth_says_what_to_do(bluez, spoil, advice):
    spoil(bluez)
    assert advice in cli(*QUIET, "--device", "x", code=1).stderr
    assert advice in cli("doctor", "--mqtt", "off", code=1).stdout


def test_no_dbus_and_no_permission_say_what_to_do(closing, monkeypatch):
    assert "no system D-Bus" in cli("scan", code=1).stderr
    forbidding = closing(BlueZ('<deny send_destination="org.bluez" send_type="method_call"/>'))
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", forbidding.address)
    assert "no permission" in cli("scan", code=1).stderr


def test_doctor_passes_a_healthy_machine(strap):
    lines = cli("doctor").stdout.splitlines()
    assert [line.split()[:2] for line in lines] == [
        ["ok", each] for each in ("Configuration", "Data", "Engine", "Broker", "Bluetooth")
    ]
    assert f"{strap.name} ({strap.address}), with RR intervals and movement" in lines[-1]


def test_no_unix_only_import_or_signal_call_is_needed():
    as_on_windows = """
import asyncio, concurrent.futures.process, ctypes, signal, sys, unittest.mock
import monitor.engine.monitor, bleak, aiomqtt, iotcore, platformdirs, rich.console, typer, ssl, uuid
def unsupported(*_): raise NotImplementedError
asyncio.SelectorEventLoop.add_signal_handler = unsupported
del signal.SIGHUP
ctypes.WinDLL = unittest.mock.Mock()
sys.modules.update(termios=None, fcntl=None, tty=None, resource=None, msvcrt=unittest.mock.Mock())
real, sys.platform = sys.platform, "win32"
import monitor.app.run, monitor.app.doctor, monitor.cli
sys.platform = real
monitor.cli.main()
"""
    done = cli("demo", "--speed", "max", "--mqtt", "off", command=[sys.executable, "-c", as_on_windows])
    assert "level=high" in done.stdout


def test_a_part_of_a_name_takes_neither_anothers_strap_nor_a_strangers(bluez, strap, start):
    bobs = bluez.add("Polar H10 BBBB2222")
    strap.in_range = False
    both = start(*QUIET, "--device", "alice=Polar", "--device", f"bob={bobs.name}")
    both.says(f"bob: connected to {bobs.name}")
    assert "alice: connected" not in both.messages
    strap.in_range = True
    both.says(f"alice: connected to {strap.name}")
    both.stop()
    until(lambda: not (strap.connected or bobs.connected))
    strap.in_range = False
    start(*QUIET, "--device", "alice=Polar").says("alice: Polar is not in range")
    assert bobs.subscriptions == 1


def test_a_link_that_carries_only_rubbish_is_reconnected(bluez, strap, run):
    live = run(env=os.environ | {"STRESS_MONITOR_STRAP_SILENCE_S": "1"})
    bluez.stream(strap, [1000] * 8)
    live.until(lambda: bluez.send(strap, b"\x10") or strap.subscriptions > 1)
    assert live.readings()[-1]["status"] == "disconnected"


def test_slow_services_connect_and_neither_they_nor_a_mute_strap_hold_up_another(bluez, strap, start):
    slow, mute = bluez.add("Slow 77AA", services_take_s=12, in_range=False), bluez.add("Mute 88BB", in_range=False)
    mute.failures = {"Connect": ["silence"] * 9}
    devices = (f"alice={strap.address}", f"bob={slow.address}", f"carol={mute.address}")
    live = start(*QUIET, *(f"--device={each}" for each in devices), env=os.environ | PATIENT)
    live.until(lambda: strap.notifying)
    for other, is_connecting in ((slow, lambda: slow.connected), (mute, lambda: len(mute.failures["Connect"]) < 9)):
        other.in_range = True
        live.until(is_connecting)
        bluez.drop(strap)
        bluez.send(strap, packet(900))
        assert (other.notifying, "no answer from the strap" in live.messages) == (False, False)
    live.until(lambda: slow.notifying)
    assert "bob: retrying" not in live.messages


def test_a_device_that_does_not_advertise_the_service_is_found_by_its_address(bluez, start):
    shy = bluez.add("Watch", service="1800")
    start(*QUIET, "--device", shy.address).says("connected to Watch")
    assert shy.connected


def test_a_failed_query_for_connected_devices_keeps_the_scan(bluez, strap):
    broken = "import bleak, monitor.cli; bleak.BleakAdapter.get_connected_devices = None; monitor.cli.main()"
    assert strap.address in cli("scan", "--seconds", 1, command=[sys.executable, "-c", broken]).stdout


def test_a_bleak_without_the_private_names_stops_nothing(bluez, strap, start):
    hidden = "from bleak.backends.bluezdbus import client, manager, scanner\ndel manager.get_global_bluez_manager"
    live = start("run", "--json", "--mqtt", "off", "--device", strap.address, command=program_after(hidden))
    live.until(lambda: strap.notifying)
    bluez.crash()
    live.says("retrying")
    live.stop()
