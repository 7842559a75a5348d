"""Late messages, wrong clocks and restarts, through the real command and a real broker."""

import re
import signal
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from tests.support import analysed, cli, need, replayed
from tests.support.clocks import MILD, ClockedMonitor, lasting, rest, task


@pytest.fixture
def run(closing, tmp_path, broker, heard):
    return closing(ClockedMonitor(tmp_path, broker, heard))


def told_s(run):
    return np.array([datetime.fromisoformat(each["time"]).timestamp() for each in run.live.beats()])


def test_an_undisturbed_day(run):
    run.start()
    run.play(rest(30), task(10), rest(15))
    day = run.agreed()
    assert (day["episodes"], day["high_s"]) == (1, pytest.approx(600, abs=40))


@pytest.mark.parametrize("minutes", [2.5, 9, 12])
def test_numbered_messages_that_come_late_keep_their_times(run, minutes):
    """After ten minutes the gateway's count is forgotten, and only the end of the burst tells the time."""
    run.start()
    run.play(rest(5))
    late = list(run.messages(task(minutes)))
    time.sleep(0.6)
    run.send(*late)
    run.play(rest(3))
    run.stop()
    assert np.abs(told_s(run) - run.true_s).max() < 1.5
    assert (np.diff(told_s(run)) > 0).all()


def test_a_gateway_that_states_the_time_is_believed_however_slowly_it_delivers(run):
    run.start()
    stated = [
        each | {"seq": None, "time": datetime.fromtimestamp(run.clocks.time(), UTC).isoformat()}
        for each in run.messages(rest(4))
    ]
    true_s, run.true_s = run.true_s, []
    run.clocks.wait(3600)
    for message in stated:
        run.true_s += message["rr_ms"]
        run.send(message, message) if message is stated[5] else run.send(message)
        run.clocks.wait(8)
    run.clocks.step(600)
    assert run.agreed()["worn_s"] == pytest.approx(240, abs=1)
    assert np.abs(told_s(run) - true_s).max() < 0.01
    assert analysed("latest")[0]["time"][:16] in ("2026-03-14T09:00", "2026-03-14T08:59")


def test_a_clock_that_starts_behind_after_a_power_cut(run):
    run.start()
    run.play(rest(20), task(10), rest(30))
    run.stop(signal.SIGKILL)
    run.clocks.wait(60)
    run.clocks.step(-44 * 60)
    run.start()
    run.play(rest(5), task(10), rest(5))
    assert [(each["episodes"], round(each["worn_s"] / 60)) for each in run.days()] == [(2, 80)]
    assert "a clock was wrong" in cli("history", "--by", "day").stderr
    run.clocks.step(44 * 60)
    run.play(rest(10))
    day = run.agreed()
    assert (day["episodes"], round(day["worn_s"] / 60)) == (2, 90)
    assert "warning" not in cli("history", "--by", "day").stderr
    assert analysed("latest")[0]["time"][:16] == "2026-03-14T10:01"


@pytest.mark.parametrize("behind_s", [12 * 3600, 20 * 86_400, 1_773_475_000], ids=["yesterday", "weeks", "1970"])
def test_a_minute_on_a_wrong_date_erases_nothing_and_moves_to_today(run, behind_s):
    run.start()
    run.play(rest(20), task(10), rest(5))
    run.stop()
    run.clocks.wait(60)
    run.clocks.step(-behind_s)
    run.start()
    run.play(rest(1))
    run.clocks.step(behind_s)
    run.play(rest(10))
    day = run.agreed()
    assert (day["date"], day["episodes"], round(day["worn_s"] / 60)) == ("2026-03-14", 1, 46)


def test_a_clock_that_was_half_an_hour_fast(run):
    run.start()
    run.play(rest(20), task(10), rest(15))
    run.clocks.step(-1800)
    run.play(rest(6), task(7), rest(10))
    assert run.agreed()["episodes"] == 2
    assert analysed("2026-03-14")[0]["time"][:16] in ("2026-03-14T08:30", "2026-03-14T08:29")
    assert [each for each in replayed("latest", "--wearer", "ann") if each["rr_ms"]] == run.live.beats()


@pytest.mark.parametrize(("how", "change"), [(signal.SIGKILL, ""), (signal.SIGTERM, "engine.adaptive = false")])
def test_a_restart_in_an_alert_goes_on_with_its_episode(run, heard, tmp_path, how, change):
    run.start()
    run.play(rest(25), task(10))
    run.stop(how)
    run.clocks.wait(10)
    (tmp_path / "config.toml").write_text(change)
    run.start("--config", tmp_path / "config.toml")
    run.play(task(10), rest(5))
    assert [each["repeat"] for each in heard.json("+/ann/event") if each["event"] == "alert_started"] == [True]
    assert run.agreed()["episodes"] == 1
    cli("history", "--report", tmp_path / "days.html")
    assert re.findall(r"<td>(\d+) min</td>", (tmp_path / "days.html").read_text()) in (["20"], ["21"])


def test_each_recording_of_a_day_keeps_its_own_settings(run, tmp_path):
    run.start()
    run.play(rest(25), lasting(MILD, 15), rest(7))
    assert run.stop()["high_minutes"] > 3
    other = "[engine]\nadaptive = false\nwindow_s = 120\n[alerts]\nhigh_from = 99\nmoderate_from = 60\n"
    (tmp_path / "other.toml").write_text(other)
    run.clocks.wait(20)
    run.start("--config", tmp_path / "other.toml")
    run.play(rest(10), task(7), rest(7))
    run.agreed()


def test_a_night_in_london_keeps_its_date_in_new_york(run):
    run.zone = "Europe/London"
    run.clocks.set("2026-01-14T01:00", run.zone)
    run.start()
    run.play(rest(5))
    run.stop()
    assert [each["date"] for each in run.days("America/New_York")] == ["2026-01-14"]


def test_a_running_monitor_follows_summer_time_and_a_flight_west(run, tmp_path):
    zones = Path("/usr/share/zoneinfo")
    need(zones.is_dir(), "the system has no zone files")
    (link := tmp_path / "localtime").symlink_to(zones / "Europe/Berlin")
    run.clocks.set("2026-03-29T01:58", run.zone)
    run.zone = str(link)
    run.start()
    run.play(rest(4))
    link.unlink()
    link.symlink_to(zones / "America/New_York")
    run.play(rest(2))
    assert run.stop()["date"] == "2026-03-28"
    assert list(dict.fromkeys(each["time"][-6:] for each in run.live.beats())) == ["+01:00", "+02:00", "-04:00"]
    assert np.abs(told_s(run) - run.true_s).max() < 1.5
    assert [(each["date"], round(each["worn_s"] / 60)) for each in run.days("Asia/Tokyo")] == [
        ("2026-03-28", 2),
        ("2026-03-29", 4),
    ]
    assert "2026-03-28" in analysed("latest")[0]["file"]
