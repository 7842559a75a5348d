"""A real Home Assistant."""

import json
import signal
import subprocess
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
    running = assistant(14)
    entities, complaints = entities_of(running)
    states = {name.replace(f"{ENTITY}_", ""): each["state"] for name, each in entities.items()}
    assert complaints == []
    assert {each["device"] for each in entities.values()} == {"Stress monitor replay (simulated)"}
    assert 0 <= float(states.pop("sensor.score")) <= 100
    assert 60 < float(states.pop("sensor.heart_rate")) < 90
    assert 15 < float(states.pop("sensor.rmssd")) < 60
    assert states.pop("sensor.level") in ("low", "moderate", "high")
    assert states.pop("binary_sensor.alert") in ("on", "off")
    assert states == {
        "sensor.status": "ok",
        "sensor.battery": "unknown",
        "switch.pause": "off",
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
    (switch, *_) = heard.json("homeassistant/switch/#")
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


def test_the_blueprint_is_accepted_and_does_its_job(its_python):
    check = [
        its_python,
        Path(__file__).with_name("blueprint_check.py"),
        REPOSITORY / "configs/stress-alert.blueprint.yaml",
    ]
    done = subprocess.run(check, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    calls = json.loads(done.stdout)
    expected = "off on scene.create light.turn_on notify.phone unavailable on off scene.turn_on"
    assert [name for name, _ in calls] == expected.split()
    assert dict(calls)["light.turn_on"] == {"brightness_pct": 30, "entity_id": ["light.desk"]}


def test_unpublish_clears_one_wearers_retained_topics(gateway, heard, send, broker, subscribe):
    live = gateway()
    for name in ("alice", "bob"):
        send(name, calm(10))
        heard.until_last(f"+/{name}/availability", "online")
    until(lambda: len(heard.texts("homeassistant/switch/#")) == 2)
    live.stop()
    cli("unpublish", "alice", "--mqtt", broker.url)
    later = subscribe(broker.port)
    later.publish("end", "end")
    later.until_last("end", "end")
    topics = [each.topic for each in later.messages]
    assert [topic for topic in topics if "alice" in topic] == []
    assert len([topic for topic in topics if "bob" in topic]) > 30
