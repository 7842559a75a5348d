"""A seeded beat simulator, for the demo and for tests. It is never evidence of accuracy.

`python -m monitor.sources.simulator` prints the demo session.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SETTLING_S = 12.0  # The time constant with which the body moves from one phase to the next.
NOISE_TIME_CONSTANTS_S = (1.0, 4.0, 16.0, 64.0)  # Their sum approximates 1/f noise.


class Phase(NamedTuple):
    """A phase is a stretch of a simulated session, with its own heart rate, breathing and noise."""

    label: str
    seconds: float
    hr_bpm: float = 66.0
    breaths_per_min: float = 14.0
    breathing_ms: float = 38.0  # Amplitudes: of sinus arrhythmia,
    mayer_ms: float = 22.0  # of the 0.1 Hz rhythm,
    noise_ms: float = 26.0  # and the SD of the noise.


REST = Phase("rest", 300)
TASK = Phase("stress", 300, hr_bpm=82, breaths_per_min=19, breathing_ms=14, mayer_ms=18, noise_ms=19)
DEMO = (REST, TASK, Phase("recovery", 420, hr_bpm=67, breaths_per_min=13))
WALK = Phase("walk", 120, hr_bpm=98, breaths_per_min=22, breathing_ms=7, mayer_ms=10, noise_ms=11)
DEMO_WITH_WALK = (*DEMO, WALK, Phase("seated", 210, hr_bpm=68))
SITTING_MG, WALKING_MG = 5.0, 170.0


def simulate(phases: Sequence[Phase], seed: int = 0) -> tuple[NDArray[np.float64], list[str]]:
    """Return intervals in ms, and the label of each."""
    draws = _normal_draws(seed, 2 + len(NOISE_TIME_CONSTANTS_S))
    body, noise = list(phases[0][2:]), [0.0] * len(NOISE_TIME_CONSTANTS_S)  # Lists this short are faster than arrays.
    now_s = end_s = breath_angle = mayer_angle = 0.0
    intervals_ms, labels = [], []
    for phase in phases:
        end_s += phase.seconds
        while now_s < end_s:
            hr_bpm, breaths_per_min, breathing_ms, mayer_ms, noise_ms = body
            rr_ms = 60_000 / hr_bpm + noise_ms * sum(noise) / math.sqrt(len(noise))
            rr_ms += breathing_ms * math.sin(breath_angle) + mayer_ms * math.sin(mayer_angle)
            intervals_ms.append(rr_ms)
            labels.append(phase.label)

            step_s = rr_ms / 1000
            now_s += step_s
            breath_draw, mayer_draw, *noise_draws = next(draws)
            breath_angle += 2 * math.pi * breaths_per_min / 60 * step_s + 0.08 * breath_draw
            mayer_angle += 2 * math.pi * 0.1 * step_s + 0.15 * mayer_draw
            for place, draw in enumerate(noise_draws):
                kept = math.exp(-step_s / NOISE_TIME_CONSTANTS_S[place])
                noise[place] = kept * noise[place] + math.sqrt(1 - kept**2) * draw
            settled = 1 - math.exp(-step_s / SETTLING_S)
            body = [each + settled * (aim - each) for each, aim in zip(body, phase[2:], strict=True)]
    return np.array(intervals_ms), labels


def _normal_draws(seed: int, count: int) -> Iterator[list[float]]:
    random = np.random.default_rng(seed)
    while True:
        yield from random.normal(size=(256, count)).tolist()


def with_artefacts(rr_ms: NDArray[np.float64], share: float, seed: int = 0) -> NDArray[np.float64]:
    """Miss, add or advance that share of the beats, a third each. The total time stays the same."""
    random = np.random.default_rng(seed)
    ends_ms = np.cumsum(rr_ms)
    # Every third beat is a candidate, so that two artefacts do not cancel.
    chosen = random.choice(np.arange(2, len(rr_ms) - 2, 3), round(share * len(rr_ms)), replace=False)
    missed, extra, premature = (chosen[(kind + seed) % 3 :: 3] for kind in range(3))
    false_ms = ends_ms[extra] - rr_ms[extra] * random.uniform(0.3, 0.7, len(extra))
    ends_ms[premature] -= rr_ms[premature] * random.uniform(0.2, 0.4, len(premature))
    return np.diff(np.sort(np.append(np.delete(ends_ms, missed), false_ms)), prepend=0.0)


def demo_csv() -> str:
    """Return the demo's seeded rest, stress and recovery as labelled CSV, with a few artefacts."""
    rr_ms, labels = simulate(DEMO_WITH_WALK, seed=1)
    spoiled_ms = with_artefacts(rr_ms, 0.006, seed=1).round()
    ends_ms = np.cumsum(spoiled_ms)
    places = np.searchsorted(np.cumsum(rr_ms)[:-1], ends_ms - spoiled_ms / 2)
    walking = np.array(labels)[places] == WALK.label
    movement_mg = np.where(walking, WALKING_MG, SITTING_MG) * np.random.default_rng(1).lognormal(0, 0.15, len(places))
    rows = zip(ends_ms, spoiled_ms, places, movement_mg, walking, strict=True)
    lines = [
        f"{end_ms / 1000:.3f},{ms:.0f},{labels[place]},{mg:.1f},{walks:d}" for end_ms, ms, place, mg, walks in rows
    ]
    return "\n".join(["# Simulated beats. No person was recorded.", "time_s,rr_ms,label,movement,walking", *lines])


if __name__ == "__main__":
    print(demo_csv())
