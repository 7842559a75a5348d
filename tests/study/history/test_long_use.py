"""Recordings of many days, a day out of several recordings, and nights."""

import csv
import shutil
from datetime import datetime, timedelta

import numpy as np
import pytest

from benchmarks import nights
from monitor import read_intervals
from monitor.app.recordings import Scoring, load_recordings
from monitor.formats import content
from monitor.formats.recording.reader import Reader
from monitor.sources.simulator import REST, TASK, simulate
from monitor.study.history import parts
from monitor.study.history.diary import Diary
from tests.support import analysed, calm, cli, replayed, strict_json
from tests.support.days import recording_bytes, working_day, write_recording

EVENING = datetime(2026, 3, 2, 23, 30).astimezone()
LEVELS = ("low_s", "moderate_s", "high_s")


def history(*options):
    return [strict_json(line) for line in cli("history", "--json", *options).stdout.splitlines()]


@pytest.fixture
def three_nights():
    """An hour around each midnight, in one recording. The last of them has an alert as the day changes."""
    hours = [calm(3600, 1), calm(3600, 2), simulate([REST._replace(seconds=1500), TASK._replace(seconds=600), REST])[0]]
    gaps_s = [np.append(86_400 - 3600 if place else 0, np.zeros(len(each) - 1)) for place, each in enumerate(hours)]
    return np.concatenate(hours), np.concatenate(gaps_s)


def test_a_long_recording_is_scored_as_it_was_live(tmp_path, three_nights):
    path = write_recording(tmp_path / "data", "alice", EVENING, *three_nights)
    days, (whole,), shown = history("--by", "day"), history(), [each for each in replayed(path) if each["rr_ms"]]
    assert [(each["date"][-2:], each["episodes"]) for each in days] == [("02", 0), ("03", 0), ("04", 1), ("05", 0)]
    assert whole["high_s"] == pytest.approx(sum(e["rr_ms"] for e in shown if e["level_fast"] == "high") / 1000, abs=2)
    assert (whole["alerts"], whole["duration_s"]) == (1, pytest.approx(shown[-1]["elapsed_s"]))
    for day, record in zip(days, analysed(*(each["date"] for each in days)), strict=True):
        assert [record[name] for name in LEVELS] == pytest.approx([day[name] for name in LEVELS], abs=0.1)
        assert (record["alerts"], record["time"][:10]) == (day["episodes"], day["date"])


def test_the_size_limit_does_not_apply_to_our_own_recordings(tmp_path, three_nights, monkeypatch):
    path = write_recording(tmp_path, "alice", EVENING, *three_nights)
    monkeypatch.setattr(content, "LARGEST_FILE_BYTES", 1000)
    monkeypatch.setattr(content, "refuse_size", lambda size_bytes: pytest.fail("it was held against the limit"))
    assert len(read_intervals(path)) == len(three_nights[0])


def test_of_a_growing_recording_only_the_last_part_is_read_again(tmp_path, three_nights, monkeypatch):
    monkeypatch.setattr(parts, "MOST_BEATS", 3000)
    whole, scoring = recording_bytes(EVENING, *three_nights), Scoring(None, {})
    path = write_recording(tmp_path / "data", "alice", EVENING, [900])
    path.write_bytes(whole)
    (at_once,) = load_recordings(scoring)
    path.write_bytes(whole[:-2011])
    load_recordings(scoring)
    path.write_bytes(whole)
    lines, take = [], Reader.take
    monkeypatch.setattr(Reader, "take", lambda self, line, **how: lines.append(line) or take(self, line, **how))
    (grown,) = load_recordings(scoring)
    assert (grown.parts == at_once.parts, 0 < len(lines) < len(three_nights[0]) / 5) == (True, True)


def test_a_recording_that_is_read_in_parts_gives_the_account_of_the_whole(tmp_path, three_nights, monkeypatch):
    write_recording(tmp_path / "data", "alice", EVENING, *three_nights)
    accounts = []
    for most_beats in (parts.MOST_BEATS, len(three_nights[0]) - 700):  # The cut falls in the episode.
        monkeypatch.setattr(parts, "MOST_BEATS", most_beats)
        shutil.rmtree(tmp_path / "data/recordings/summaries", ignore_errors=True)
        (recording,) = load_recordings(Scoring(None, {}))
        accounts.append((len(recording.parts), Diary.of("alice", recording.parts).account))
    (one, whole), (two, joined) = accounts
    assert (one, two, len(whole.episodes())) == (1, 2, 1)
    np.testing.assert_allclose(list(joined.days().values()), list(whole.days().values()), atol=0.01)
    np.testing.assert_allclose(joined.episodes(), whole.episodes(), rtol=0, atol=0.01)


def test_a_day_is_joined_from_its_recordings_with_their_gaps_and_markers(tmp_path):
    morning = datetime.now().replace(hour=0, minute=5, second=30, microsecond=0)
    for hours, markers in ((0, [(100, "coffee")]), (0, []), (3, [(200, "call")])):
        start = morning + timedelta(hours=hours, seconds=len(markers))
        write_recording(tmp_path / "data", "alice", start, simulate([REST, TASK, REST])[0], markers=markers)
    write_recording(tmp_path / "data", "bob", morning, calm(300))
    assert "choose with --wearer" in cli("analyze", "today", code=2).stderr
    assert "no recording of bob" in cli("analyze", "yesterday", "--wearer", "bob", code=2).stderr
    assert "neither a file nor a date" in cli("analyze", "2026-02-30", code=2).stderr
    whole, *segments = analysed("today", "--wearer", "alice", "--segments")
    assert (whole["alerts"], whole["duration_s"]) == (2, pytest.approx(3 * 3600 + 900, abs=5))
    assert [each["segment"] for each in segments] == ["before the first marker", "coffee", "call"]
    cli("analyze", "today", "--wearer", "alice", "--report", tmp_path / "day.html")
    page = (tmp_path / "day.html").read_text()
    assert ("no beats for 2 h 45 min" in page, "from 00:20 to 03:05" in page, "Each bar is" in page) == (True,) * 3


@pytest.mark.parametrize("bedtime_h", [22.5, 8])
def test_a_sleep_is_found_at_any_hour_and_belongs_to_the_day_on_which_it_ends(tmp_path, bedtime_h):
    asleep = REST._replace(seconds=7 * 3600, hr_bpm=54, breathing_ms=70)
    awake = REST._replace(seconds=5 * 3600)
    start = datetime(2026, 3, 2) + timedelta(hours=bedtime_h - 5)
    write_recording(tmp_path / "data", "alice", start, simulate([awake, asleep, awake])[0])
    *others, last = csv.DictReader(cli("history", "--by", "day", "--csv").stdout.splitlines())
    assert [each["night_hr_bpm"] for each in others] == [""] * (bedtime_h > 12)
    assert (float(last["night_hr_bpm"]), float(last["night_rmssd_ms"]) > 50) == (pytest.approx(54, abs=1), True)
    cli("history", "--report", tmp_path / "days.html")
    page = (tmp_path / "days.html").read_text()
    assert ("The latest nights" in page, f"analyze {last['date']} --wearer alice" in page) == (True, True)


@pytest.mark.parametrize("with_movement", [True, False])
def test_days_at_a_desk_have_no_night(tmp_path, with_movement):
    for number in range(3):
        day = working_day(number)
        write_recording(
            tmp_path / "data",
            "alice",
            datetime(2026, 3, 2 + number, 9),
            **(day if with_movement else {"rr_ms": day["rr_ms"]}),
        )
    assert [each["night_hr_bpm"] for each in history("--by", "day")] == [None] * 3


def test_real_nights_lie_in_bed_and_real_days_without_them_have_none(shared):
    found, in_bed_pct, without_sleep = nights.measure(list(nights.read_days(shared / "data")), with_movement=True)
    assert (found, in_bed_pct >= 85, without_sleep) == (10, True, 0)
