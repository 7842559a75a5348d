"""The commands that find a running monitor."""

import json
import os
import signal
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta

import psutil
import pytest

from monitor.app.recordings import Scoring, diaries_of, load_recordings
from monitor.storage.notes import Notebooks
from tests.support import REPOSITORY, analysed, calm, cli, until


def test_watch_is_the_dashboard_with_its_keys_and_leaves_the_monitor_running(
    gateway, send, heard, terminal, stressed, tmp_path
):
    live = gateway()
    send("alice", stressed)
    send("bob", calm(100))
    live.until(lambda: live.beats(wearer="bob", status="ok"))
    (opener := tmp_path / "browser").write_text(f'#!/bin/sh\necho "$1" > {tmp_path}/opened\n')
    opener.chmod(0o700)
    screen, last = terminal("watch", variables=f"BROWSER={opener}"), live.beats(wearer="alice")[-1]
    screen.shows(
        " alice ", "HIGH", "ALERT", f"HR +{last['rise_pct']:.0f} %", "Poincaré", "Today worn", "▲", "o opens http"
    )
    screen.press("w")
    screen.shows("▸ bob", "LOW")
    screen.type("mtea\r")
    screen.shows("bob: marked 'tea'")
    screen.press("r", "+", "+")
    screen.shows("Pacer, 7/min")
    screen.press("p")
    screen.shows("PAUSED")
    screen.press("o")
    screen.shows("opened the page")
    opened = (tmp_path / "opened").read_text()
    assert ("/#key=" in opened, (tmp_path / "data/page.key").read_text().strip() in opened) == (True, False)

    live.stop()
    assert "HIGH" not in screen.shows("The monitor does not answer")
    live = gateway()
    send("bob", calm(10))
    screen.shows(" bob ", "PAUSED")
    screen.press("q")
    screen.shows("terminal restored", "exit 0")
    assert (live.process.poll(), [each["text"] for each in heard.json("+/bob/event")]) == (None, ["tea"])


def test_watch_prints_the_very_readings_of_the_monitor(gateway, send, start):
    live, rr_ms = gateway("--clean", "none"), calm(200)
    watchers = start("watch", "--json", "--wearer", "alice"), start("watch")
    until(lambda: send("alice", [900]) or all(each.lines for each in watchers))
    send("bob", rr_ms)
    send("alice", rr_ms)
    until(
        lambda: (
            watchers[0].beats()[-len(rr_ms) :] == live.beats(wearer="alice")[-len(rr_ms) :]
            and len(watchers[0].beats()) > len(rr_ms)
        )
    )
    watchers[1].until(lambda: any(" bob status=ok score=" in each for each in watchers[1].lines))
    watchers[0].stop(signal.SIGINT)
    assert {each["wearer"] for each in watchers[0].readings()} == {"alice"}


def test_a_marker_now_or_at_a_time_by_command_and_by_mqtt(gateway, send, heard, tmp_path):
    live = gateway(env=os.environ | {"TZ": "UTC"})
    assert "no wearer" in cli("mark", "early", code=1).stderr
    send("alice", calm(600))
    live.until(lambda: live.beats(status="ok"))
    moments = [datetime.now(UTC).replace(microsecond=0) - timedelta(minutes=each) for each in (7, 4)]
    cli("mark", "green", "tea", "--at", f"{moments[0]:%H:%M:%S}", env=os.environ | {"TZ": "UTC"})
    for command in (
        {"text": "call", "time": moments[1].isoformat()},
        {"time": "2099-01-01T10:00:00Z"},
        {"time": "soon"},
    ):
        heard.publish("stress-monitor/alice/command", json.dumps({"command": "marker", **command}))
    until(lambda: len(heard.json("+/+/reply")) == 3)
    assert [each["ok"] for each in heard.json("+/+/reply")] == [True, False, False]
    cli("mark", "now")
    send("alice", calm(20))
    send("bob", calm(5))
    live.until(lambda: live.beats(wearer="bob"))
    assert "choose with --wearer" in cli("mark", "whose", code=2).stderr
    assert "carla is not being monitored" in cli("mark", "x", "--wearer", "carla", code=1).stderr
    for words, cause in (
        (["x", "--at", "25:00"], "--at must be"),
        (["x", "--at", "2099-01-01 10:00"], "future"),
        (["x" * 201], "200"),
    ):
        assert cause in cli("mark", *words, code=2).stderr
    live.stop()
    told = [(each["text"], datetime.fromisoformat(each["time"])) for each in heard.json("+/+/event")]
    assert (
        told[:2]
        == [(each.text, each.time) for each in Notebooks(tmp_path / "data").load("alice").markers]
        == [*zip(("green tea", "call"), moments, strict=True)]
    )
    assert [each["segment"] for each in analysed("latest", "--wearer", "alice", "--segments")[2:]] == [
        "green tea",
        "call",
        "now",
    ]


def test_it_is_said_when_there_is_no_monitor_or_only_a_dead_one_or_one_without_a_page(gateway, start, tmp_path):
    for command in (["watch"], ["mark", "tea"]):
        assert f"no monitor is running with the data folder {tmp_path}/data" in cli(*command, code=1).stderr
    live = gateway()
    assert cli("view", "--no-browser").stdout.startswith("http://127.0.0.1:")
    live.stop(signal.SIGKILL)
    assert "no monitor is running" in cli("watch", code=1).stderr
    gateway("--web", "off")
    assert "it runs with --web off" in cli("mark", "tea", code=1).stderr
    assert len(list((tmp_path / "data/running").glob("*.json"))) == 1


def test_a_replay_serves_a_page_only_when_asked(start):
    for options, count in (([], 0), (["--web", "127.0.0.1:0"], 1)):
        replay = start("replay", REPOSITORY / "recordings/demo.csv", "--json", "--mqtt", "off", "--speed", 20, *options)
        replay.until(replay.beats)
        assert sum(each.status == "LISTEN" for each in psutil.Process(replay.process.pid).net_connections()) == count
    assert "which keeps nothing" in cli("mark", "tea").stderr
    watching = start("watch", "--json")
    watching.until(watching.beats)
    replay.stop()
    watching.wait()


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
def test_a_monitor_of_another_user_is_named_with_the_command_that_reaches_it(gateway, tmp_path):
    gateway()
    as_nobody = "import os; os.setuid(65534)"
    for command in ("watch", "view", "history"):
        refused = cli(command, "--config", os.devnull, preparation=as_nobody, code=1 + (command == "history")).stderr
        assert ("another user, root" in refused, f"--data-dir {tmp_path}/data" in refused) == (True, True)
    (script := tmp_path / "stress-monitor").write_text(
        "import os, time; os.setuid(65534); print(flush=True); time.sleep(99)"
    )
    with subprocess.Popen(
        [sys.executable, script, "run", "--data-dir", "/srv/heart"], stdout=subprocess.PIPE
    ) as service:
        service.stdout.readline()
        refused = cli("mark", "tea", "--data-dir", tmp_path / "own", code=1).stderr
        empty = cli("analyze", "today", "--report", "my day.html", "--data-dir", tmp_path / "own", code=2).stderr
        service.kill()
    assert ("sudo -u nobody" in refused, "mark tea --data-dir /srv/heart" in refused) == (True, True), refused
    assert "analyze today --report - --data-dir /srv/heart > 'my day.html'" in empty


def test_a_marker_before_the_strap_is_on_keeps_its_time_whether_or_not_beats_follow(bluez, start, tmp_path):
    strap = bluez.add()
    for text, beats in (("alone", []), ("early", calm(20))):
        live = start("run", "--json", "--mqtt", "off", "--device", strap.address)
        live.says("connected")
        cli("mark", text)
        time.sleep(8 * bool(len(beats)))
        for rr_ms in beats[:6]:
            bluez.stream(strap, [rr_ms])
            time.sleep(rr_ms / 1000)
        live.stop()
    (recording,) = load_recordings(Scoring(None, {}))
    (diary,) = diaries_of([recording], Notebooks(tmp_path / "data").load)
    assert [each.text for each in diary.markers] == ["alone", "early"]
    assert recording.parts[0].extent_s[0] - diary.markers[1].time.timestamp() > 6


def test_watch_waits_for_its_own_monitor_and_takes_no_other(gateway, heard, start):
    monitors = {name: gateway(topic=f"{name}/+/rr") for name in ("first", "second")}
    for name, live in monitors.items():
        heard.publish(f"{name}/of-{name}/rr", json.dumps(calm(10).round().tolist()))
        live.until(live.beats)
    watching = start("watch", "--json")
    watching.says("another monitor has of-first")
    until(lambda: heard.publish("second/of-second/rr", "900") or watching.lines)
    monitors["second"].stop()
    watching.says("lost the monitor")
    time.sleep(2.5)
    assert "is back" not in watching.messages
    gateway(topic="second/+/rr")
    watching.says("the monitor is back")
