"""The breathing rate, from the respiratory peak of the spectrum.

Blood pressure has a rhythm of its own near 0.1 Hz, so a peak below 9 a minute counts as breathing
only when it dwarfs all else, as it does in slow paced breathing.
"""

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.indices.bands import HF_START, LF_START, PERIOD_S, first_place_from
from monitor.engine.indices.inequality import total
from monitor.engine.jit import kernel, vector_kernel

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


@kernel
def breaths_per_min(density: Floats, mean_rr_ms: float) -> float:
    """Return the rate of the spectrum's respiratory peak, or NaN if no peak is clear."""
    # Beats sample the breath, so above half the heart rate the spectrum is only a mirror.
    end = min(FASTEST, int(PERIOD_S * 500 / mean_rr_ms))
    if end < HF_START + 2 * PEAK_WIDTH:
        return np.nan
    whole, fast_whole = total(density[LF_START:end]), total(density[HF_START:end])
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


@kernel
def _summit(density: Floats, start: int, end: int) -> int:
    """The highest place in the strongest stretch of `PEAK_WIDTH`."""
    best_start, best_power = start, -1.0
    for first in range(start, end - PEAK_WIDTH + 1, STRIDE):
        power = total(density[first : first + PEAK_WIDTH])
        if power > best_power:
            best_start, best_power = first, power
    summit, height = best_start, -1.0
    for place in range(best_start, best_start + PEAK_WIDTH):
        if density[place] > height:
            summit, height = place, density[place]
    return summit


@vector_kernel
def _peak_at(density: Floats, summit: int) -> tuple[float, float, float]:
    """Its power, its centre in Hz, and how many times higher it stands than its flanks."""
    left, right = summit - PEAK_WIDTH // 2, summit + PEAK_WIDTH // 2
    power = total(density[left:right])
    flank = max(total(density[left - FLANK_WIDTH : left]), total(density[right : right + FLANK_WIDTH]))
    moment, weight = 0.0, 0.0
    for place in range(summit - CENTRE_REACH, summit + CENTRE_REACH + 1):
        moment += density[place] ** 2 * (place + 1) / PERIOD_S
        weight += density[place] ** 2
    return power, moment / weight, (power / PEAK_WIDTH) / (flank / FLANK_WIDTH)
