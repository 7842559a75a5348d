"""Tells from its rhythm whether a series of numbers can be heartbeats. docs/formats.md has the rates.

The limits of a refusal lie beyond what the real recordings of rest, exercise, sleep and arrhythmia reach.
"""

from typing import NamedTuple, Self

import numpy as np

from monitor.core.intervals import Floats

MOST_VALUES, FEWEST_VALUES, BLOCK = 3000, 150, 30
FEWEST_STEPS, WILD_STEP = 30, 0.12
SUSTAINED_MS = (260.0, 2100.0)
NEAR_LAGS, FAR_LAGS = slice(2, 11), slice(30, 90)  # In beats: those of breathing, and those at which it has faded.


class Rhythm(NamedTuple):
    """These statistics of a series tell heartbeats from other signals.

    Outliers are clipped, so that missed and early beats decide nothing.
    """

    size: int
    level_ms: float
    step_ms: float  # The mean change from one value to the next,
    swing_ms: float  # the usual range of 30 values,
    range_ms: float  # and that of all.
    smoothness: float  # The autocorrelation of the steps: from one to the next,
    trough: float  # at its lowest over a breath,
    persistence: float  # and at its largest after many.
    unevenness: float  # How much the size of the steps changes over time, as the SD of its logarithm.
    wandering: float  # The share of the variance that is slower than 30 values.

    @classmethod
    def of(cls, values_ms: Floats) -> Self:
        """Measure the middle of a series of at least `FEWEST_VALUES`."""
        values_ms = values_ms[max(len(values_ms) - MOST_VALUES, 0) // 2 :][:MOST_VALUES]
        steps = np.diff(values_ms)
        steps = steps.clip(-(most := np.quantile(np.abs(steps), 0.9)), most)
        centred = steps - steps.mean()
        likeness = np.array([centred[lag:] @ centred[: len(steps) - lag] for lag in range(FAR_LAGS.stop)])
        likeness /= likeness[0] or 1
        inner = values_ms.clip(*np.quantile(values_ms, [0.02, 0.98]))
        sizes = _blocks(np.abs(centred)).mean(axis=1)
        return cls(
            len(values_ms),
            float(np.median(values_ms)),
            float(np.abs(steps).mean()),
            float(np.median(np.diff(np.quantile(_blocks(values_ms), [0.1, 0.9], axis=1), axis=0))),
            float(np.ptp(np.quantile(values_ms, [0.05, 0.95]))),
            float(likeness[1]),
            float(likeness[NEAR_LAGS].min()),
            float(np.abs(likeness[FAR_LAGS]).max()),
            float(np.log(sizes + 0.1 * sizes.mean() + 1e-9).std()),
            float(_blocks(inner).mean(axis=1).var() / (inner.var() or 1)),
        )

    @property
    def looks_like_heart(self) -> bool:
        """Whether it swings with breathing on top of a slower wandering, or has quiet and lively spells."""
        chance = self.size**-0.5
        is_loose = self.persistence < max(-0.9 * self.trough, 3.2 * chance)  # A machine's cycle never fades.
        breathes = self.wandering > (0.06 if self.trough < -0.4 else 0.2) and self.trough < -0.09 - 1.5 * chance
        has_spells = self.unevenness > 0.2 + chance and self.persistence < 0.35
        is_jagged = self.smoothness < 0.45 and self.swing_ms < 9 * self.step_ms and self.step_ms > 0.003 * self.level_ms
        return ((breathes and is_loose) or has_spells) and is_jagged and not self.is_too_wild

    @property
    def is_too_wild(self) -> bool:
        """Whether it is smooth, yet swings further than a heart can at its rate.

        The faster a heart beats, the less it can swing. A fibrillating heart swings more, but is not smooth.
        """
        return self.smoothness > 0.1 and self.swing_ms / self.level_ms > min(
            max(0.0012 * self.level_ms - 0.25, 0.2), 0.75
        )

    @property
    def is_too_smooth(self) -> bool:
        """Whether it wanders with far less jitter than beats have, and more slowly than breathing."""
        drifts = self.level_ms > 600 and self.step_ms < 0.004 * self.level_ms and self.range_ms > 30 * self.step_ms
        return self.trough > -0.3 and (drifts or self.swing_ms > 14 * self.step_ms)


def _blocks(values: Floats) -> Floats:
    return values[: len(values) // BLOCK * BLOCK].reshape(-1, BLOCK)


def is_counter(values: Floats) -> bool:
    """Whether the values advance as a counter does: most steps are the same, and not 0."""
    steps = np.diff(values[:MOST_VALUES]).round(6)
    return len(steps) >= 20 and bool((usual := np.median(steps)) and np.mean(steps == usual) > 0.8)


def hardly_turns(values: Floats) -> bool:
    """Whether the values keep their direction for far longer than a breath. This tells even from a short series."""
    steps = np.diff(values[:MOST_VALUES])
    directions = np.sign(steps[steps != 0])
    return len(directions) >= FEWEST_STEPS and bool(np.mean(np.diff(directions) != 0) < 1 / FEWEST_STEPS)


def jumps_about(values: Floats) -> bool:
    """Whether most steps are large, as between unrelated measurements or the beats of a fibrillating heart."""
    return len(values) > 2 and bool(np.median(np.abs(np.diff(values[:MOST_VALUES]))) > WILD_STEP * np.median(values))
