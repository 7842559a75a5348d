import os

from tests.support import calm, until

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
    assert live.messages.count("refused a command") == 5
    assert live.readings(status="paused") == []


def test_commands_can_be_switched_off(gateway, heard, send):
    live = gateway(env=os.environ | {"STRESS_MONITOR_MQTT_COMMANDS": "false"})
    send("alice", calm(10))
    heard.publish(COMMAND, "pause")
    send("alice", calm(60))
    assert live.until(lambda: live.beats(status="ok"))
    assert until(lambda: heard.texts("homeassistant/switch/#")) == [""]


def test_the_summary_is_throttled_but_tells_each_change_at_once(gateway, heard, send, stressed):
    gateway(env=os.environ | {"STRESS_MONITOR_MQTT_SUMMARY_EVERY_S": "3600"})
    send("alice", stressed)
    heard.publish(COMMAND, "pause")
    until(lambda: any(each["status"] == "paused" for each in heard.json("+/alice/summary")))
    states = [(each["status"], each["level"], each["alert"]) for each in heard.json("+/alice/state")]
    changes = [state for state, before in zip(states, [None, *states], strict=False) if state != before]
    assert [(each["status"], each["level"], each["alert"]) for each in heard.json("+/alice/summary")] == changes
    assert len(changes) < 8
