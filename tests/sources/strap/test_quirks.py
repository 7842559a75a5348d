"""What strap users report, on a clock that the test controls."""

import numpy as np
import pytest

from monitor.core.reading import Status
from monitor.core.settings import Settings, StrapSettings
from monitor.engine.scoring.baseline import Baseline
from monitor.session.events import Beats, Gap
from monitor.session.wearer import Wearer
from monitor.sources.simulator import TASK, simulate
from monitor.sources.strap.packet_stream import PacketStream
from monitor.sources.strap.polar.frames import Pulse
from monitor.sources.strap.quirks import Echoes
from tests.support import calm
from tests.support.bluez import as_sent, packet


class Worn:
    def __init__(self, baseline=None, **settings):
        self.stream = PacketStream("alice", StrapSettings(**settings))
        self.wearer = Wearer("alice", Settings(), baseline)
        self.events, self.readings, self.now_s = [], [], 0.0

    def take(self, events):
        self.events += events
        self.readings += [reading for event in events for reading in self.wearer.handle(event)]

    def receive(self, data, wait_s=1.0):
        self.take(self.stream.receive(data, self.now_s))
        self.wait(wait_s)

    def wait(self, seconds):
        self.now_s += seconds
        self.take(self.stream.tick(self.now_s))

    def wear(self, rr_ms, encode=packet, lost=()):
        """A packet a second with the beats that ended in it, as straps send them."""
        seconds = np.cumsum(rr_ms) // 1000
        for second in range(int(seconds[-1]) + 1):
            if second in lost:
                self.wait(1)
            else:
                self.receive(encode(*np.asarray(rr_ms)[seconds == second]))
        return self

    @property
    def gaps_s(self):
        return [event.seconds for event in self.events if isinstance(event, Gap)]

    @property
    def rr_ms(self):
        return [each for event in self.events if isinstance(event, Beats) for each in event.rr_ms]


@pytest.mark.parametrize("hr_bpm", [42, 66, 110, 170])
def test_beats_that_share_an_arrival_make_no_gap_and_no_warning(hr_bpm, caplog):
    rr_ms = calm(900, hr_bpm=hr_bpm, noise_ms=4, breathing_ms=4, mayer_ms=4)
    worn = Worn().wear(rr_ms)
    assert (worn.gaps_s, worn.rr_ms, caplog.text) == ([], as_sent(rr_ms), "")


def test_a_burst_of_delayed_packets_is_no_gap():
    worn = Worn().wear([1000] * 20)
    worn.wait(3)
    for _ in range(4):
        worn.receive(packet(1000), wait_s=0.001)
    worn.wait(1)
    assert (worn.gaps_s, len(worn.rr_ms)) == ([], 24)


def test_lost_packets_are_a_gap_of_their_length():
    worn = Worn().wear(calm(100), lost=range(50, 54))
    assert worn.gaps_s == [pytest.approx(4, abs=1)]


def test_milliseconds_are_noticed_and_the_unit_can_be_set(caplog):
    def in_ms(*rr_ms):
        return packet(*(each / 1.024 for each in rr_ms))

    rr_ms = calm(200).round()
    assert Worn(rr_unit="ms").wear(rr_ms, in_ms).rr_ms == rr_ms.tolist()
    assert caplog.text == ""
    assert Worn().wear(rr_ms, in_ms).gaps_s == []
    assert 'set strap.rr_unit = "ms"' in caplog.text


@pytest.mark.parametrize("copies", [2, 3])
@pytest.mark.parametrize("manner", [np.repeat, np.tile])
def test_repeated_beats_are_dropped_and_truly_equal_ones_kept(copies, manner, caplog):
    rr_ms = calm(120)
    rr_ms[61:63] = rr_ms[60]
    worn = Worn().wear(rr_ms, lambda *beats: packet(*manner(beats, copies)))
    assert worn.rr_ms[-110:] == as_sent(rr_ms)[-110:]
    assert "more than once" in caplog.text
    assert worn.gaps_s == []


def test_an_unclipped_straps_random_values_get_no_score():
    worn = Worn().wear(np.random.default_rng(0).uniform(300, 1500, 400))
    assert {each.status for each in worn.readings[100:]} == {"poor_signal"}
    assert {each.score for each in worn.readings} == {None}


def test_a_band_without_intervals_still_gives_its_heart_rate():
    worn = Worn()
    for _ in range(10):
        worn.receive(bytes.fromhex("0040"))
    assert {(each.status, each.hr_bpm, each.score) for each in worn.readings} == {("no_rr", 64, None)}


def test_intervals_made_from_the_heart_rate_are_never_stress(caplog):
    worn = Worn(Baseline.from_intervals(calm(120)))
    for hr_bpm in (95 + 3 * np.sin(np.arange(200) / 5)).round().astype(int).tolist():
        worn.receive(packet(60_000 / hr_bpm, hr_bpm=hr_bpm), wait_s=60 / hr_bpm)
    assert {each.score for each in worn.readings} == {None}
    assert (worn.readings[-1].status, worn.readings[-1].hr_bpm) == ("no_rr", pytest.approx(95, abs=1))
    assert "60000 / heart rate" in caplog.text


def test_a_link_that_drops_every_150_seconds_goes_on_scoring():
    worn = Worn()
    for seed in range(5):
        worn.wear(calm(150, seed))
        worn.take(worn.stream.lose(Status.DISCONNECTED))
        worn.wait(7)
    beats = [each for each in worn.readings if each.rr_ms and each.elapsed_s > 56]
    assert {each.status for each in beats} == {"ok"}
    assert (beats[-1].baseline, beats[-1].window_s > 280) == ("learned", True)
    assert worn.gaps_s == [pytest.approx(7, abs=1.5)] * 4


def test_first_intervals_that_are_artefacts_poison_nothing():
    worn = Worn()
    worn.receive(packet(10_000, 10_000, 800, 700))
    last = worn.wear(calm(70)).readings[-1]
    assert [each.corrected for each in worn.readings[:2]] == [True, True]
    assert not any(each.corrected for each in worn.readings[6:])
    assert (last.status, last.sdnn_ms < 60) == ("ok", True)


def test_a_minute_off_the_body_leaves_no_difference_across_it():
    worn = Worn().wear([625] * 100)
    for _ in range(60):
        worn.receive(bytes.fromhex("1400"))
    assert worn.readings[-1].status == "no_contact"
    last = worn.wear([1000] * 60).readings[-1]
    assert (last.beats, last.rmssd_ms) == (160, 0)
    assert sum(worn.gaps_s) == pytest.approx(60.5, abs=1)  # The last beat ended in mid-second.


def test_after_a_laptops_sleep_the_window_starts_again():
    worn = Worn().wear(calm(100))
    worn.wait(8 * 3600)
    worn.wear(calm(10))
    assert (worn.readings[-1].status, worn.readings[-1].beats < 15) == ("warming_up", True)


def test_an_alert_outlives_a_short_drop_but_not_a_dead_strap():
    worn = Worn(Baseline.from_intervals(calm(120))).wear(simulate([TASK._replace(seconds=100)])[0])
    worn.take(worn.stream.lose(Status.DISCONNECTED))
    worn.wait(5)
    assert (worn.readings[-1].alert, worn.readings[-1].score) == (True, None)
    worn.wait(6)
    assert (worn.readings[-1].alert, worn.readings[-1].status) == (False, "disconnected")


def test_malformed_packets_are_counted_and_skipped():
    worn = Worn()
    for data in (packet(1000), b"", b"\x11\x48", packet(1000)):
        worn.receive(data, wait_s=0.3)
    assert (worn.stream.malformed, worn.rr_ms) == (2, [1000, 1000])


def near_copies(*rr_ms):
    return packet(*(each + offset_ms for each in rr_ms for offset_ms in (0, 14)))


def test_beats_that_outrun_the_clock_get_no_score_until_they_stop(caplog):
    worn = Worn().wear(calm(200), near_copies)
    assert {each.score for each in worn.readings} == {None}
    assert "s of beats a second" in caplog.text
    assert worn.wear(calm(100)).readings[-1].status == "ok"


def test_an_interval_that_is_sent_again_in_an_empty_packet_gets_no_score():
    sent_ms = [1300]

    def resending(*rr_ms):
        sent_ms[:] = rr_ms or sent_ms[-1:]
        return packet(*sent_ms)

    assert {each.score for each in Worn().wear(calm(200, hr_bpm=45), resending).readings} == {None}


@pytest.mark.parametrize("name", ["near_copies", "stale_rr_resent"])
def test_captured_packets_that_outrun_the_clock(shared, name, caplog):
    worn = Worn()
    for line in (shared / f"cases/packets_{name}.txt").read_text().splitlines():
        worn.receive(bytes.fromhex(line.partition(" ")[2]))
    assert ({each.score for each in worn.readings}, "s of beats a second" in caplog.text) == ({None}, True)


def test_pulse_intervals_start_late_come_in_batches_and_show_a_lost_one(caplog):
    worn, rr_ms = Worn(), calm(120)
    batches = np.cumsum(rr_ms) // 5000
    worn.take(worn.stream.receive_pulses([], 0))
    for second in range(25 + 120):
        if second >= 25 and second % 5 == 0 and second != 100:
            pulses = [Pulse(ms, True) for ms in rr_ms[batches == (second - 25) // 5]]
            worn.take(worn.stream.receive_pulses(pulses, worn.now_s))
        worn.receive(bytes.fromhex("0040"))
    assert (worn.gaps_s, worn.readings[-1].status) == ([pytest.approx(5, abs=1)], "ok")
    assert "no beat intervals" not in caplog.text


@pytest.mark.parametrize(
    ("arrivals", "kept"),
    [
        ("a0 b1 b1 c2 c2 c2 c3 c3", "a0 b1 c2 c3"),
        ("a0 b1 c5 c5 d5", "a0 b1 c5 c5 d5"),
        ("a0 b1 b1 c5 c5 d5 d5 e6 e7", "a0 b1 c5 d5 e6 e7"),
    ],
    ids=["listeners come", "a backlog of equal packets", "a backlog with a listener, who then leaves"],
)
def test_the_copies_for_other_listeners_are_dropped(arrivals, kept):
    echoes = Echoes(1.7)
    assert [each for each in arrivals.split() if not echoes.is_echo(each[0].encode(), int(each[1]))] == kept.split()
