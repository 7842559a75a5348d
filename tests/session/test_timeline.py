"""When beats were, from their arrival, on a clock that the test controls."""

import asyncio
import json
import logging
from datetime import UTC, datetime

import numpy as np
import pytest

from monitor import read_intervals
from monitor.app.wearers import LiveWearers
from monitor.outputs.disk.profile_keeper import ProfileKeeper
from monitor.outputs.disk.recorder import Recorder
from monitor.session import clock
from monitor.session.events import Leave
from monitor.session.session import Session
from monitor.session.timeline import Timeline
from monitor.sources.gateway.gateway import Gateway
from monitor.sources.simulator import simulate
from monitor.storage.config import load_settings
from monitor.storage.profiles import Profiles
from tests.support.clocks import Clocks, rest, task


class Live:
    """A gateway whose beats are a second long. It knows when each really ended."""

    def __init__(self, monkeypatch):
        self.clocks, self.settings, self.true_s, self.seq = Clocks(), load_settings(), [], 0
        monkeypatch.setattr(clock, "time", self.clocks)
        self.clocks.set("2026-03-14T09:00", "UTC")
        self.start()

    def start(self):
        self.session = Session(LiveWearers(self.settings).join)
        self.session.outputs.append(Recorder(self.settings.data_dir, self.session.feed))
        self.session.outputs.append(ProfileKeeper(Profiles(self.settings.data_dir), self.session.feed, "here"))
        self.gateway = Gateway(self.settings.gateway, self.session.feed)

    def wait(self, seconds):
        self.clocks.wait(seconds)
        self.gateway.tick(clock.steady_s())

    def beat(self, count, every_s=1.0, **fields):
        for _ in range(count):
            self.wait(every_s)
            self.seq += 1
            self.true_s.append(self.clocks.time())
            self.gateway.receive(
                "ann", json.dumps({"rr_ms": 1000, "seq": self.seq} | fields).encode(), clock.steady_s()
            )

    def recorded_s(self):
        self.wait(1)
        self.session.feed("ann", Leave())
        recordings = [read_intervals(path) for path in (self.settings.data_dir / "recordings").glob("*.csv")]
        return sorted(Timeline.of(each).at(at_s - 0.5).timestamp() + 0.5 for each in recordings for at_s in each.time_s)


@pytest.fixture
def live(monkeypatch):
    yield Live(monkeypatch)
    clock._zone_at.cache_clear()


def test_a_gateway_that_goes_on_counting_after_minutes_without_beats_is_found_out(live):
    live.beat(60)
    live.clocks.wait(400)
    live.beat(60)
    assert live.session.wearers["ann"].received_s == 520
    assert live.recorded_s() == pytest.approx(live.true_s, abs=0.01, rel=0)


def test_a_backlog_with_two_losses_is_placed_within_the_time_that_they_leave_open(live):
    live.beat(30)
    live.wait(540)
    for count in (100, 200, 238):
        live.beat(count, every_s=0)
        live.seq += 1
    assert live.recorded_s() == pytest.approx(np.linspace(live.true_s[0], live.true_s[-1], 568), abs=2, rel=0)


def test_whole_seconds_do_not_make_copies_of_equal_beats_and_an_exact_time_does(live):
    for stamp in ("08:59:01", "08:59:01", "08:59:02.5", "08:59:02.5"):
        live.beat(1, rr_ms=450, seq=None, time=f"2026-03-14T{stamp}Z")
    assert len(live.recorded_s()) == 3


def test_a_clock_that_is_stepped_twice_a_day_never_moves_the_days_before(live):
    for _ in range(8):
        live.beat(30)
        live.wait(43_000)
        live.clocks.step(5)
    assert np.subtract(live.recorded_s(), live.true_s).max() <= 15


@pytest.mark.parametrize(("away_s", "episodes"), [(30, 1), (3 * 3600, 2)])
def test_a_restart_goes_on_with_an_episode_only_if_its_last_beat_was_recent(live, away_s, episodes):
    for rr_ms in (simulate([rest(5), task(2)])[0], simulate([task(3)])[0]):
        live.start()
        for each in rr_ms.round().tolist():
            live.beat(1, every_s=each / 1000, rr_ms=each)
        live.clocks.wait(away_s)
        live.session.feed("ann", Leave())
        asyncio.run(live.session.outputs[-1].close())
    assert Profiles(live.settings.data_dir).load("ann").today.episodes == episodes


def test_a_backlog_that_is_delivered_slowly_at_the_start_ends_up_where_it_belongs(live):
    live.beat(120, every_s=0.5)
    live.beat(60)
    assert live.recorded_s() == pytest.approx([live.true_s[-1] - ago_s for ago_s in range(180)][::-1], abs=3.1, rel=0)


@pytest.mark.parametrize("pace", [0.977, 1.023])
def test_a_strap_whose_clock_drifts_keeps_near_the_time_of_day(live, pace):
    live.beat(1200, every_s=pace, seq=None)
    assert live.recorded_s() == pytest.approx(live.true_s, abs=4, rel=0)


def test_a_correction_reaches_the_recordings_of_a_wearer_who_has_left_and_come_back(live):
    live.beat(30)
    live.wait(700)
    live.beat(30)
    live.wait(700)
    live.clocks.step(3600)
    live.true_s = [each + 3600 for each in live.true_s]
    live.beat(30)
    assert live.recorded_s() == pytest.approx(live.true_s, abs=0.01, rel=0)


def test_a_clock_that_has_run_for_a_day_was_right_so_a_mistaken_step_moves_nothing_before_it(live):
    live.beat(30)
    live.wait(90_000)
    live.beat(30)
    live.clocks.step(-600)
    live.beat(30)
    live.clocks.step(600)
    live.true_s[60:] = [each + 600 for each in live.true_s[60:]]
    live.beat(30)
    assert live.recorded_s() == pytest.approx(live.true_s, abs=0.01, rel=0)


@pytest.mark.parametrize(
    "time", [123456, "noon", "2026-03-14", "1970-01-01T00:00:09Z", "2038-01-19T03:14:07Z", [], True]
)
def test_a_stated_time_that_cannot_be_right_is_named_and_costs_no_beat(live, caplog, time):
    live.beat(2, time=datetime.fromtimestamp(live.clocks.time() + 1.5, UTC).isoformat())
    live.beat(5, time=time)
    assert live.recorded_s() == pytest.approx(live.true_s, abs=1, rel=0)
    assert ["`time`" in each.message for each in caplog.records if each.levelno == logging.WARNING] == [True]


def test_stated_times_show_a_loss_that_the_numbers_hide(live):
    for second in (1, 2, 3, 50, 51):
        live.beat(1, time=datetime.fromtimestamp(1_773_478_000 + second, UTC).isoformat())
    assert live.recorded_s() == [1_773_478_000 + each for each in (1, 2, 3, 50, 51)]
    assert read_intervals(next((live.settings.data_dir / "recordings").iterdir())).gap_s.tolist() == [0, 0, 0, 46, 0]


def test_a_time_of_day_without_a_zone_is_read_as_the_wearers_clock_showed_it():
    timeline = Timeline()
    timeline.set(0, datetime.fromisoformat("2026-03-29T01:00+01:00"))
    timeline.set(3600, datetime.fromisoformat("2026-03-29T03:00+02:00"))
    assert [timeline.elapsed_s(datetime(2026, 3, 29, hour, 30)) for hour in (0, 1, 3)] == [-1800, 1800, 5400]
