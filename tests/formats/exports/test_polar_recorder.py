import json
import shutil
from datetime import datetime

import numpy as np
import pytest

from monitor import InputError, read_intervals
from tests.support import analysed, calm, cli, phone, strict_json
from tests.support.polar import acceleration_mg

START_S, RR_MS = datetime(2026, 3, 2, 9).timestamp(), calm(600).round()


@pytest.fixture
def walk(tmp_path):
    """Ten minutes in twelve parts, with a lost half minute, a walk, an edited event and streams of no use."""
    torso = np.concatenate([acceleration_mg(300, 5), acceleration_mg(120, 200), acceleration_mg(180, 5)])
    packets = [each for second, each in enumerate(phone.beats(START_S, RR_MS)) if not 100 <= second < 130]
    events = [phone.event(START_S + 300, 1, "Event 1"), phone.event(START_S + 500, 1, "stairs", START_S + 300)]
    others = [phone.batch(START_S, "LOG", [{"message": "started"}]), phone.batch(START_S, "ECG", [{"voltage": 3}])]
    messages = [*packets, *phone.acceleration(START_S, torso), *events, *others]
    return phone.save(tmp_path / "data/recordings/alice outdoors/Polar H10", messages, lines_a_part=50)


def test_any_file_the_folder_or_a_zip_gives_the_one_recording(walk, tmp_path):
    zipped = shutil.make_archive(tmp_path / "walk", "zip", walk.parent)
    first, *others = map(
        read_intervals, [walk / "HR.jsonl", walk / "ACC_part3.jsonl", walk / "LOG.jsonl", walk, walk.parent, zipped]
    )
    seconds = np.ceil(np.cumsum(RR_MS) / 1000)
    assert first.rr_ms.tolist() == RR_MS[(seconds <= 100) | (seconds > 130)].tolist()
    assert (first.gap_s[first.gap_s > 0].tolist(), first.start.timestamp()) == (
        [pytest.approx(30, abs=1.5)],
        pytest.approx(START_S, abs=1.5),
    )
    assert first.time_s[first.walking == 1][[0, -1]] == pytest.approx([303, 423], abs=4)
    assert ([(round(first.time_s[beat], -1), text) for beat, text in first.markers], first.warnings) == (
        [(300, "stairs")],
        (),
    )
    for each in others:
        np.testing.assert_equal((each.rr_ms, each.movement, each.markers), (first.rr_ms, first.movement, first.markers))


def test_it_joins_the_history_once_and_follows_a_file_that_comes_later(walk, tmp_path):
    def day():
        done = cli("history", "--by", "day", "--json", "--wearer", "alice")
        assert "warning" not in done.stderr
        return strict_json(done.stdout)

    (aside := tmp_path / "aside").mkdir()
    for each in walk.glob("ACC*"):
        shutil.move(each, aside)
    assert (day()["worn_s"], day()["activity_s"]) == (pytest.approx(570, abs=2), 0)
    shutil.copytree(aside, walk, dirs_exist_ok=True)
    assert (day()["date"], day()["activity_s"] > 100) == ("2026-03-02", True)
    assert analysed("2026-03-02", "--wearer", "alice", "--segments")[-1]["segment"] == "stairs"
    assert len(cli("history", *walk.iterdir(), "--json").stdout.splitlines()) == 1


def test_a_torn_line_is_named_two_sensors_need_a_choice_and_no_beats_are_refused(tmp_path):
    own, other = (
        phone.beats(START_S, RR_MS[:50]),
        [each | {"deviceId": "B"} for each in phone.beats(START_S, RR_MS[50:80])],
    )
    (path := tmp_path / "saved.txt").write_text(
        "".join(f"{json.dumps(each)}\n" for each in phone.in_order(own, own, other))[:-9]
    )
    with pytest.raises(InputError, match="sensors"):
        read_intervals(path)
    found = read_intervals(path, column=phone.SENSOR)
    assert (found.rr_ms.tolist(), "left out 1 line" in found.warnings[0]) == (RR_MS[:50].tolist(), True)
    path.write_text(json.dumps(phone.heart_rate(START_S, [])))
    with pytest.raises(InputError, match="has no intervals"):
        read_intervals(path)


def test_the_packets_that_were_once_refused(shared):
    (found,) = analysed(shared / "faults-1.1/phone_hr_packets.jsonl")
    assert (found["beats"], found["hr_bpm"], found["rmssd_ms"]) == (
        300,
        pytest.approx(73.1, abs=0.1),
        pytest.approx(26, abs=0.1),
    )
