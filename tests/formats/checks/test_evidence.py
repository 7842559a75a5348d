"""Numbers become intervals only on evidence."""

import json

import numpy as np
import pytest

from benchmarks import gate
from monitor import InputError, read_intervals
from tests.support import calm

NOISE_MS = np.random.default_rng(0).normal(800, 40, 400).round()


def table(header, *columns):
    return header + "".join(",".join(f"{cell:.10g}" for cell in row) + "\n" for row in zip(*columns, strict=True))


def test_signals_that_are_no_beats_seldom_pass_without_a_warning():
    verdicts = [(kind, gate.verdict(values)) for kind, values in gate.signals(100, seed=2)]
    assert sum(verdict == "accepted" for _, verdict in verdicts) <= len(verdicts) / 100
    assert {verdict for kind, verdict in verdicts if kind == "smoothed noise"} >= {"refused"}


@pytest.mark.parametrize(("size", "every"), [(30, 10), (300, 3), (3000, 1)])
def test_real_beats_pass_as_a_bare_list(shared, size, every):
    assert gate.shares_pct(list(gate.real_windows(shared / "data", size))[::every])["refused"] <= 1


@pytest.mark.parametrize(
    "rr_ms",
    [
        calm(300, hr_bpm=165, breathing_ms=6, mayer_ms=8, noise_ms=3),
        np.full(400, 857.0),
        NOISE_MS * 0.8 + 4 * (NOISE_MS - 800),
    ],
    ids=["an infant", "a pacemaker", "fibrillation"],
)
def test_an_unusual_heart_passes(read, rr_ms):
    assert len(read(table("", np.abs(rr_ms).round()))) == len(rr_ms)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table("rr\n", NOISE_MS), {}),
        (table("# RR intervals\n# Sampling rate: 1000 Hz\n", NOISE_MS), {}),
        (table("", np.cumsum(NOISE_MS) / 1000, NOISE_MS), {}),
        (table("", NOISE_MS), {"unit": "ms"}),
    ],
    ids=["a name", "a title", "times", "an option"],
)
def test_evidence_lifts_the_doubt_that_bare_noise_leaves(read, content, options):
    assert "--unit" in read(table("", NOISE_MS)).warnings[0]
    assert read(content, **options).warnings == ()


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (table("# Sample rate: 25\n", calm(300).round()), "states a rate of 25 Hz"),
        (table("skin_temperature\n", calm(300).round()), "no RR intervals"),
        (table("", 0.5 * np.arange(len(calm(300))), calm(300).round()), "come every 0.5 s"),
        (table("", 3 * calm(300).round()), "22 beats a minute"),
        (table("", 600 + np.arange(400) % 256), "counter|pulse wave"),
        (table("duration\n", 3 * calm(300).round()), "22 beats a minute"),
        (str((0.7 + np.sin(np.arange(900) / 200) / 9).round(4).tolist()), "smoother than beats|pulse wave"),
    ],
    ids=["a rate", "a name", "times", "too slow", "a counter", "a vague name", "smooth JSON"],
)
def test_evidence_against_outweighs_a_guess(read, content, why):
    with pytest.raises(InputError, match=why):
        read(content)


def test_the_files_that_were_misread(shared):
    cases = json.loads((shared / "faults/expected.json").read_text())
    cases = [each for each in cases if each.keys() & {"refuse", "beats", "hr_bpm"}]
    assert len(cases) == 19
    for case in cases:
        if case.get("refuse"):
            with pytest.raises(InputError, match="no RR intervals"):
                read_intervals(shared / "faults" / case["file"])
            continue
        found = read_intervals(shared / "faults" / case["file"])
        steps_ms = np.diff(found.rr_ms)[found.gap_s[1:] == 0]
        measured = {"hr_bpm": 60_000 / found.rr_ms.mean(), "rmssd_ms": np.sqrt(np.mean(steps_ms**2))}
        # Lost packets take some of the beats away, so those that are left give other means.
        tolerance = 0.07 if "lost" in case["file"] else 0.015
        for name in measured.keys() & case.keys():
            assert measured[name] == pytest.approx(case[name], rel=tolerance), case
        assert len(found) == case.get("beats", len(found)) <= case.get("beats_at_most", len(found)), case
        assert "time" not in case or found.start.isoformat() == case["time"]
