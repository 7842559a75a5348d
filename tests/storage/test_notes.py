import subprocess
import sys
from datetime import UTC, datetime, timedelta

import msgspec
import pytest

from monitor import InputError
from monitor.session.episodes import Episode
from monitor.storage.notes import NO_NOTES, Answer, Change, Notebooks, TimedMarker
from monitor.study.history.answers import answers_by_episode
from tests.support import REPOSITORY

NOON = datetime(2026, 3, 2, 12, tzinfo=UTC)
WRITER = """
import sys, datetime, pathlib
from monitor.storage.notes import *
for number in range(int(sys.argv[3])):
    marker = TimedMarker(datetime.fromtimestamp(1e9 + 10 * number).astimezone(), sys.argv[2])
    Notebooks(pathlib.Path(sys.argv[1])).change("alice", Change(new_marker=marker))
    print(number, flush=True)
"""


def at(minutes):
    return NOON + timedelta(minutes=minutes)


def test_two_writers_lose_nothing_and_one_that_is_killed_leaves_the_file_whole(tmp_path):
    def writer(text, count):
        return subprocess.Popen([sys.executable, "-c", WRITER, tmp_path, text, str(count)], stdout=subprocess.PIPE)

    with writer("a", 100) as first, writer("b", 100) as second, writer("killed", 10**6) as killed:
        for _ in range(30):
            killed.stdout.readline()
        killed.kill()
        assert (first.wait(), second.wait()) == (0, 0)
    texts = [each.text for each in Notebooks(tmp_path).load("alice").markers]
    assert (texts.count("a"), texts.count("b"), texts.count("killed") >= 30) == (100, 100, True)


def test_the_sample_of_version_1_opens_whole_and_a_newer_file_is_left_alone(tmp_path):
    sample = (REPOSITORY / "tests/samples/notes-1.json").read_bytes()
    (tmp_path / "notes").mkdir()
    (path := tmp_path / "notes/alice.json").write_bytes(sample)
    notes = Notebooks(tmp_path).load("alice")
    assert msgspec.to_builtins(notes) == msgspec.to_builtins(msgspec.json.decode(sample, type=dict[str, int | tuple]))
    path.write_bytes(newer := sample.replace(b'"version": 1', b'"version": 2'))
    with pytest.raises(InputError, match="version 2"):
        Notebooks(tmp_path).change("alice", Change(new_marker=TimedMarker(NOON, "tea")))
    assert path.read_bytes() == newer


def test_a_recorded_marker_can_be_moved_moved_back_and_deleted():
    recorded, moved = [TimedMarker(NOON, "tea"), TimedMarker(at(60), "tea")], TimedMarker(at(5), "coffee")
    notes = NO_NOTES.changed(Change(TimedMarker(NOON + timedelta(seconds=1), "tea"), moved))
    assert notes.markers_with(recorded) == [moved, recorded[1]]
    assert (notes := notes.changed(Change(moved, recorded[0]))).markers_with(recorded) == recorded
    assert notes.changed(Change(recorded[0])).markers_with(recorded) == recorded[1:]


@pytest.mark.parametrize(
    ("episodes", "texts"),
    [
        ([(1, 9), (21, 40)], ["first", "second"]),
        ([(0, 2), (3, 10)], [None, "first"]),
        ([(0, 30)], ["second"]),
        ([(10.5, 10.5), (60, 70)], ["first", None]),
        ([], []),
    ],
    ids=["moved", "split", "joined", "a moment", "gone"],
)
def test_an_answer_follows_its_episode_through_a_rescoring_and_counts_once(episodes, texts):
    answers = [Answer(at(0), at(10), True, "first"), Answer(at(18), at(30), False, "second")]
    episodes = [Episode(at(start).timestamp(), 60 * (end - start), 0, 0, 90, 20, 1) for start, end in episodes]
    found = answers_by_episode(episodes, answers)
    assert [found[each].text if each in found else None for each in episodes] == texts


def test_an_answer_on_part_of_an_episode_that_was_split_leaves_the_other_alone():
    whole, blank = Answer(at(0), at(40), True, "argument"), Answer(at(0), at(7))
    notes = NO_NOTES.changed(Change(new_answer=whole)).changed(
        Change(old_answer=blank, new_answer=Answer(at(0), at(7), text="stairs"))
    )
    assert [each.text for each in notes.answers] == ["argument", "stairs"]
