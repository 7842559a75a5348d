"""Small files that are built like those of real laboratories, with their right values."""

import json
import os
import shlex

import pytest

from monitor import read_intervals
from tests.support import REPOSITORY, cli, strict_json

EXPECTED = REPOSITORY.parent / "shared/faults-1.1/expected.json"
CASES = {each["file"]: each for each in json.loads(EXPECTED.read_text())} if EXPECTED.exists() else {"missing": {}}


def assert_like(record, case):
    for name in case.keys() & {"beats", "hr_bpm", "rmssd_ms", "duration_s"}:
        assert record[name] == pytest.approx(case[name], abs=0 if name == "beats" else 0.15), name


@pytest.mark.parametrize("name", CASES)
def test_each_gives_its_right_values_or_is_refused(shared, name):
    case, folder = CASES[name], shared / "faults-1.1"
    variables, _, words = case["command"].partition("stress-monitor ")
    env = os.environ | dict(each.split("=") for each in variables.split())
    done = cli(*shlex.split(words), "--json", code=2 if "refuse" in case else 0, cwd=folder, env=env)
    if "refuse" in case:
        assert "no RR intervals" in done.stderr
        return
    records = [strict_json(line) for line in done.stdout.splitlines()]
    assert_like(records[0], case)
    assert records[0]["time"].startswith(case["time"]) if "time" in case else True
    assert "gap" not in done.stderr
    assert (
        "warning" in done.stderr
        if "warns" in case
        else "warning" not in done.stderr or "time" in case or "bids" in name
    )
    for record, (person, own) in zip(records, case.get("people", {}).items(), strict="people" in case):
        assert record["participant"] == person
        assert_like(record, own)
    rates_bpm = {each["segment"]: each["hr_bpm"] for each in records}
    for segment, hr_bpm in case.get("segment_hr_bpm", {}).items():
        assert rates_bpm[segment] == pytest.approx(hr_bpm, abs=1.5)
    if "markers" in case:
        assert [each.text for each in read_intervals(folder / name).markers] == case["markers"]
