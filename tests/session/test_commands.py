import itertools
import os
from operator import itemgetter

import numpy as np
import pytest

from monitor import InputError
from monitor.core.settings import Settings
from monitor.session.commands import Command
from monitor.session.events import Beats
from monitor.session.obeying import event_for
from monitor.session.wearer import Wearer
from monitor.storage.profiles import Profiles
from tests.support import calm, cli, replayed, until, write_beats

COMMAND = "stress-monitor/alice/command"


def test_commands_are_validated_and_retained_ones_ignored(heard, start, broker):
    heard.publish("stress-monitor/replay/command", "pause", retain=True)
    live = start("demo", "--json", "--speed", 30, "--mqtt", broker.url)
    heard.until_last("+/replay/availability", "online")
    for bad in (b"explode", b"\xff", b'{"command": "pause", "x": 1}', b'{"command": "marker", "text": 5}', b"{" * 5000):
        heard.publish("stress-monitor/replay/command", bad)
    heard.publish("stress-monitor/replay/command", '{"command": "marker", "text": "a\\u001b[2Jb"}')
    (marker,) = until(lambda: heard.json("+/replay/event"))
    live.stop()
    assert (marker["text"], marker["simulated"]) == (r"a\x1b[2Jb", True)
    assert [each["ok"] for each in heard.json("+/replay/reply")][:5] == [False] * 5
    assert live.messages.count("refused a command") >= 3  # Once for each cause.
    assert live.readings(status="paused") == []


def test_commands_can_be_switched_off(gateway, heard, send):
    live = gateway(env=os.environ | {"STRESS_MONITOR_MQTT_COMMANDS": "false"})
    send("alice", calm(10))
    heard.publish(COMMAND, "pause")
    send("alice", calm(60))
    assert live.until(lambda: live.beats(status="ok"))
    assert until(lambda: heard.texts("homeassistant/switch/+/pause/config")) == [""]


def test_the_summary_is_throttled_but_tells_each_change_at_once(gateway, heard, send, stressed):
    gateway(env=os.environ | {"STRESS_MONITOR_MQTT_SUMMARY_EVERY_S": "3600"})
    send("alice", stressed)
    heard.publish(COMMAND, "pause")
    until(lambda: any(each["status"] == "paused" for each in heard.json("+/alice/summary")))
    told = itemgetter("status", "level", "level_fast", "alert")
    states = [told(each) for each in heard.json("+/alice/state")]
    changes = [state for state, before in zip(states, [None, *states], strict=False) if state != before]
    assert [told(each) for each in heard.json("+/alice/summary")] == changes
    assert len(changes) < 8


def test_a_baseline_is_refused_during_and_just_after_an_alert(stressed):
    wearer = Wearer("alice", Settings())
    wearer.handle(Beats(stressed.tolist()))
    with pytest.raises(InputError, match="an alert is on"):
        event_for(wearer, Command("set_baseline"))
    wearer.handle(Beats(calm(200).tolist()))
    with pytest.raises(InputError, match=r"hold an alert; rest for 2:\d\d more"):
        event_for(wearer, Command("set_baseline"))
    wearer.handle(Beats(calm(200, seed=1).tolist()))
    assert event_for(wearer, Command("set_baseline")).baseline.indices["hr_bpm"] == pytest.approx(66, abs=1.5)


def test_a_running_monitor_takes_a_new_calibration_and_has_a_way_back_to_it(gateway, heard, send, tmp_path):
    def stored():
        return Profiles(tmp_path / "data").load("alice")

    live = gateway()
    send("alice", calm(600))
    until(lambda: stored().habits)
    cli("calibrate", write_beats(tmp_path / "rest.txt", calm(120, hr_bpm=70)), "--wearer", "alice")
    calibrated = stored().baseline
    live.says("now using the new personal baseline of 7")
    send("alice", calm(300))
    live.until(lambda: len(live.beats(baseline="personal")) > 300)
    heard.publish(COMMAND, "set_baseline")
    until(lambda: stored().baseline != calibrated)
    heard.publish(COMMAND, "restore_baseline")
    until(lambda: stored().baseline == calibrated)
    send("alice", calm(100))
    live.until(lambda: len(live.beats(baseline="personal")) > 410)
    live.stop()
    assert (stored().baseline, stored().habits.minutes > 10) == (calibrated, True)
    assert live.messages.count("now using") == 1
    assert replayed("latest", "--wearer", "alice") == live.readings()
    assert "back to the learned baseline of 6" in cli("calibrate", "--undo", "--wearer", "alice").stderr


def test_what_is_learned_is_there_the_next_day(gateway, send, tmp_path):
    minutes = []
    for _ in range(2):
        live = gateway()
        send("alice", calm(900))
        live.until(lambda live=live: len(live.beats()) > 980)
        live.stop()
        minutes.append(Profiles(tmp_path / "data").load("alice").habits.minutes)
    assert minutes == [pytest.approx(11, abs=1), pytest.approx(25, abs=2)]
    assert replayed("latest", "--wearer", "alice") == live.readings()


def test_walking_and_still_are_obeyed_and_a_walk_that_is_never_lifted_lapses(gateway, heard, send):
    live = gateway("--clean", "none", env=os.environ | {"STRESS_MONITOR_MQTT_WALKING_LAPSES_S": "100"})
    for command, seconds in ((None, 70), ("walking", 20), ("still", 130), ("walking", 240)):
        if command:
            heard.publish(COMMAND, command)
        for piece in np.array_split(calm(seconds), seconds // 10):
            send("alice", piece)
    live.until(lambda: live.beats() and live.beats()[-1]["elapsed_s"] > 459)
    live.stop()
    states = [key for key, _ in itertools.groupby((each["walking"], each["status"]) for each in live.beats())]
    assert states[1:] == [
        (None, "ok"),
        (True, "activity"),
        (False, "activity"),
        (None, "activity"),
        (None, "ok"),
        (True, "activity"),
        (None, "activity"),
        (None, "ok"),
    ]
    assert replayed("latest", "--wearer", "alice") == live.readings()
