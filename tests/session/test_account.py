"""The account, on readings whose truth is known, and beat by beat against arrays."""

from datetime import date, datetime

import numpy as np
import pytest

from monitor import Intervals, read_intervals
from monitor.core.reading import Status
from monitor.core.settings import AlertSettings, Settings
from monitor.core.text import counted_time, hours_and_minutes
from monitor.session.account import Account, DayCounts
from monitor.session.events import Beats, Clock, ClockMoved, Leave
from monitor.session.spans import marks_of
from monitor.session.timeline import Timeline
from monitor.session.wearer import Wearer
from monitor.sources.replay import events_of
from monitor.sources.simulator import simulate
from monitor.study.analysis.playback import readings_of
from tests.support import REPOSITORY, calm
from tests.support.clocks import rest, task

NAN = float("nan")
LATE = datetime.fromisoformat("2026-03-14T23:50:00+01:00")


def episodes(*stretches, **settings):
    """Each stretch is seconds, a fast score and the alert: 0 for none, 1 for a new one and 2 for a repeat."""
    seconds, scores, alerts = zip(*stretches, strict=True)
    numbers = dict.fromkeys(("elapsed_s", "rr_ms", "score_fast", "rise_pct"), float)
    readings = np.zeros(
        sum(seconds), [*numbers.items(), *dict.fromkeys(("status", "level_fast", "marks"), "u1").items()]
    )
    scores, alerts = np.repeat(scores, seconds), np.repeat(alerts, seconds)
    readings["elapsed_s"], readings["rr_ms"] = np.arange(len(readings)) + 1, 1000
    readings["score_fast"], readings["rise_pct"] = scores, scores / 4
    readings["status"] = np.where(np.isnan(scores), Status.ACTIVITY, Status.OK)
    announced = (alerts == 1) & np.diff(alerts > 0, prepend=False)
    readings["marks"] = marks_of(scores, alerts > 0, announced, AlertSettings(**settings))
    return [(each.start_s, each.length_s, each.peak, each.rise_pct) for each in Account.of(readings).episodes()]


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ([(50, 55, 1), (300, 20, 0)], [(70, 300, 90, 22.5)]),
        ([(60, 20, 0), (200, 96, 0), (90, 20, 0)], [(70, 560, 96, 24)]),
        ([(200, 20, 0), (200, 95, 0)], [(70, 300, 90, 22.5)]),
        ([(400, NAN, 0), (100, 95, 0), (100, 20, 0)], [(70, 330, 90, 22.5)]),
        ([], [(70, 330, 90, 22.5)]),
        ([(400, 20, 0), (100, 96, 2), (100, 20, 0)], [(70, 800, 96, 24)]),
        ([(700, 20, 0), (30, 80, 0), (30, 80, 1), (60, 20, 0)], [(70, 300, 90, 22.5), (1070, 60, 80, 20)]),
        ([(5000, 20, 0), (100, 96, 2)], [(70, 300, 90, 22.5)]),
    ],
    ids=["a fall", "a dip", "a calm", "a walk", "the end", "a repeat", "a second", "a repeat of one that is missing"],
)
def test_an_episode_runs_from_the_rise_to_the_last_high_beat_and_half_a_minute_ahead_of_the_score(after, expected):
    assert episodes((100, 20, 0), (100, 80, 0), (200, 90, 1), *after) == expected


def test_a_sensitive_alert_has_an_episode_below_the_high_level_and_a_high_score_alone_has_none():
    assert episodes((100, 20, 0), (60, 64, 0), (60, 64, 1), (90, 20, 0), sensitivity="high") == [(70, 120, 64, 16)]
    assert episodes((100, 20, 0), (30, 99, 0), (100, 20, 0)) == episodes((10, NAN, 0)) == []


def both_ways(recording):
    wearer = Wearer("live", Settings())
    for event in (*events_of(recording), Leave()):
        wearer.handle(event)
    return wearer.account, Account.of(readings_of(recording, Wearer("offline", Settings())), Timeline.of(recording))


def assert_same(live, offline):
    assert list(live.days()) == list(offline.days())
    np.testing.assert_allclose(list(live.days().values()), list(offline.days().values()), atol=1e-6)
    assert len(live.episodes()) == len(offline.episodes()) > 0
    np.testing.assert_allclose(live.episodes(), offline.episodes(), rtol=1e-12, atol=0.01)


def test_beats_one_at_a_time_and_all_at_once_give_one_account():
    assert_same(*both_ways(read_intervals(REPOSITORY / "recordings/demo.csv")))


def test_so_do_those_of_a_real_day_with_its_gaps(shared):
    day = read_intervals(shared / "data/mmash/u01.csv.gz")
    assert_same(*both_ways(Intervals(rr_ms=day.rr_ms[:40_000], gap_s=day.gap_s[:40_000], start=LATE)))


def test_an_episode_over_midnight_has_its_whole_length_and_counts_on_the_day_of_its_alert():
    rr_ms = simulate([rest(30), task(30), rest(10)])[0]
    live, offline = both_ways(Intervals(rr_ms=rr_ms, gap_s=0 * rr_ms, start=LATE.replace(minute=25)))
    assert_same(live, offline)
    (episode,) = live.episodes()
    assert (f"{episode.start:%H:%M}" in ("23:54", "23:55"), round(episode.length_s / 60)) == (True, 30)
    assert [(each.episodes, each.high_s / 60) for each in live.days().values()] == [
        (1, pytest.approx(4.5, abs=0.6)),
        (0, pytest.approx(26, abs=1)),
    ]


def test_beats_that_are_moved_change_their_day_and_the_saved_counts_stay():
    wearer, (yesterday, today) = Wearer("ann", Settings()), (date(2026, 3, 14), date(2026, 3, 15))
    wearer.account = Account([DayCounts(today, 600, 2, 3600)], is_live=True)
    for event in (Clock(LATE), Beats(rr_ms := calm(300).tolist()), Leave()):
        wearer.handle(event)
    for seconds, beats, worn_s in (
        (480, len(rr_ms), [120, 3780]),
        (1000, len(rr_ms), [0, 3900]),
        (-2000, 66, [60, 3840]),
    ):
        wearer.handle(ClockMoved(seconds, beats))
        assert [wearer.account.counts(each).worn_s for each in (yesterday, today)] == pytest.approx(worn_s, abs=3)
    assert wearer.account.counts(today).episodes == 2


def test_a_live_account_does_not_grow_over_the_weeks():
    wearer, sizes = Wearer("ann", Settings()), []
    for day in range(1, 12):
        for event in (Clock(LATE.replace(day=day, hour=9)), Beats(calm(120).tolist())):
            wearer.handle(event)
        sizes.append(len(wearer.account.spans))
    assert (max(sizes[6:]) <= max(sizes[:6]), round(wearer.account.totals().worn_s / 60)) == (True, 22)


def test_every_view_shows_the_same_whole_minutes():
    assert (hours_and_minutes(214), counted_time(214), DayCounts(LATE.date(), 214).high_minutes) == ("0:03", "3 min", 3)
