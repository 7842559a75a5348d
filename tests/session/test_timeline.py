"""When beats were, from their arrival, on a clock that the test controls."""

import json
import logging
from datetime import UTC, datetime

import pytest

from monitor import read_intervals
from monitor.app.wearers import LiveWearers
from monitor.outputs.disk.recorder import Recorder
from monitor.session import clock
from monitor.session.events import Leave
from monitor.session.session import Session
from monitor.session.timeline import Timeline
from monitor.sources.gateway.gateway import Gateway
from monitor.storage.config import load_settings
from tests.support.clocks import Clocks


class Live:
    """A gateway whose beats are a second long. It knows when each really ended."""

    def __init__(self, monkeypatch):
        self.clocks, self.settings, self.true_s, self.seq = Clocks(), load_settings(), [], 0
        monkeypatch.setattr(clock, "time", self.clocks)
        self.clocks.set("2026-03-14T09:00", "UTC")
        self.session = Session(LiveWearers(self.settings).join)
        self.session.outputs.append(Recorder(self.settings.data_dir, self.session.feed))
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


def test_a_gateway_that_goes_on_counting_after_an_hour_without_beats_is_found_out(live):
    live.beat(60)
    live.clocks.wait(400)
    live.beat(60)
    assert live.recorded_s() == pytest.approx(live.true_s, abs=0.01, rel=0)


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
    "time", [123456, "noon", "2026-03-14", "1970-01-01T00:00:09Z", "2026-03-14T11:00:00Z", [], True]
)
def test_a_stated_time_that_cannot_be_right_is_named_and_costs_no_beat(live, caplog, time):
    live.beat(1, time=time)
    live.beat(5)
    assert live.recorded_s() == pytest.approx(live.true_s, abs=0.01, rel=0)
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
