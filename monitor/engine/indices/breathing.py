"""The breathing rate, from the respiratory peak of the spectrum.

Blood pressure has a rhythm of its own near 0.1 Hz, so a peak below 9 a minute counts as breathing
only when it dwarfs all else, as it does in slow paced breathing.
"""

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.indices.bands import HF_START, LF_START, PERIOD_S, first_place_from
from monitor.engine.jit import entry_kernel, vector_kernel

SLOWEST = first_place_from(0.075)
FASTEST = first_place_from(0.45)
# In places of the spectrum, of 1/1024 Hz each:
PEAK_WIDTH = 32
CENTRE_REACH = 12
FLANK_WIDTH = 24
STRIDE = 8
# The share of the power that a peak must hold:
CLEAR_FAST_SHARE = 0.35  # of that from 0.15 Hz up,
LEAST_FAST_SHARE = 0.04  # and of that from 0.04 Hz up;
CLEAR_SLOW_SHARE = 0.65  # of that from 0.04 Hz up.
LEAST_CONTRAST = 2.0  # Against its higher flank, so that the edge of a slope is no peak.
HARMONIC_HZ = 0.02


@entry_kernel
def breaths_per_min(density: Floats, mean_rr_ms: float) -> float:
    """Return the rate of the spectrum's respiratory peak, or NaN if no peak is clear."""
    # Beats sample the breath, so above half the heart rate the spectrum is only a mirror.
    end = min(FASTEST, int(PERIOD_S * 500 / mean_rr_ms))
    if end < HF_START + 2 * PEAK_WIDTH:
        return np.nan
    fast_whole = _total(density, HF_START, end - HF_START)
    whole = _total(density, LF_START, HF_START - LF_START) + fast_whole
    slow_power, slow_hz, _ = _peak_at(density, _summit(density, SLOWEST, HF_START + FLANK_WIDTH))
    fast_power, fast_hz, contrast = _peak_at(density, _summit(density, HF_START, end))
    slow_is_clear = slow_power > CLEAR_SLOW_SHARE * whole
    fast_is_strong = fast_power > max(CLEAR_FAST_SHARE * fast_whole, LEAST_FAST_SHARE * whole)
    fast_is_clear = fast_is_strong and contrast > LEAST_CONTRAST
    # Deep slow breaths are no sinusoid: they have a second harmonic.
    fast_is_echo = abs(fast_hz - 2 * slow_hz) < HARMONIC_HZ and slow_power > 4 * fast_power
    if slow_is_clear and (fast_is_echo or not fast_is_clear):
        return 60 * slow_hz
    return 60 * fast_hz if fast_is_clear else np.nan


@vector_kernel
def _summit(density: Floats, start: int, end: int) -> int:
    """Return the index of the highest density in the strongest stretch of `PEAK_WIDTH`, which is four strides."""
    best_end, best_power = start + PEAK_WIDTH, -1.0
    first = second = third = fourth = 0.0
    for stride in range(1, (end - start) // STRIDE + 1):
        reached = start + stride * STRIDE
        first, second, third, fourth = second, third, fourth, _total(density, reached - STRIDE, STRIDE)
        power = first + second + third + fourth
        if stride >= PEAK_WIDTH // STRIDE and power > best_power:
            best_end, best_power = reached, power
    summit, height = best_end, -1.0
    for step in range(PEAK_WIDTH):
        place = best_end - PEAK_WIDTH + step
        if density[np.uintp(place)] > height:
            summit, height = place, density[np.uintp(place)]
    return summit


@vector_kernel
def _peak_at(density: Floats, summit: int) -> tuple[float, float, float]:
    """Return the peak's power, its centre in Hz, and how many times higher it stands than its flanks."""
    left = summit - PEAK_WIDTH // 2
    power = _total(density, left, PEAK_WIDTH)
    flank = max(_total(density, left - FLANK_WIDTH, FLANK_WIDTH), _total(density, left + PEAK_WIDTH, FLANK_WIDTH))
    moment, weight = 0.0, 0.0
    for step in range(-CENTRE_REACH, CENTRE_REACH + 1):
        squared = density[np.uintp(summit + step)] ** 2
        moment += squared * step
        weight += squared
    return power, (summit + 1 + moment / weight) / PERIOD_S, (power / PEAK_WIDTH) / (flank / FLANK_WIDTH)


@vector_kernel
def _total(density: Floats, start: int, count: int) -> float:
    total = 0.0
    for step in range(count):
        total += density[np.uintp(start + step)]  # An index that cannot be negative lets the loop vectorise.
    return total
