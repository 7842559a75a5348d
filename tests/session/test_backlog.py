"""A session that begins without its engine gives, in the end, the readings of one that had it."""

import asyncio
from dataclasses import replace
from datetime import UTC, datetime
from unittest.mock import Mock

import pytest

from monitor import Baseline
from monitor.core.reading import Status
from monitor.core.settings import MqttSettings, Settings
from monitor.mqtt.topics import Topics
from monitor.outputs.broker.publisher import Publisher
from monitor.outputs.disk.profile_keeper import ProfileKeeper
from monitor.session.events import Battery, Beats, Clock, FakeIntervals, Gap, Hold, Leave, NewBaseline, Outage, Walking
from monitor.session.output import Output
from monitor.session.session import Session
from monitor.session.wearer import Wearer
from monitor.storage.profiles import Profiles
from tests.support import calm, tense


class Collector(Output):
    def __init__(self):
        self.events, self.readings, self.alerts = [], [], 0

    def on_event(self, wearer, event):
        self.events.append(event)

    def on_reading(self, wearer, reading):
        self.readings.append(reading)
        self.alerts += wearer.starts_alert(reading)


def beats(rr_ms):
    return [Beats([each]) for each in rr_ms.tolist()]


def played(first, then, *, has_engine):
    session = Session(lambda name: Wearer(name, Settings()), has_engine=has_engine)
    session.outputs.append(collector := Collector())
    for event in first:
        session.feed("alice", event)
    early, collector.readings = collector.readings, []
    assert len(collector.events) == len(first)
    asyncio.run(session.catch_up())
    for event in then:
        session.feed("alice", event)
    return early, collector


def test_every_kind_of_event_is_lived_through_again():
    first = [
        Clock(datetime(2026, 3, 2, 9, tzinfo=UTC)),
        NewBaseline(Baseline.from_intervals(calm(180))),
        *beats(calm(70)),
        Battery(50),
        Hold(Status.PAUSED),
        *beats(calm(10)),
        Hold(Status.OK),
        Outage(Status.DISCONNECTED),
        Gap(4.0),
        Walking(True),
        *beats(calm(5)),
        Walking(False),
        *beats(tense(400)),
    ]
    then = [*beats(calm(30)), Leave()]
    (usual, warm), (early, late) = (played(first, then, has_engine=each) for each in (True, False))
    assert late.readings == usual + warm.readings
    assert late.events == warm.events
    assert late.alerts == warm.alerts == 1
    assert {each.status for each in early} == {"warming_up", "paused", "disconnected"}
    assert not any(each.rr_ms or each.score or each.alert for each in early)


def test_the_early_heart_rate_ignores_an_artefact_and_made_up_intervals_are_named():
    events = [Beats([1000.0, 1000.0, 1000.0]), Beats([300.0]), FakeIntervals(found=True), Beats([1000.0])]
    early, _ = played(events, [], has_engine=False)
    assert [each.hr_bpm for each in early] == pytest.approx([60, 60, 60])
    assert [each.status for each in early] == ["warming_up", "warming_up", "no_rr"]


def test_catching_up_does_not_save_an_old_baseline_over_one_that_was_restored(tmp_path):
    old, restored = (replace(Baseline.from_intervals(calm(180, hr_bpm=each)), kind="learned") for each in (70, 55))
    session, profiles = Session(lambda name: Wearer(name, Settings(), old), has_engine=False), Profiles(tmp_path)
    session.outputs.append(keeper := ProfileKeeper(profiles, session.feed, "here"))
    for event in [*beats(calm(90)), NewBaseline(restored)]:
        session.feed("alice", event)
    asyncio.run(session.catch_up())
    asyncio.run(keeper.close())
    assert profiles.load("alice").baseline.indices["hr_bpm"] == pytest.approx(55, abs=2)


def test_catching_up_publishes_every_reading_but_no_past_state_as_the_present_one():
    session, connection = Session(lambda name: Wearer(name, Settings()), has_engine=False), Mock()
    session.outputs.append(Publisher(connection, Topics("p", "here"), MqttSettings()))
    for event in [Outage(Status.DISCONNECTED), *beats(rr_ms := calm(90))]:
        session.feed("alice", event)
    connection.reset_mock()
    asyncio.run(session.catch_up())
    assert [each.args[0] for each in connection.send.call_args_list] == ["p/alice/state"] * (1 + len(rr_ms))
    connection.retain.assert_not_called()
    for event in beats(calm(5)):
        session.feed("alice", event)
    assert "p/alice/summary" in [each.args[0] for each in connection.send.call_args_list]
