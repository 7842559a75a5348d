"""The breathing rate, from the respiratory peak of the spectrum.

Blood pressure has a rhythm of its own near 0.1 Hz, so a peak below 9 a minute counts as breathing
only when it dwarfs all else, as it does in slow paced breathing.
"""

import numpy as np

from monitor.indices.bands import FREQUENCIES_HZ, HF_START, LF_START, PERIOD_S, first_place_from
from monitor.indices.inequality import total
from monitor.jit import Floats, kernel

SLOWEST = first_place_from(0.075)
FASTEST = first_place_from(0.45)
PEAK_WIDTH = 40  # Places of the spectrum: ±0.02 Hz, or ±1.2 breaths a minute.
STRIDE = 8
# The share of the power that a peak must hold:
CLEAR_FAST_SHARE = 0.4  # of that from 0.15 Hz up,
LEAST_FAST_SHARE = 0.04  # and of that from 0.04 Hz up;
CLEAR_SLOW_SHARE = 0.6  # of that from 0.04 Hz up.
HARMONIC_HZ = 0.02


@kernel
def breaths_per_min(density: Floats, mean_rr_ms: float) -> float:
    # Beats sample the breath, so above half the heart rate the spectrum is only a mirror.
    end = min(FASTEST, int(PERIOD_S * 500 / mean_rr_ms))
    if end < HF_START + 2 * PEAK_WIDTH:
        return np.nan
    whole, fast_whole = total(density[LF_START:end]), total(density[HF_START:end])
    slow_power, slow_hz = _strongest_peak(density, SLOWEST, HF_START + PEAK_WIDTH // 2)
    fast_power, fast_hz = _strongest_peak(density, HF_START, end)
    slow_is_clear = slow_power > CLEAR_SLOW_SHARE * whole
    fast_is_clear = fast_power > max(CLEAR_FAST_SHARE * fast_whole, LEAST_FAST_SHARE * whole)
    # Deep slow breaths are no sinusoid: they have a second harmonic, and skirts.
    fast_is_echo = min(abs(fast_hz - 2 * slow_hz), abs(fast_hz - slow_hz)) < HARMONIC_HZ
    if slow_is_clear and (not fast_is_clear or (fast_is_echo and slow_power > 4 * fast_power)):
        return 60 * slow_hz
    return 60 * fast_hz if fast_is_clear else np.nan


@kernel
def _strongest_peak(density: Floats, start: int, end: int) -> tuple[float, float]:
    """The power and the centre of gravity of the strongest stretch of `PEAK_WIDTH` places."""
    best_start, best_power, power = start, -1.0, total(density[start : start + PEAK_WIDTH])
    for first in range(start, end - PEAK_WIDTH + 1, STRIDE):
        if power > best_power:
            best_start, best_power = first, power
        change = 0.0
        for place in range(first, first + STRIDE):
            change += density[place + PEAK_WIDTH] - density[place]
        power += change
    moment, weight = 0.0, 0.0
    for place in range(best_start, best_start + PEAK_WIDTH):
        moment += density[place] ** 2 * FREQUENCIES_HZ[place]
        weight += density[place] ** 2
    return best_power, moment / weight
