"""What users stored must open, whole, in every later release. tests/samples holds each version, simulated."""

import json
import shutil
import threading
from dataclasses import replace

import msgspec
import pytest

from monitor import InputError, read_intervals
from monitor.core.settings import AlertSettings, Settings
from monitor.engine.scoring.habits import Habits
from monitor.session.account import Account
from monitor.session.events import Beats, Resume
from monitor.session.wearer import Wearer
from monitor.storage.config import load_settings
from monitor.storage.private import replace_atomically
from monitor.storage.profiles import KnownStrap, Profiles
from monitor.views.charts import timeline_of
from tests.support import REPOSITORY, replayed, tense

SAMPLES = REPOSITORY / "tests/samples"
RECORDING = SAMPLES / "recording-1.csv"


@pytest.fixture
def profiles(tmp_path):
    (tmp_path / "profiles").mkdir()
    shutil.copy(SAMPLES / "profile-1.json", tmp_path / "profiles/alice.json")
    return Profiles(tmp_path)


def test_a_recording_of_version_1():
    recording = read_intervals(RECORDING)
    assert (len(recording), recording.gap_s[20], recording.warnings) == (79, 4.5, ())
    assert recording.start.isoformat() == "2026-12-01T09:00:00+01:00"
    assert (recording.labels, recording.markers) == (((0, "rest"), (50, "stress")), ((10, '=coffee; "strong", süß'),))
    readings = replayed(RECORDING)
    assert {each["status"] for each in readings} == {
        "disconnected",
        "warming_up",
        "no_contact",
        "no_rr",
        "paused",
        "ok",
    }
    assert (readings[-1]["baseline"], readings[-1]["battery_pct"]) == ("personal", 87)


def test_an_option_beats_a_recordings_settings():
    assert [replayed(RECORDING, *options)[-1]["window_s"] > 61 for options in ((), ("--window", 60))] == [True, False]


def test_a_recording_torn_anywhere_in_its_last_line_keeps_the_beats_before(tmp_path):
    whole, path = RECORDING.read_bytes(), tmp_path / "torn.csv"
    for missing in range(2, len(whole.splitlines()[-1]) + 1):
        path.write_bytes(whole[:-missing])
        torn = read_intervals(path)
        assert torn.rr_ms.tolist() == read_intervals(RECORDING).rr_ms.tolist()[:-1]
        assert "torn" in torn.warnings[0]


def test_a_recording_from_the_future_is_refused(tmp_path):
    (tmp_path / "new.csv").write_bytes(RECORDING.read_bytes().replace(b"recording 1", b"recording 5"))
    with pytest.raises(InputError, match="version 1 to 4"):
        read_intervals(tmp_path / "new.csv")


def test_a_profile_of_version_1(profiles):
    stored = json.loads((SAMPLES / "profile-1.json").read_text())
    assert msgspec.to_builtins(profiles.load("alice")).items() >= stored.items()
    profiles.update("alice", habits=Habits(minutes=5))
    assert json.loads(profiles.path("alice").read_text()).items() >= (stored | {"version": 4}).items()


def test_a_profile_of_version_2(profiles):
    shutil.copy(SAMPLES / "profile-2.json", profiles.path("alice"))
    stored = json.loads((SAMPLES / "profile-2.json").read_text())
    stored["today"] = stored["today"] and stored["today"] | {"worn_s": 0}
    assert json.loads(msgspec.json.encode(profiles.load("alice"))).items() >= stored.items()


def test_a_profile_of_version_3(profiles):
    shutil.copy(SAMPLES / "profile-3.json", profiles.path("alice"))
    assert (
        json.loads(msgspec.json.encode(profiles.load("alice"))).items()
        >= json.loads(profiles.path("alice").read_text()).items()
    )
    assert profiles.load("alice").today.worn_s == 5400


def test_a_profile_of_version_4_carries_its_episode_through_a_restart(profiles):
    shutil.copy(SAMPLES / "profile-4.json", profiles.path("alice"))
    profile = profiles.load("alice")
    assert json.loads(msgspec.json.encode(profile)) == json.loads(profiles.path("alice").read_text())
    assert [(str(each.day), each.episodes) for each in profile.counted_days] == [("2026-03-14", 0), ("2026-03-15", 1)]
    steps = Account(profile.counted_days, profile.steps, is_live=True).steps(profile.today.day)
    assert [
        (each.kind, each.score, each.hr_bpm) for each in timeline_of(steps, AlertSettings(), has_clock=True).steps
    ] == [("high", 80, 80)]
    wearer = Wearer("alice", Settings())
    readings = [
        each
        for event in (*profile.snapshot.snapshot.events(), Beats(tense(90).tolist()))
        for each in wearer.handle(event)
    ]
    assert (readings[-1].alert, readings[-1].repeat, readings[-1].baseline) == (True, True, "learned")


def test_a_recording_of_version_4_has_its_clock_corrected():
    recording = read_intervals(SAMPLES / "recording-4.csv")
    assert (len(recording), recording.warnings, recording.markers) == (20, (), ((5, "tea"),))
    assert recording.start.isoformat()[:19] == "2026-03-15T00:43:59"
    beats = [each for each in replayed(SAMPLES / "recording-4.csv") if each["rr_ms"]]
    assert (beats[0]["time"][11:16], beats[-1]["time"][11:16], beats[0]["status"]) == ("00:00", "00:44", "ok")


def test_a_recording_of_version_3_goes_on_from_the_day_before():
    recording = read_intervals(SAMPLES / "recording-3.csv")
    first, *_, last = readings = replayed(SAMPLES / "recording-3.csv")
    assert (len(recording), recording.warnings, len(readings)) == (20, (), 21)
    assert (first["status"], first["window_s"] > 110, first["elapsed_s"] > 120) == ("ok", True, True)
    resume = next(each for each in recording.script[0] if isinstance(each, Resume))
    wearer = Wearer("alice", Settings())
    wearer.handle(resume)
    assert wearer.monitor._scorer.learning_due_ms == 176_129, "the state of the score was not taken up"
    assert (last["status"], last["movement"], last["walking"]) == ("activity", 180.5, True)


def test_a_recording_of_version_1_is_scored_as_it_was_live():
    assert read_intervals(RECORDING).settings["engine"]["adaptive"] is False


def test_a_recording_of_version_2():
    recording = read_intervals(SAMPLES / "recording-2.csv")
    assert (len(recording), recording.warnings, recording.settings["engine"]["adaptive"]) == (90, (), True)
    beats = [each for each in replayed(SAMPLES / "recording-2.csv") if each["rr_ms"]]
    assert [(each["movement"], each["walking"], each["status"]) for each in (beats[0], beats[79], beats[-1])] == [
        (None, None, "warming_up"),
        (4.5, False, "ok"),
        (180.25, True, "activity"),
    ]
    assert (recording.movement[-1], recording.walking[-1]) == (180.25, 1)


def test_going_back_visits_every_earlier_baseline_and_keeps_its_date(profiles):
    first = profiles.load("alice")
    for minutes in (1, 2):
        profiles.set_baseline("alice", replace(first.baseline, minutes=minutes))
    visited = [profiles.set_baseline("alice", profiles.load("alice").earlier_baselines[0].baseline) for _ in range(3)]
    assert [each.baseline.minutes for each in visited] == [1, first.baseline.minutes, 2]
    assert visited[1].baseline_time == first.baseline_time


def test_a_configuration_of_version_1():
    assert load_settings(SAMPLES / "config-1.toml").engine.window_s == 240


@pytest.mark.parametrize(
    "text",
    ["", "[]", "{}", '{"version": 5}', '{"version": 1, "new": 1}', '{"version": 1, "baseline": {"kind": "odd"}}'],
)
def test_a_profile_that_cannot_be_used_is_never_overwritten(profiles, text):
    profiles.path("alice").write_text(text)
    with pytest.raises(InputError, match="left as it is"):
        profiles.update("alice", strap=KnownStrap("AA", "Strap"))
    assert profiles.path("alice").read_text() == text


def test_a_learned_baseline_does_not_replace_a_personal_one(profiles):
    before = profiles.load("alice")
    profiles.update("alice", baseline=replace(before.baseline, kind="learned"))
    assert profiles.load("alice") == before


def test_an_old_personal_baseline_brings_a_reminder(profiles):
    profile = profiles.load("alice")
    assert (
        "renew" in msgspec.structs.replace(profile, baseline_time=profile.baseline_time.replace(year=2020)).reminder()
    )


@pytest.mark.parametrize("name", ["", "../x", "a/b", "a+", "#", "_hosts", "NUL", "a" * 33, "a\n"])
def test_a_name_that_is_no_file_or_topic_is_refused(profiles, name):
    with pytest.raises(InputError, match="wearer's name"):
        profiles.load(name)


def test_a_file_is_replaced_while_another_program_reads_it(tmp_path):
    """It is Windows that refuses this at first."""
    (path := tmp_path / "notes.json").write_bytes(b"old")
    (reading := threading.Timer(0.05, path.open("rb").close)).start()
    replace_atomically(path, b"new", synced=False)
    reading.join()
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"new", [path])
