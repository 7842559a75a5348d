"""A simulated night and the day after it, for the demo's page. It is never evidence of accuracy."""

from datetime import datetime
from functools import cache

import numpy as np

from monitor.core.intervals import Floats, Intervals, Note
from monitor.sources.simulator import REST, SITTING_MG, TASK, WALK, WALKING_MG, simulate

ASLEEP = REST._replace(label="asleep", hr_bpm=54, breathing_ms=62)
SETTLING_BEATS, SAMPLE_S = 25, 1800
_MOVEMENT_MG = {"asleep": 1.0, "rest": SITTING_MG, "stress": SITTING_MG, "walk": WALKING_MG}


def simulated_day(midnight: datetime, seed: int, *, is_off: bool) -> Intervals:
    """Return the beats from midnight to the evening. On a day that `is_off`, the night's heart is fast."""
    chance = np.random.default_rng(seed)
    usual_bpm, blocks, markers = 66 + chance.normal(0, 1.2), list[tuple[str, float, int]](), list[Note]()

    def go_on(label: str, hr_bpm: float, until_h: float) -> None:
        while (left_s := 3600 * until_h - sum(60 * beats / bpm for _, bpm, beats in blocks)) > 30:
            bpm = hr_bpm + chance.normal(0, 1.8)
            blocks.append((label, bpm, int(min(left_s, chance.uniform(240, 900)) * bpm / 60)))

    def insert(label: str, hr_bpm: float, at_h: float, minutes: float, marker: str = "") -> None:
        go_on("rest", usual_bpm, at_h := at_h + chance.uniform(-0.3, 0.3))
        markers.extend([Note(sum(beats for *_, beats in blocks), marker)] * bool(marker))
        go_on(label, hr_bpm, at_h + minutes * chance.uniform(0.6, 1.4) / 60)

    go_on("asleep", usual_bpm - (5 if is_off else 12), chance.uniform(6.5, 7.2))
    insert("walk", 96, 8.1, 18)
    insert("rest", usual_bpm + 5, 9.2, 25, "coffee")
    if midnight.weekday() < 5:
        insert("stress", usual_bpm + chance.uniform(6, 17), 10.8, 35, "meeting")
    insert("walk", 99, 12.6, 25)
    if chance.random() < 0.6:
        insert("stress", usual_bpm + chance.uniform(8, 18), chance.uniform(14.5, 16), 20)
    go_on("rest", usual_bpm, chance.uniform(17.3, 18.2))

    labels, rates_bpm, beats = zip(*blocks, strict=True)
    padded_ms = np.pad(np.repeat(60_000 / np.array(rates_bpm), beats), (SETTLING_BEATS - 1, 0), "edge")
    means_ms = np.convolve(padded_ms, np.ones(SETTLING_BEATS) / SETTLING_BEATS, "valid")
    shapes = [
        _sample(label).take(np.arange(count) + chance.integers(SAMPLE_S), mode="wrap")
        for label, count in zip(labels, beats, strict=True)
    ]
    movement_mg = np.repeat([_MOVEMENT_MG[each] for each in labels], beats) * chance.lognormal(0, 0.15, len(means_ms))
    return Intervals(
        rr_ms=means_ms * np.concatenate(shapes),
        gap_s=np.zeros(len(means_ms)),
        movement=movement_mg,
        walking=np.repeat([float(each == "walk") for each in labels], beats),
        start=midnight,
        markers=tuple(markers),
        simulated=True,
    )


@cache
def _sample(label: str) -> Floats:
    """Return simulated intervals as shares of their mean. Simulating each beat of two weeks would be slow."""
    phase = next(each for each in (ASLEEP, REST, TASK, WALK) if each.label == label)
    rr_ms = simulate([phase._replace(seconds=SAMPLE_S)])[0]
    return np.asarray(rr_ms / rr_ms.mean())
