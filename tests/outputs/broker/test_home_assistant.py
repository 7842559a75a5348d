"""A real Home Assistant."""

import json
import os
import re
import signal
import subprocess
import time
from datetime import date
from pathlib import Path

import pytest

from tests.support import REPOSITORY, calm, cli, need, until

ENVIRONMENT = REPOSITORY / ".venv/home-assistant"
ENTITY = "stress_monitor_replay"


@pytest.fixture
def its_python():
    need((ENVIRONMENT / "ready").exists(), "Home Assistant is not installed; `make test` does that")
    return ENVIRONMENT / "bin/python"


@pytest.fixture
def assistant(its_python, shared, broker, start):
    def launch(seconds):
        running = start(broker.port, seconds, command=[its_python, shared / "tools/ha_check.py"])
        running.says("READY")
        return running

    return launch


def entities_of(running):
    running.process.wait(120)
    running.close()
    report = json.loads("".join(running.lines))
    return report["entities"], [line for line in report["log"] if "mqtt" in line.lower() or "template" in line.lower()]


def test_entities_have_live_values_when_home_assistant_starts_late(assistant, start, broker, heard):
    live = start("demo", "--json", "--speed", 6, "--mqtt", broker.url)
    live.until(lambda: live.beats(status="ok"))
    running = assistant(24)  # Two summaries, however late it subscribes.
    entities, complaints = entities_of(running)
    states = {name.replace(f"{ENTITY}_", ""): each["state"] for name, each in entities.items()}
    assert complaints == []
    assert {each["device"] for each in entities.values()} == {"Stress monitor replay (simulated)"}
    assert 0 <= float(states.pop("sensor.score")) <= 100
    assert 60 < float(states.pop("sensor.heart_rate")) < 90
    assert 60 < float(states.pop("sensor.heart_rate_fast")) < 90
    assert re.fullmatch(r"unknown|[12]\d(\.\d)?", states.pop("sensor.breathing_fast"))
    assert 15 < float(states.pop("sensor.rmssd")) < 60
    assert states.pop("sensor.level") in ("low", "moderate", "high")
    assert 0 <= float(states.pop("sensor.score_fast")) <= 100
    assert -20 < float(states.pop("sensor.rise")) < 50
    assert states.pop("sensor.level_fast") in ("low", "moderate", "high")
    names = [
        entities[f"sensor.{ENTITY}_{each}"]["attributes"]["friendly_name"] for each in ("heart_rate_fast", "heart_rate")
    ]
    assert [each.split(") ")[-1] for each in names] == ["Heart rate (1 min)", "Heart rate (5 min)"]
    assert states.pop("binary_sensor.alert") in ("on", "off")
    assert 2 < float(states.pop("sensor.movement")) < 10
    assert int(states.pop("sensor.high_today")) <= int(heard.json("+/+/today")[-1]["high_minutes"])
    assert states.pop("sensor.alerts_today") in ("0", "1")
    assert states == {
        "sensor.status": "ok",
        "sensor.battery": "unknown",
        "switch.pause": "off",
        "switch.walking": "off",
        "binary_sensor.walking": "off",
        "button.set_baseline": "unknown",
    }
    assert len(set(entities[f"sensor.{ENTITY}_rmssd"]["history"]) - {"unavailable", "unknown"}) > 1


def test_entities_follow_a_pause_a_restart_of_the_broker_and_a_killed_monitor(assistant, start, broker, heard):
    running = assistant(32)
    live = start("demo", "--json", "--speed", 15, "--mqtt", broker.url)
    until(lambda: any(each["status"] == "ok" for each in heard.json("+/+/summary")))
    broker.kill()
    broker.start()
    until(lambda: heard.texts("homeassistant/status").count("online") == 2)
    (switch, *_) = heard.json("homeassistant/switch/+/pause/config")
    heard.publish(switch["command_topic"], switch["payload_on"])
    live.until(lambda: len(live.beats(status="paused")) > 70)
    live.stop(signal.SIGKILL)
    entities, complaints = entities_of(running)
    assert [line for line in complaints if "Disconnected from MQTT server" not in line] == []
    assert {each["state"] for each in entities.values()} == {"unavailable"}
    assert "ok" in entities[f"sensor.{ENTITY}_status"]["history"]
    assert entities[f"sensor.{ENTITY}_status"]["history"][-2:] == ["paused", "unavailable"]
    assert entities[f"switch.{ENTITY}_pause"]["history"][-2:] == ["on", "unavailable"]
    assert entities[f"sensor.{ENTITY}_score"]["history"][-2:] == ["unknown", "unavailable"]


def test_an_alert_arrives_with_the_number_that_raised_it(assistant, gateway, send, stressed):
    live = gateway("--clean", "none", env=os.environ | {"STRESS_MONITOR_GATEWAY_SILENCE_S": "120"})
    send("alice", stressed[:5])
    running = assistant(8)  # Its start is a gap in the beats, which would end an alert if it were long.
    send("alice", stressed[5:-20])
    for rr_ms in stressed[-20:]:  # Home Assistant subscribes in its own time.
        send("alice", [rr_ms])
        time.sleep(0.3)
    entities, complaints = entities_of(running)
    alert, scores = (
        entities["binary_sensor.stress_monitor_alice_alert"],
        [e["score_fast"] for e in live.beats(alert=True)],
    )
    assert (alert["state"], alert["attributes"]["repeat"], complaints) == ("on", False, [])
    assert alert["attributes"]["score_fast"] in map(round, scores)
    assert alert["attributes"]["rise_pct"] > 10
    assert entities["sensor.stress_monitor_alice_level_fast"]["state"] == "high"


def test_todays_counts_show_while_the_strap_is_away(assistant, start, broker, bluez, tmp_path):
    (profiles := tmp_path / "data/profiles").mkdir(parents=True)
    today = {"day": date.today().isoformat(), "high_s": 754.5, "alerts": 3}
    (profiles / "alice.json").write_text(json.dumps({"version": 2, "today": today}))
    start("run", "--json", "--device", "alice=Absent", "--mqtt", broker.url)
    entities, complaints = entities_of(assistant(14))
    states = [
        entities[f"sensor.stress_monitor_alice_{name}"]["state"] for name in ("high_today", "alerts_today", "score")
    ]
    assert (states, complaints) == (["12", "3", "unavailable"], [])


def run_blueprint(its_python, name, inputs, steps, complaint=""):
    check = [its_python, Path(__file__).with_name("blueprint_check.py"), REPOSITORY / f"configs/{name}.blueprint.yaml"]
    done = subprocess.run([*check, json.dumps(inputs), json.dumps(steps)], capture_output=True, text=True, timeout=120)
    assert (done.returncode, complaint in done.stderr, bool(done.stderr)) == (0, True, bool(complaint)), done.stderr
    return json.loads(done.stdout)


def test_the_walking_blueprint_follows_a_phone(its_python):
    inputs = {"activity": "sensor.phone_activity", "walking": "switch.alice_walking"}
    states = (
        "unavailable",
        "Stationary",
        "Walking",
        "unavailable",
        "in_vehicle",
        "walking",
        "tilting",
        "unknown",
        "on_bicycle",
    )
    steps = [(inputs["activity"], each) for each in states]
    steps += [(inputs["walking"], each) for each in ("unavailable", "off")]
    calls = run_blueprint(its_python, "walking", inputs, steps)
    expected = (
        "Stationary switch.turn_off Walking switch.turn_on unavailable in_vehicle switch.turn_off walking "
        "switch.turn_on tilting unknown switch.turn_off on_bicycle switch.turn_on unavailable off switch.turn_on"
    )
    assert calls[calls.index(["tilting", None]) + 1] == ["unknown", None]
    remaining = iter(name for name, _ in calls)  # The ten-minute timer may repeat one call among them.
    assert all(name in remaining for name in expected.split())
    assert len(calls) <= len(expected.split()) + 2
    assert dict(calls)["switch.turn_on"] == {"entity_id": [inputs["walking"]]}


def test_the_alert_blueprint_is_accepted_and_does_its_job(its_python):
    inputs = {"alert": "binary_sensor.alice_alert", "light": "light.desk", "notify": "notify.phone"}
    steps = [(inputs["alert"], each) for each in ("off", "on", "unavailable", "on", "off")]
    calls = run_blueprint(its_python, "stress-alert", inputs, steps)
    expected = "off on scene.create light.turn_on notify.phone unavailable on off scene.turn_on"
    assert [name for name, _ in calls] == expected.split()
    assert dict(calls)["light.turn_on"] == {"brightness_pct": 30, "entity_id": ["light.desk"]}


def test_the_alert_blueprint_quotes_the_score_and_does_not_tell_of_a_repeat(its_python):
    inputs = {"alert": "binary_sensor.alice_alert", "light": "light.desk", "notify": "notify.phone"}
    first, again = ({"repeat": each, "score_fast": 91, "rise_pct": 23} for each in (False, True))
    steps = [(inputs["alert"], *each) for each in (["off"], ["on", first], ["off"], ["on", again], ["off"])]
    calls = run_blueprint(its_python, "stress-alert", inputs, steps)
    expected = "off on scene.create light.turn_on notify.phone off scene.turn_on on scene.create light.turn_on off"
    assert [name for name, _ in calls] == [*expected.split(), "scene.turn_on"]
    message = "Your stress score is 91, with a heart rate 23 % above the expected one. A few slow breaths may help."
    assert dict(calls)["notify.phone"]["message"] == message


def test_a_mistyped_notify_action_does_not_leave_the_light_dimmed(its_python):
    inputs = {"alert": "binary_sensor.alice_alert", "light": "light.desk", "notify": "notify.phoen"}
    steps = [(inputs["alert"], each) for each in ("off", "on", "off")]
    calls = run_blueprint(its_python, "stress-alert", inputs, steps, complaint="notify.phoen")
    assert [name for name, _ in calls] == ["off", "on", "scene.create", "light.turn_on", "off", "scene.turn_on"]


def test_unpublish_clears_one_wearers_retained_topics(gateway, heard, send, broker, subscribe):
    live = gateway()
    for name in ("alice", "bob"):
        send(name, calm(10))
        heard.until_last(f"+/{name}/availability", "online")
    until(lambda: len(heard.texts("homeassistant/switch/+/walking/config")) == 2)
    live.stop()
    cli("unpublish", "alice", "--mqtt", broker.url)
    later = subscribe(broker.port)
    later.publish("end", "end")
    later.until_last("end", "end")
    topics = [each.topic for each in later.messages]
    assert [topic for topic in topics if "alice" in topic] == []
    assert len([topic for topic in topics if "bob" in topic]) > 30
