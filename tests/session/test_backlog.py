"""A session that begins without its engine gives, in the end, the readings of one that had it."""

import asyncio
from datetime import UTC, datetime

import pytest

from monitor import Baseline
from monitor.core.reading import Status
from monitor.core.settings import Settings
from monitor.session.events import Battery, Beats, Clock, FakeIntervals, Gap, Hold, Leave, NewBaseline, Outage, Walking
from monitor.session.output import Output
from monitor.session.session import Session
from monitor.session.wearer import Wearer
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
