"""Files of other apps in the history."""

from datetime import datetime

from tests.support import analysed, calm, cli, strict_json
from tests.support.days import write_recording


def write_list(path, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(f"{each:.0f}" for each in calm(300, seed)))


def days_and_messages(*arguments):
    done = cli("history", "--by", "day", "--json", *arguments)
    rows = map(strict_json, done.stdout.splitlines())
    return [(each["wearer"], each["date"][-2:], each["rested_by"]) for each in rows], done.stderr


def test_files_in_the_recordings_folder_count_or_get_a_warning(tmp_path):
    folder = write_recording(tmp_path / "data", "alice", datetime(2026, 3, 2, 9), calm(300)).parent
    for seed, name in enumerate(("2026-03-03 07-50-42.txt", "app/hrv_20260304.txt", "undated.txt")):
        write_list(folder / name, seed)
    days, said = days_and_messages()
    assert days == [("alice", day, "day") for day in ("02", "03", "04")]
    assert ("to be alice's" in said, "undated.txt: its date is missing" in said) == (True, True)
    assert analysed("2026-03-03")[0]["time"].startswith("2026-03-03T07:50:42")
    assert analysed("latest")[0]["time"].startswith("2026-03-02")

    write_recording(tmp_path / "data", "bob", datetime(2026, 3, 2, 9), calm(300))
    (folder / "app").rename(folder / "Bob")
    days, said = days_and_messages()
    assert [each[:2] for each in days] == [("alice", "02"), ("bob", "02"), ("bob", "04")]
    assert said.count("may belong to alice or bob") == 2


def test_files_and_folders_as_arguments(tmp_path):
    write_recording(tmp_path / "data", "alice", datetime(2026, 3, 2, 9), calm(300))
    write_list(path := tmp_path / "export/2026-03-05.txt")
    assert days_and_messages(path.parent, path)[0] == [("alice", "05", "day")]
    assert days_and_messages(path, "--wearer", "carol")[0] == [("carol", "05", "day")]
    assert "no such file" in cli("history", tmp_path / "missing", code=2).stderr
