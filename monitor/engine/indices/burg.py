"""Burg's autoregressive model, which SciPy does not have, and the exact integral of its spectrum."""

import numpy as np

from monitor.core.intervals import Floats
from monitor.engine.jit import entry_kernel, vector_kernel

NOTHING_LEFT = 1e-10  # Of the variance. A pure tone is explained before the full order.
ORDER = 16


def density(samples: Floats, rate_hz: float, frequency_hz: Floats, order: int = ORDER) -> Floats:
    """Return Burg's spectrum. Each density is the mean over its frequency step, so a sharp peak keeps its power."""
    outer_hz = 2 * frequency_hz[[0, -1]] - frequency_hz[[1, -2]]
    padded_hz = np.concatenate([outer_hz[:1], frequency_hz, outer_hz[1:]])
    edges_hz = (padded_hz[:-1] + padded_hz[1:]) / 2
    below = _power_below(samples, order, np.clip(2 * np.pi * edges_hz / rate_hz, 0, np.pi))
    densities: Floats = np.maximum(np.diff(below), 0) / np.diff(edges_hz)
    return densities


def _power_below(samples: Floats, order: int, angles: Floats) -> Floats:
    """The model's power from 0 up to each angle, where π is half the sampling rate."""
    coefficients, autocovariance = np.zeros(order + 1), np.zeros(order + 1)
    known = 1 + _fit(samples.copy(), samples.copy(), coefficients, autocovariance)
    coefficients, autocovariance = coefficients[:known], autocovariance[:known]
    poles = np.roots(coefficients).astype(complex)
    if len(poles) == 0:
        return np.zeros(len(angles))
    # The autocovariance is Σ weight · poleᵏ, and the spectrum's integral is Σ 2·rₖ·sin(kω) / k.
    powers = np.vander(poles, len(autocovariance), increasing=True).T
    weights = np.linalg.lstsq(powers, autocovariance.astype(complex))[0]
    # That is the imaginary part of Σ weight · ln((1 − pole·e^−iω) / (1 − pole·e^iω)). Real functions are far quicker.
    weights += weights[np.abs(poles.conj()[:, None] - poles).argmin(axis=1)].conj()
    inner = 1 - poles[:, None] * np.exp(1j * angles)
    series = weights.real @ np.angle(inner) + weights.imag @ np.log(inner.real**2 + inner.imag**2) / 2
    power: Floats = (autocovariance[0] * angles - series) / np.pi
    return power


@entry_kernel
def _fit(forward: Floats, backward: Floats, coefficients: Floats, autocovariance: Floats) -> int:
    """Fill in the prediction error filter and the autocovariance that it implies, and return the order reached.

    The errors start as two copies of the samples.
    """
    error = _dot(forward, forward) / len(forward)
    coefficients[0], autocovariance[0] = 1, error
    for order in range(1, len(coefficients)):
        if not error > NOTHING_LEFT * autocovariance[0]:
            return order - 1
        ahead, behind = forward[order:], backward[:-order]
        reflection = -2 * _dot(ahead, behind) / (_dot(ahead, ahead) + _dot(behind, behind))
        autocovariance[order] = -reflection * error
        for lag in range(1, order):
            autocovariance[order] -= coefficients[lag] * autocovariance[order - lag]
        for lag in range(order // 2 + 1):
            near, far = coefficients[lag], coefficients[order - lag]
            coefficients[lag], coefficients[order - lag] = near + reflection * far, far + reflection * near
        for place in range(len(ahead)):
            ahead[place], behind[place] = (
                ahead[place] + reflection * behind[place],
                behind[place] + reflection * ahead[place],
            )
        error *= 1 - reflection**2
    return len(coefficients) - 1


@vector_kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for place in range(len(first)):
        total += first[place] * second[place]
    return total
