"""Today's minutes at high and alerts, on a real broker."""

import json
import os
import signal
from datetime import UTC, date, datetime, timedelta

from tests.support import cli, until

OFTEN = {"STRESS_MONITOR_MQTT_SUMMARY_EVERY_S": "1", "STRESS_MONITOR_GATEWAY_RETIRE_AFTER_S": "1"}


def test_the_counts_outlast_a_crash_and_a_stop_and_go_on(gateway, heard, send, stressed, tmp_path):
    def latest():
        return [(each["high_minutes"], each["alerts"]) for each in heard.json("+/alice/today")][-1:]

    def saved():
        return json.loads(profile.read_text())["today"] or {"high_s": 0} if profile.exists() else {"high_s": 0}

    profile, live = tmp_path / "data/profiles/alice.json", gateway("--clean", "none")
    send("alice", stressed)
    live.until(lambda: len(live.beats()) == len(stressed))
    high_s = sum(each["rr_ms"] for each in live.beats() if each["level_fast"] == "high") / 1000
    assert 60 < high_s < 120
    until(lambda: latest() == [(1, 1)] and saved()["high_s"] >= 60, latest)
    for ending in (signal.SIGKILL, signal.SIGTERM):
        live.stop(ending)
        heard.messages.clear()
        live = gateway()
        assert until(latest) == [(1, 1)]
    send("alice", stressed)
    until(lambda: latest() == [(2, 1)], latest)  # Within ten minutes, it is the same episode.
    assert heard.json("+/alice/today")[-1]["date"] == date.today().isoformat()


def test_neither_the_monitor_that_a_wearer_has_left_nor_a_replay_contradicts_the_counts(
    gateway, heard, broker, stressed
):
    def counts():
        return [each["high_minutes"] for each in heard.json("+/alice/today")]

    for floor in (1, 2):
        gateway(topic=f"floor-{floor}/+/rr", env=os.environ | OFTEN)
    heard.publish("floor-1/alice/rr", json.dumps(stressed.tolist()))
    until(lambda: counts()[-4:] == [1] * 4, counts)
    heard.publish("floor-2/alice/rr", json.dumps(stressed.tolist()))
    until(lambda: 2 in counts(), counts)
    heard.until_last("+/alice/availability", "offline")
    until(lambda: counts()[-4:] == [2] * 4, counts)
    heard.messages.clear()
    cli("demo", "--speed", "max", "--wearer", "alice", "--mqtt", broker.url)
    meanwhile = len(counts())
    until(lambda: len(counts()) >= meanwhile + 3)
    assert set(counts()) == {2}


def test_the_counts_hold_after_the_wearer_has_left_and_end_at_midnight(gateway, heard, send, stressed):
    """The monitor's zone is one in which midnight comes in half a minute."""
    soon = datetime.now(UTC) + timedelta(seconds=35)
    behind = f"{soon:%H:%M:%S}"
    gateway(env=os.environ | OFTEN | {"TZ": f"LOCAL+{behind}"})
    send("alice", stressed)
    heard.until_last("+/alice/availability", "online")
    until(lambda: heard.json("+/alice/today")[-1]["date"] == soon.date().isoformat())
    *_, before, last, after = ((each["high_minutes"], each["alerts"]) for each in heard.json("+/alice/today"))
    assert (before, last, after, heard.texts("+/alice/availability")[-1]) == ((1, 1), (1, 1), (0, 0), "offline")
