"""Random days with every kind of trouble: the live account, `history` and `analyze` must tell the same story."""

import asyncio
import json
import shutil
import time
from collections import Counter

import numpy as np
import pytest

from monitor import read_intervals
from monitor.app.wearers import LiveWearers
from monitor.outputs.disk.profile_keeper import SAVE_EVERY_S, ProfileKeeper
from monitor.outputs.disk.recorder import Recorder
from monitor.session import clock
from monitor.session.account import Account
from monitor.session.events import Leave
from monitor.session.output import Output
from monitor.session.session import Session
from monitor.session.spans import KINDS
from monitor.sources.gateway.gateway import Gateway
from monitor.sources.simulator import WALK, simulate
from monitor.storage.config import load_settings
from monitor.storage.profiles import Profiles
from tests.support import analysed, cases, cli, strict_json
from tests.support.clocks import Clocks, lasting, rest, task

ZONES = ("Europe/London", "Europe/Berlin", "America/New_York", "Asia/Kolkata")
SETTINGS = ("", "[engine]\nadaptive = false\nwindow_s = 120", "[alerts]\nhigh_from = 90\nsensitivity = 'high'")
TROUBLES = ("late", "repeat", "loss", "step", "suspend", "kill", "restart", "zone")
LONGEST_BEAT_S = 1.2


class Told(Output):
    episodes = 0

    def on_reading(self, wearer, reading):
        self.episodes += wearer.starts_episode(reading)


class RandomDay:
    """A gateway's wearer in a live session, less the broker and the event loop."""

    def __init__(self, seed, folder, monkeypatch):
        self.chance, self.folder, self.monkeypatch = np.random.default_rng(seed), folder, monkeypatch
        self.clocks, self.told, self.troubles, self.sent_ms = Clocks(), Told(), Counter(), []
        monkeypatch.setattr(clock, "time", self.clocks)
        self.move_to(zone := self.chance.choice(ZONES))
        self.clocks.set(self.chance.choice(["2026-03-28T22:30", "2026-10-24T23:15", "2026-07-01T21:50"]), zone)
        self.states_time = seed % 4 == 3
        self.start()

    def move_to(self, zone):
        self.monkeypatch.setenv("TZ", zone)
        time.tzset()

    def start(self):
        (self.folder / "config.toml").write_text(self.chance.choice(SETTINGS, p=[0.6, 0.2, 0.2]))
        settings = load_settings(self.folder / "config.toml")
        self.session = Session(LiveWearers(settings).join)
        self.keeper = ProfileKeeper(Profiles(settings.data_dir), self.session.feed, "here")
        self.session.outputs += [Recorder(settings.data_dir, self.session.feed), self.keeper, self.told]
        self.gateway = Gateway(settings.gateway, self.session.feed)

    def stop(self):
        self.wait(1)
        if self.session.wearers:
            self.session.feed("ann", Leave(at=clock.now()))
        self.save()

    def save(self):
        if self.keeper._unsaved:
            asyncio.run(self.keeper.close())

    def wait(self, seconds):
        self.clocks.wait(seconds)
        self.gateway.tick(clock.steady_s())
        self.save()

    def deliver(self, messages):
        for message in messages:
            self.gateway.receive("ann", json.dumps(message).encode(), clock.steady_s())
        self.sent_ms += [each for message in messages for each in message["rr_ms"]]

    def live_through(self, hours):
        phases = [rest(25)]
        while sum(each.seconds for each in phases) < 3600 * hours:
            phases += task(self.chance.uniform(4, 25)), rest(self.chance.uniform(2, 30))
            phases += [lasting(WALK, 3)] * int(self.chance.random() < 0.2)
        rr_ms, labels = simulate(phases, self.chance.integers(1000))
        waiting, late_until = [], 0
        for seq, first in enumerate(range(0, len(rr_ms), 5)):
            message = {
                "rr_ms": rr_ms[first : first + 5].round(1).tolist(),
                "seq": seq,
                "walking": labels[first] == "walk",
            }
            self.wait(sum(message["rr_ms"]) / 1000)
            waiting.append(message | {"time": clock.iso(clock.now())} if self.states_time else message)
            if seq < late_until:
                continue
            trouble = self.chance.choice(TROUBLES) if self.chance.random() < 0.008 else ""
            self.troubles[trouble] += 1
            self.deliver(waiting if trouble != "loss" else [])
            late_until = seq + self.chance.integers(2, 170) * (trouble == "late")
            self.suffer(trouble, waiting[-3:])
            waiting = []
        self.stop()

    def suffer(self, trouble, last_messages):
        if trouble == "repeat":
            for message in last_messages:
                self.gateway.receive("ann", json.dumps(message).encode(), clock.steady_s())
        elif trouble == "step":
            self.clocks.step(self.chance.choice([-1, 1]) * self.chance.choice([5, 90, 2640, 3 * 3600, 12 * 3600]))
        elif trouble == "suspend":
            self.wait(self.chance.choice([20, 300, 2400]))
        elif trouble == "zone":
            self.move_to(self.chance.choice(ZONES))
        elif trouble in ("kill", "restart"):
            self.wait(1) if trouble == "kill" else self.stop()
            self.clocks.wait(self.chance.choice([3, 100, 1200]))
            self.start()


@pytest.fixture
def restored_zone(monkeypatch):
    yield
    monkeypatch.undo()
    time.tzset()
    clock._zone_at.cache_clear()


def history():
    return [strict_json(line) for line in cli("history", "--by", "day", "--json").stdout.splitlines()]


@pytest.mark.parametrize("seed", cases(range(12), first=4))
def test_every_view_of_a_random_day_agrees(seed, tmp_path, monkeypatch, restored_zone):
    random_day, data = RandomDay(seed, tmp_path, monkeypatch), tmp_path / "data"
    random_day.live_through(hours=3)
    recorded_ms = [each for path in (data / "recordings").glob("*.csv") for each in read_intervals(path).rr_ms]
    assert Counter(recorded_ms) == Counter(random_day.sent_ms)

    days, kills = history(), random_day.troubles["kill"]
    assert history() == days, "from the cache"
    shutil.rmtree(data / "recordings/summaries")
    assert history() == days, "afresh"
    assert sum(each["worn_s"] for each in days) == pytest.approx(sum(recorded_ms) / 1000, abs=0.01)
    assert sum(each["episodes"] for each in days) == random_day.told.episodes > 0

    live = Account(Profiles(data).load("ann").counted_days, is_live=True).counted_days()
    counted, slack_s = {str(each.day): each for each in live}, LONGEST_BEAT_S * random_day.troubles["step"] + 0.01
    assert counted.keys() <= {each["date"] for each in days}
    for day, counts in ((each, counted[each["date"]]) for each in days if kills == 0 or each["date"] in counted):
        assert counts.episodes == day["episodes"]
        assert -slack_s < day["high_s"] - counts.high_s < 65 * kills + slack_s
        assert -slack_s < day["worn_s"] - counts.worn_s < (SAVE_EVERY_S + 5) * kills + slack_s

    for day in days:
        whole, *parts = analysed(day["date"], "--every", 1234)
        for name in (f"{kind}_s" for kind in KINDS):
            assert sum(each[name] for each in parts) == pytest.approx(whole[name], abs=1e-6)
            assert whole[name] == pytest.approx(day[name], abs=0.001)
        assert sum(each["alerts"] for each in parts) == whole["alerts"] == day["episodes"]
