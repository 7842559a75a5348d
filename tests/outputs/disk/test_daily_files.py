"""A recording for each day, through the real command and a real broker."""

import json
import os
import signal
import time
from datetime import UTC, datetime, timedelta

import numpy as np
import psutil
import pytest

from monitor import read_intervals
from monitor.sources.simulator import REST, TASK, simulate
from tests.support import analysed, calm, cli, replayed, strict_json, until

SOON_S = 12


def zone_in_which(clock_shows, in_s):
    """A zone in which the clock shows that time of day in so many seconds."""
    moment = datetime.now(UTC) + timedelta(seconds=in_s) - clock_shows
    return f"{moment:%H:%M:%S}"


@pytest.fixture
def recordings(tmp_path):
    return lambda: sorted((tmp_path / "data/recordings").glob("*.csv"), key=lambda path: path.stat().st_mtime_ns)


def days_agree(env):
    days = [strict_json(line) for line in cli("history", "--by", "day", "--json", env=env).stdout.splitlines()]
    for day, record in zip(days, analysed(*(each["date"] for each in days), env=env), strict=True):
        names = ("low_s", "moderate_s", "high_s", "score")
        assert [record[name] for name in names] == pytest.approx([day[name] for name in names], abs=0.1)
        assert record["alerts"] == day["episodes"]
    return days


def test_the_score_and_the_alert_go_on_through_midnight_and_each_file_replays_by_itself(gateway, heard, recordings):
    rr_ms = simulate([REST._replace(seconds=600), TASK, REST])[0].round().tolist()
    turn, midnight_s = int(np.searchsorted(np.cumsum(rr_ms), 800_000)), time.monotonic() + SOON_S
    env = os.environ | {"TZ": f"LOCAL+{zone_in_which(timedelta(0), SOON_S)}", "STRESS_MONITOR_GATEWAY_SILENCE_S": "99"}
    live = gateway(env=env)

    def send(number, part):
        heard.publish("stress-monitor/alice/rr", json.dumps({"rr_ms": part, "seq": number, "movement": 4}))

    send(1, rr_ms[:turn])
    live.until(lambda: len(live.beats()) > turn - 4)
    assert len(recordings()) == 1
    sent_s = time.monotonic()
    time.sleep(max(midnight_s + 3 - sent_s, 0))
    due = turn + int(np.searchsorted(np.cumsum(rr_ms[turn:]), 1000 * (time.monotonic() - sent_s)))
    send(2, rr_ms[turn:due])
    live.until(lambda: len(live.beats()) > due - 4)
    assert [each["episodes"] for each in days_agree(env)] == [1, 0]
    send(3, rr_ms[due:])
    live.until(lambda: len(live.beats()) > len(rr_ms) - 4)
    live.stop(signal.SIGKILL)

    old, new = recordings()
    assert [*read_intervals(old).rr_ms, *read_intervals(new).rr_ms] == rr_ms
    assert (old.name[6:16] < new.name[6:16], new.name[17:21]) == (True, "0000")
    again = [each for path in (old, new) for each in replayed(path, "--wearer", "alice") if each["rr_ms"]]
    assert again[: len(live.beats())] == live.beats()
    before, after = live.beats()[turn - 1 : turn + 1]
    assert (before["alert"], after["alert"], after["beats"] - before["beats"] in (-1, 0, 1)) == (True, True, True)
    assert after["score"] == pytest.approx(before["score"], abs=1)
    assert [each["event"] for each in heard.json("+/+/event")] == ["alert_started", "alert_ended"]

    text = new.read_text()
    new.write_text(text.replace(",resume,e", ",resume,x"))
    damaged = [each for each in replayed(new) if each["rr_ms"]]
    assert (len(damaged), damaged[0]["status"], damaged[-1]["status"]) == (len(rr_ms) - turn, "warming_up", "ok")
    new.write_text(text)
    assert next(each for each in replayed(new, "--window", 120) if each["rr_ms"])["status"] == "ok"


def test_when_the_clocks_go_back_the_day_keeps_its_file_and_latest_is_the_later_run(gateway, send, recordings):
    """Summer time ends in a few seconds, at 03:00 by its own clock."""
    change_s, change = time.monotonic() + SOON_S, datetime.now(UTC) + timedelta(seconds=SOON_S)
    shift = timedelta(hours=3) - timedelta(hours=change.hour, minutes=change.minute)  # Of summer time from UTC.
    local, west = change + shift, [round(-each.total_seconds() / 60) for each in (shift - timedelta(hours=1), shift)]
    winter, summer = (f"{'-' * (each < 0)}{abs(each) // 60}:{abs(each) % 60:02}" for each in west)
    day = local.timetuple().tm_yday - 1
    env = os.environ | {"TZ": f"WIN{winter}SUM{summer},{(day + 300) % 365},{day}/{local:%H:%M:%S}"}
    first = gateway(env=env)
    send("alice", calm(3, 1))
    until(recordings)
    time.sleep(max(change_s + 1 - time.monotonic(), 0))
    send("alice", calm(3, 2))
    first.until(lambda: len(first.beats()) > 3)
    first.stop()
    second = gateway(env=env)
    send("alice", calm(90, 3))
    second.until(lambda: second.beats(status="ok"))
    second.stop()
    earlier, later = recordings()
    assert later.name < earlier.name
    assert analysed("latest", env=env)[0]["file"] == str(later)
    assert len(days_agree(env)) == 1


def test_a_baseline_that_cannot_be_saved_is_answered_so_and_saved_when_there_is_room(gateway, heard, send, tmp_path):
    live, profile = gateway("--no-record"), tmp_path / "data/profiles/alice.json"
    process = psutil.Process(live.process.pid)
    process.rlimit(psutil.RLIMIT_FSIZE, (10, psutil.RLIM_INFINITY))
    send("alice", calm(120))
    live.until(lambda: live.beats(status="ok"))
    heard.publish("stress-monitor/alice/command", "set_baseline")
    (reply,) = until(lambda: heard.json("+/alice/reply"))
    assert (reply["ok"], "not saved (File too large); trying again" in reply["message"]) == (False, True)
    process.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))
    until(profile.exists)
    assert json.loads(profile.read_text())["baseline"]["kind"] == "personal"
