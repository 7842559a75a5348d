"""The frequency grid of the live spectrum, and its bands. Lower edges are included."""

import math

import numpy as np

PERIOD_S = 1024  # The spectrum is taken at k / 1024 Hz, for k = 1 to 512.
FREQUENCIES = 512
FREQUENCIES_HZ = np.arange(1, FREQUENCIES + 1) / PERIOD_S

BANDS_HZ = {"vlf": (0.003, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
GINI_BANDS_HZ = {"lf": BANDS_HZ["lf"], "lf1": (0.04, 0.085), "lf2": (0.085, 0.15), "hf": BANDS_HZ["hf"]}


def first_place_from(frequency_hz: float) -> int:
    """Return the index of the spectrum's first frequency at or above this one."""
    return math.ceil(frequency_hz * PERIOD_S) - 1


VLF_START, LF_START, HF_START = (first_place_from(low_hz) for low_hz, _ in BANDS_HZ.values())
HF_END = first_place_from(BANDS_HZ["hf"][1])
