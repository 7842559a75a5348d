"""Days and weeks, through the command."""

import os
import re
import shutil
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor import read_intervals
from monitor.core.reading import Status
from monitor.core.settings import Settings
from monitor.formats.recording.rows import RowWriter
from monitor.session.events import Beats, Clock, Gap, Leave, Marker
from monitor.session.spans import KINDS
from monitor.session.wearer import Wearer
from monitor.sources.replay import events_of
from monitor.sources.simulator import REST, TASK, WALK, simulate
from monitor.study.analysis.playback import readings_of
from tests.support import REPOSITORY, analysed, calm, cli, program_after, replayed, strict_json
from tests.support.days import working_day, write_recording

BERLIN = ZoneInfo("Europe/Berlin")
MORNING = datetime(2026, 3, 2, 9, tzinfo=UTC)


def rows(*options, zone="UTC"):
    return [
        strict_json(line)
        for line in cli("history", "--json", *options, env=os.environ | {"TZ": zone}).stdout.splitlines()
    ]


def minutes_worn(found):
    return [(each["date"], round(each["worn_s"] / 60)) for each in found]


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


def test_a_day_adds_up_to_its_recordings_and_every_second_is_of_one_kind(data):
    rr_ms, labels = simulate([REST._replace(seconds=900), TASK, REST, WALK, REST])
    walking = np.array(labels) == WALK.label
    for hours in (0, 3):
        write_recording(data, "alice", MORNING + timedelta(hours=hours), rr_ms, None, 5 + 150 * walking, walking)
    write_recording(data, "bob", MORNING, calm(30))
    (alice, bob), recordings = rows("--by", "day"), rows("--wearer", "alice")
    for name in ("low_s", "moderate_s", "high_s"):
        assert alice[name] == pytest.approx(sum(each[name] for each in recordings), abs=0.1)
    assert alice["worn_s"] == pytest.approx(rr_ms.sum() / 500, abs=0.1)
    assert alice["worn_s"] == pytest.approx(sum(alice[f"{kind}_s"] for kind in KINDS), abs=0.1)
    assert alice["activity_s"] == pytest.approx(2 * (120 + 55), abs=20)  # The walk, and the settling after it.
    assert alice["episodes"] == sum(each["alerts"] for each in recordings) == 2
    assert alice["resting_hr_bpm"] == pytest.approx(REST.hr_bpm, abs=1)
    assert alice["resting_rmssd_ms"] == pytest.approx(np.sqrt(np.mean(np.diff(rr_ms[:900]) ** 2)), rel=0.1)
    assert (alice["resting_hr_bpm_is"], bob["score"], bob["unscored_s"] > 29) == (None, None, True)


@pytest.mark.parametrize(("evening", "hours"), [((2026, 3, 28), 23), ((2026, 10, 24), 25)])
def test_days_are_local_across_midnight_and_a_change_of_the_clocks(data, evening, hours):
    """Ten minutes before the first midnight, and ten on each side of the next, in a recording that began before."""
    start = datetime(*evening, 23, 50, tzinfo=BERLIN)
    first, second = calm(600), calm(1200)
    gap_s = np.zeros(len(first) + len(second))
    gap_s[len(first)] = 3600 * hours - 600
    write_recording(data, "alice", start, np.append(first, second), gap_s)
    days = [str(start.date() + timedelta(days=each)) for each in range(3)]
    assert minutes_worn(rows("--by", "day", zone="Europe/Berlin")) == [(each, 10) for each in days]
    monday_before = str(start.date() - timedelta(days=5))
    assert minutes_worn(rows("--by", "week", zone="Europe/Berlin")) == [(monday_before, 20), (days[2], 10)]


def test_a_recording_keeps_the_days_of_its_own_zone_even_if_that_is_utc(data):
    write_recording(data, "away", datetime(2026, 3, 3, 7, tzinfo=ZoneInfo("Asia/Tokyo")), calm(120))
    write_recording(data, "london", datetime(2026, 3, 2, 23, 30, tzinfo=UTC), calm(120))
    for zone in ("Europe/Berlin", "America/New_York"):
        assert [each["date"] for each in rows("--by", "day", zone=zone)] == ["2026-03-03", "2026-03-02"]


def test_an_old_recording_shows_a_change_of_the_clocks_only_in_its_arrivals(data):
    start, writer = datetime(2026, 3, 28, 23, 50, tzinfo=BERLIN), RowWriter()
    path, later = write_recording(data, "alice", start, calm(300)), datetime(2026, 3, 30, 0, 10, tzinfo=BERLIN)
    events = Gap(later.timestamp() - start.timestamp() - 300), Beats(calm(300).tolist(), at=later)
    path.write_bytes(path.read_bytes().replace(b"recording 4", b"recording 2") + b"".join(map(writer.rows_for, events)))
    assert minutes_worn(rows("--by", "day", zone="Asia/Tokyo")) == [("2026-03-28", 5), ("2026-03-30", 5)]


def test_a_clock_that_is_set_late_a_missing_one_and_a_copy(data):
    path, writer = write_recording(data, "alice", MORNING, calm(120)), RowWriter()
    beats = path.read_text().splitlines(keepends=True)[6:]
    path.write_text(path.read_text() + writer.rows_for(Clock(MORNING + timedelta(days=3))).decode() + "".join(beats))
    shutil.copy(path, path.with_stem(f"{path.stem}-2"))
    (data / "recordings/alice_2026-03-09_120000.csv").write_text("\n".join(map(str, calm(180))))
    assert minutes_worn(rows("--by", "day")) == [("2026-03-02", 2), ("2026-03-05", 2), ("2026-03-09", 3)]


def test_only_the_same_beats_at_the_same_time_count_once(data):
    rr_ms, other_ms = (simulate([REST._replace(seconds=630), TASK, REST], seed)[0] for seed in (0, 1))
    first_s, middle = rr_ms.sum() / 1000, int(np.searchsorted(np.cumsum(rr_ms), 400_000))
    seconds = {
        "copy": (1, rr_ms),
        "later": (1231, rr_ms),
        "other": (1, other_ms),
        "tail": (420, [*rr_ms[middle:], *calm(99, 5)]),
    }
    for name, (later_s, beats) in seconds.items():
        write_recording(data, name, MORNING, rr_ms)
        second = write_recording(data, name, MORNING + timedelta(seconds=later_s), beats)
    expected = [
        (first_s, 1),
        (2 * first_s, 2),
        (first_s + other_ms.sum() / 1000, 2),
        (first_s + calm(99, 5).sum() / 1000, 1),
    ]
    for _ in ("fresh", "cached"):
        np.testing.assert_allclose(
            [(each["worn_s"], each["episodes"]) for each in rows("--by", "day")], expected, atol=0.01
        )
    warnings = cli("history", "--by", "day").stderr
    assert (warnings.count("which count once"), warnings.count("different beats claim")) == (2, 1)
    (day,) = analysed("2026-03-02", "--wearer", "tail")
    assert (day["beats"], day["alerts"]) == (len(rr_ms) + len(calm(99, 5)), 1)
    (data / "recordings/tail_2026-03-02_090000.csv").unlink()
    assert rows("--by", "day")[-1]["worn_s"] == pytest.approx(read_intervals(second).time_s[-1], abs=0.01)


def test_an_episode_over_midnight_is_listed_whole_in_every_report(data, tmp_path):
    rr_ms = simulate([REST._replace(seconds=1520), TASK._replace(seconds=1800), REST])[0]
    write_recording(data, "alice", datetime(2026, 3, 2, 23, 30, tzinfo=BERLIN), rr_ms)
    for command in (["history"], ["analyze", "2026-03-02"], ["analyze", "2026-03-03"]):
        cli(*command, "--report", tmp_path / "report.html")
        assert re.search(r"23:55</th><td>30 min</td>", (tmp_path / "report.html").read_text()), command
    assert [each["episodes"] for each in rows("--by", "day")] == [1, 0]


def test_both_reports_agree_on_the_time_after_a_change_of_the_clocks_and_of_a_marker_in_a_gap(data, tmp_path):
    start, rr_ms = datetime(2026, 3, 29, 1, 55, tzinfo=BERLIN), simulate([REST._replace(seconds=600), TASK])[0]
    path, writer = write_recording(data, "alice", start, rr_ms), RowWriter()
    lunch = Marker("lunch", at=datetime(2026, 3, 29, 3, 15, 10, tzinfo=BERLIN))
    path.write_bytes(
        path.read_bytes() + writer.rows_for(lunch) + writer.rows_for(Gap(7200)) + writer.rows_for(Beats([900]))
    )
    for command in (["history"], ["analyze", path], ["analyze", path, "--from", 700, "--to", 1300]):
        cli(*command, "--report", tmp_path / "report.html", env=os.environ | {"TZ": "Europe/Berlin"})
        page = (tmp_path / "report.html").read_text()
        assert re.search(r"03:0[45]</th><td>5 min</td>.*lunch \(5 min after\)", page)


def test_a_five_minute_reading_is_held_against_the_days_before_once_there_are_enough(data):
    for day in range(10):
        beats = simulate([REST._replace(seconds=300, hr_bpm=78 if day == 8 else 65 + day % 3)], day)[0]
        write_recording(data, "alice", MORNING + timedelta(days=day), beats)
    found = rows("--by", "day")
    assert [each["resting_hr_bpm_is"] for each in found] == [*[None] * 7, "normal", "above", "normal"]
    assert 60 < found[8]["resting_hr_bpm_normal_from"] < 65 < 67 < found[8]["resting_hr_bpm_normal_to"] < 72
    table = cli("history", "--by", "day", env=os.environ | {"TZ": "UTC"}).stdout
    assert re.search(r"↑ 7[789] \(", table)


def test_summaries_spare_the_engine_and_follow_their_recordings(data, monkeypatch):
    path = write_recording(data, "alice", MORNING, calm(300))
    other = write_recording(data, "bob", MORNING, calm(100))
    before = cli("history", "--by", "day").stdout
    without_numba = program_after("import sys; sys.modules['numba'] = None")
    assert cli("history", "--by", "day", command=without_numba).stdout == before
    write_recording(data, "alice", MORNING, calm(600))
    other.unlink()
    assert minutes_worn(rows("--by", "day")) == [("2026-03-02", 10)]
    (kept,) = (data / "recordings/summaries").iterdir()
    assert (kept.stem, kept.stat().st_mode & 0o077) == (path.stem, 0)
    monkeypatch.setenv("STRESS_MONITOR_ALERTS_MODERATE_FROM", "0")
    assert rows()[0]["low_s"] == 0


def test_a_damaged_cache_and_bad_recordings_stop_nothing(data):
    for day in range(3):
        write_recording(data, "alice", MORNING + timedelta(days=day), calm(300))
    expected, folder = rows("--by", "day"), data / "recordings"
    first, second, third = sorted((folder / "summaries").iterdir())
    flipped = bytearray(first.read_bytes())
    flipped[len(flipped) // 2] ^= 0x10
    first.write_bytes(flipped)
    second.write_bytes(b"")
    third.unlink()
    third.mkdir()
    (folder / "alice_2026-04-01_090000.csv").write_bytes(os.urandom(2000))
    (folder / "alice_2026-04-02_090000.csv").mkdir()
    (folder / "alice_2026-04-03_090000.csv").symlink_to("nowhere")
    (folder / "alice_2026-99-99_090000.csv").write_text("800\n810\n" * 50)
    for _ in range(2):
        done = cli("history", "--by", "day", "--json", env=os.environ | {"TZ": "UTC"})
        assert list(map(strict_json, done.stdout.splitlines())) == expected
        assert (done.stderr.count("it is left out"), done.stderr.count("cannot be kept")) == (4, 1)


def test_wrong_options_and_an_empty_folder(tmp_path):
    assert "day or week" in cli("history", "--by", "month", code=2).stderr
    assert "no recording" in cli("history", "--report", tmp_path / "days.html", code=2).stderr
    assert cli("history", "--by", "week").stdout == ""


@pytest.mark.parametrize("version", [1, 2])
def test_a_recording_at_compiled_speed_gives_the_readings_of_its_replay(version):
    recording, wearer = read_intervals(REPOSITORY / f"tests/samples/recording-{version}.csv"), Wearer("a", Settings())
    beats = [each for event in [*events_of(recording), Leave()] for each in wearer.handle(event) if each.rr_ms]
    fast = readings_of(recording, Wearer("b", Settings()))
    assert [Status(each).word for each in fast["status"]] == [each.status for each in beats]
    for name in ("elapsed_s", "score", "score_fast", "alert", "movement"):
        np.testing.assert_array_equal(fast[name], np.array([getattr(each, name) for each in beats], float))


def test_the_history_counts_the_seconds_that_the_dashboard_showed_at_each_level(tmp_path):
    path = write_recording(tmp_path / "data", "alice", datetime(2026, 3, 2, 9), **working_day(3))
    (day,) = (strict_json(line) for line in cli("history", "--by", "day", "--json").stdout.splitlines())
    shown = [each for each in replayed(path) if each["rr_ms"]]
    for level in ("moderate", "high"):
        shown_s = sum(each["rr_ms"] for each in shown if each["level_fast"] == level) / 1000
        assert day[f"{level}_s"] == pytest.approx(shown_s, abs=0.1)
        assert shown_s > 60
