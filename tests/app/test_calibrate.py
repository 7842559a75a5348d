import json

import pytest

from monitor import read_intervals
from monitor.engine.scoring.model import bundled_model
from monitor.outputs.terminal.arithmetic import Arithmetic
from monitor.sources.simulator import TASK, simulate
from tests.support import REPOSITORY, calm, cli, replayed, tense, until, write_beats
from tests.support.bluez import packet

LIVE = ("calibrate", "--mqtt", "off", "--rest-seconds", 70, "--task-seconds", 70, "--wearer", "alice")


@pytest.fixture
def profile(tmp_path):
    return tmp_path / "data/profiles/alice.json"


def test_from_files_then_a_replay_uses_the_profile_and_leaves_it_alone(tmp_path, profile):
    rest, task = write_beats(tmp_path / "rest.txt", calm(120)), write_beats(tmp_path / "task.txt", tense(120))
    assert "Score, your weights" in cli("calibrate", rest, task, "--wearer", "alice").stdout
    saved = profile.read_text()
    own = json.loads(saved)["baseline"]["weights"]
    assert 0.7 <= own["hr_bpm"] / bundled_model().weights["hr_bpm"] < 1.3
    assert own != pytest.approx(bundled_model().weights, rel=0.02)
    assert replayed(task, "--wearer", "alice")[-1]["baseline"] == "personal"
    assert profile.read_text() == saved


def test_from_one_labelled_file(profile):
    assert "separate well" in cli("calibrate", REPOSITORY / "recordings/demo.csv", "--wearer", "alice").stdout
    assert json.loads(profile.read_text())["baseline"]["indices"]["hr_bpm"] == pytest.approx(66, abs=1)


def test_no_response_and_no_task_are_told_apart(tmp_path, profile):
    rest, same = (write_beats(tmp_path / f"{seed}.txt", calm(300, seed)) for seed in range(2))
    assert "differ little" in cli("calibrate", rest, same, "--wearer", "alice").stdout
    assert "Baseline, from 5.0 minutes" in cli("calibrate", rest, "--wearer", "alice").stdout
    assert json.loads(profile.read_text())["baseline"]["weights"] is None


def test_guided_in_a_terminal(bluez, terminal, profile, tmp_path):
    strap = bluez.add()
    screen = terminal(*LIVE, "--device", strap.address, variables="STRESS_MONITOR_STRAP_SILENCE_S=300")
    screen.shows("Sit still", "1:10 to go")
    bluez.stream(strap, calm(72))
    screen.shows("Enter starts the task")
    screen.type("\r983\r")
    screen.shows("Right", "983 − 17")
    screen.type("5\r")
    screen.shows("Wrong: it was 966", "1 of 2 right")
    until(lambda: screen.tmux("display", "-p", "#{window_bell_flag}") == "1\n")
    bluez.stream(strap, simulate([TASK._replace(seconds=72)])[0])
    screen.shows("Score, your weights", "terminal restored", "exit 0")
    saved = json.loads(profile.read_text())
    assert (saved["strap"]["address"], saved["baseline"]["kind"]) == (strap.address, "personal")
    (recording,) = (tmp_path / "data/recordings").iterdir()
    assert [text for _, text in read_intervals(recording).labels if text] == ["rest", "stress"]
    assert {each["status"] for each in replayed(recording) if each["rr_ms"]} == {"calibrating"}


def test_an_interruption_leaves_the_old_profile(bluez, start, profile, tmp_path):
    cli("calibrate", write_beats(tmp_path / "old.txt", calm(100)), "--wearer", "alice")
    before, strap = profile.read_text(), bluez.add()
    running = start(*LIVE, "--device", strap.address)
    bluez.stream(strap, calm(62))
    running.says("recording to")
    running.stop()
    assert "interrupted" in running.messages
    assert profile.read_text() == before


def test_an_answer_has_five_seconds_and_the_series_starts_again():
    sums = Arithmetic(0)
    sums.tick(4.9)
    assert sums.asked == 0
    sums.tick(5)
    assert (sums.feedback, sums.number) == ("Too slow: it was 983", 983)
    for question in range(2, 59):
        sums.tick(5 * question)
    assert sums.number == 1000


def test_a_file_labelled_as_no_rest_is_not_taken_for_rest(tmp_path, profile):
    (tmp_path / "task.csv").write_text("rr,label\n" + "".join(f"{each},stress\n" for each in calm(100)))
    assert "give the rest first" in cli("calibrate", *[tmp_path / "task.csv"] * 2, "--wearer", "alice", code=2).stderr
    assert not profile.exists()


def test_made_up_intervals_do_not_calibrate(bluez, start, profile):
    strap = bluez.add()
    running = start(*LIVE, "--device", strap.address)
    bluez.send(strap, *(packet(60_000 / rate, hr_bpm=rate) for rate in [70, 71, 72, 71] * 8))
    running.wait(code=1)
    assert ("makes its intervals up" in running.messages, profile.exists()) == (True, False)


def test_a_rest_at_an_activitys_heart_rate_or_on_foot_is_refused(tmp_path, profile):
    fast = write_beats(tmp_path / "fast.txt", calm(200, hr_bpm=128, noise_ms=4, breathing_ms=4, mayer_ms=4))
    (tmp_path / "walk.csv").write_text("rr_ms,walking\n" + "".join(f"{each},true\n" for each in calm(100)))
    for path in (fast, tmp_path / "walk.csv"):
        assert "is no rest" in cli("calibrate", path, "--wearer", "alice", code=2).stderr
    assert not profile.exists()


def test_a_folder_that_cannot_take_the_profile_is_found_before_the_rest(bluez, profile):
    strap = bluez.add()
    profile.parent.parent.mkdir()
    profile.parent.write_text("A file is in the way.")
    assert "a profile cannot be saved" in cli(*LIVE, "--device", strap.address, code=1).stderr
    assert strap.subscriptions == 0
