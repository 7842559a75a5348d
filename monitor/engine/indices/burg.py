"""Burg's autoregressive model, which SciPy does not have, and the exact integral of its spectrum."""

import numpy as np

from monitor.core.intervals import Floats

NOTHING_LEFT = 1e-10  # Of the variance. A pure tone is explained before the full order.


def power_below(samples: Floats, order: int, angles: Floats) -> Floats:
    """The model's power from 0 up to each angle, where π is half the sampling rate."""
    coefficients, autocovariance = _fit(samples, order)
    poles = np.roots(coefficients).astype(complex)
    if len(poles) == 0:
        return np.zeros(len(angles))
    # The autocovariance is Σ weight · poleᵏ, and the spectrum's integral is Σ 2·rₖ·sin(kω) / k.
    powers = np.vander(poles, len(autocovariance), increasing=True).T
    weights = np.linalg.lstsq(powers, autocovariance.astype(complex))[0]
    turns = np.exp(1j * angles)[:, None]
    series = (np.log1p(-poles / turns) - np.log1p(-poles * turns)) @ weights
    power: Floats = (autocovariance[0] * angles + series.imag) / np.pi
    return power


def _fit(samples: Floats, order: int) -> tuple[Floats, Floats]:
    """The prediction error filter, and the autocovariance that it implies."""
    forward, backward = samples[1:], samples[:-1]
    error = samples @ samples / len(samples)
    coefficients, autocovariance = np.ones(1), np.array([error])
    while len(coefficients) <= order and error > NOTHING_LEFT * autocovariance[0]:
        reflection = -2 * (forward @ backward) / (forward @ forward + backward @ backward)
        next_lag = -reflection * error - coefficients[1:] @ autocovariance[:0:-1]
        autocovariance = np.append(autocovariance, next_lag)
        coefficients = np.append(coefficients, 0) + reflection * np.append(0, coefficients[::-1])
        forward, backward = ((forward + reflection * backward)[1:], (backward + reflection * forward)[:-1])
        error *= 1 - reflection**2
    return coefficients, autocovariance
