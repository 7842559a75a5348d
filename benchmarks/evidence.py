"""The figures in docs/validation.md that `stress-monitor validate` does not give. Run by `make evidence`."""

import numpy as np

from monitor import spectral


def synthetic_within_shares(frequencies=200):
    """The published experiment: by exponent, the within-band share of Theil's index at each frequency."""
    time_s, random = np.arange(600) / 2, np.random.default_rng(0)
    spectra = []
    for hz in np.linspace(0.003, 0.4, frequencies):
        y = (
            1
            + 4 * np.cos(2 * np.pi * hz * time_s)
            + 1.5 * (time_s / 1000 + random.normal(size=len(time_s)))
        )
        spectra.append(spectral.lomb_scargle((y - y.mean()) * np.hanning(len(y)), time_s))
    splits = {
        exponent: [spectral.decompose_theil(each, exponent) for each in spectra]
        for exponent in (-1, 0, 1, 2)
    }
    return {
        exponent: np.array([each.within / each.total for each in found])
        for exponent, found in splits.items()
    }
