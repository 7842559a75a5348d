"""Spectra and their inequality, for any sampled signal (Carrazana-Escalona and colleagues, 2022).

The default frequencies and bands are those of heart rate variability. Densities are one-sided, in
the signal's unit squared per Hz, so a band's power is its share of the variance.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.core.errors import InputError
from monitor.core.intervals import Floats
from monitor.engine.indices import burg as autoregression
from monitor.engine.indices import shares
from monitor.engine.indices import welch as periodograms
from monitor.engine.indices.bands import BANDS_HZ, FREQUENCIES_HZ, GINI_BANDS_HZ

__all__ = ["Decomposition", "Spectrum", "burg", "decompose_theil", "lomb_scargle", "spectral_gini", "theil", "welch"]

Bands = Mapping[str, tuple[float, float]]
_VALUES_AT_ONCE = 2_000_000  # SciPy's Lomb-Scargle holds a matrix of samples by frequencies.


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A density at each of some rising frequencies."""

    frequency_hz: Floats
    density: Floats

    def band(self, low_hz: float, high_hz: float) -> Floats:
        """The densities from `low_hz` up to, but not, `high_hz`."""
        return self.density[self._inside(low_hz, high_hz)]

    def power(self, low_hz: float, high_hz: float) -> float:
        """The band's power, in the signal's unit squared."""
        return float(self.band(low_hz, high_hz) @ np.gradient(self.frequency_hz)[self._inside(low_hz, high_hz)])

    def _inside(self, low_hz: float, high_hz: float) -> slice:
        return slice(*np.searchsorted(self.frequency_hz, [low_hz, high_hz]))


@dataclass(frozen=True)
class Decomposition:
    """Theil's index of the values inside the bands: `total` = `within` + `between`."""

    total: float
    within: float
    between: float
    parts: dict[str, float]
    """Each band's own term of `within`."""


def lomb_scargle(values: ArrayLike, time_s: ArrayLike, frequency_hz: ArrayLike | None = None) -> Spectrum:
    """The spectrum of the mean-removed values at their own times, which may be uneven."""
    from scipy.signal import lombscargle

    signal, times, grid = _checked(values, time_s, frequency_hz)
    steps_s = np.diff(times)
    step_s = steps_s[steps_s < 3 * np.median(steps_s)].mean()  # Gaps are not sampled time.
    chunks = np.array_split(grid, min(math.ceil(len(grid) * len(times) / _VALUES_AT_ONCE), len(grid)))
    power = [np.atleast_1d(lombscargle(times, signal - signal.mean(), 2 * np.pi * chunk)) for chunk in chunks]
    return Spectrum(grid, 2 * step_s * np.concatenate(power))


def welch(
    values: ArrayLike, time_s: ArrayLike, frequency_hz: ArrayLike | None = None, *, segment: int = periodograms.SEGMENT
) -> Spectrum:
    """Welch's spectrum: Hamming windows of `segment` samples that overlap by half.

    Uneven samples are first put on a cubic spline at four times the highest frequency: 2 Hz by default.
    """
    samples, rate_hz, grid = _evenly(values, time_s, frequency_hz)
    if segment < 4:
        raise InputError(f"a segment needs at least 4 samples, not {segment}")
    return Spectrum(grid, periodograms.density(samples, rate_hz, grid, int(segment)))


def burg(
    values: ArrayLike, time_s: ArrayLike, frequency_hz: ArrayLike | None = None, *, order: int = autoregression.ORDER
) -> Spectrum:
    """Burg's autoregressive spectrum. Uneven samples are treated as in `welch`.

    Each density is the mean over its step of the grid, so that a sharp peak keeps its power.
    """
    samples, rate_hz, grid = _evenly(values, time_s, frequency_hz)
    if not 0 < order < len(samples):
        raise InputError(f"an order of {order} does not fit {len(samples)} samples")
    return Spectrum(grid, autoregression.density(samples, rate_hz, grid, int(order)))


def theil(values: ArrayLike, exponent: float = 1) -> float:
    """Theil's generalised entropy of values that are not negative, for an exponent from −1 to 2.

    It is 0 if all are equal, and NaN if all are 0. A zero makes it infinite for an exponent up to 0.
    """
    checked = _checked_values(values, exponent)
    return float(shares.theil(checked, exponent)) if len(checked) else math.nan


def decompose_theil(spectrum: Spectrum, exponent: float = 1, bands: Bands = BANDS_HZ) -> Decomposition:
    """Split Theil's index into the inequality within the bands and that between them."""
    edges_hz = [edge for band in sorted(bands.values()) for edge in band]
    if not bands or edges_hz != sorted(edges_hz):
        raise InputError("bands must each run from low to high, and must not overlap")
    split = shares.split([_checked_values(_filled(spectrum, *each), exponent) for each in bands.items()], exponent)
    parts = dict(zip(bands, map(float, split.parts), strict=True))
    return Decomposition(float(split.total), sum(parts.values()), float(split.between), parts)


def spectral_gini(spectrum: Spectrum, bands: Bands = GINI_BANDS_HZ) -> dict[str, float]:
    """The Gini coefficient of each band's densities; by default of lf, lf1, lf2 and hf."""
    return {name: float(shares.gini(_checked_values(_filled(spectrum, name, band)))) for name, band in bands.items()}


def _filled(spectrum: Spectrum, name: str, band: tuple[float, float]) -> Floats:
    if len(densities := spectrum.band(*band)) == 0:
        raise InputError(f"the spectrum has no frequency in the band {name!r}")
    return densities


def _checked_values(values: ArrayLike, exponent: float = 1) -> Floats:
    array = np.array(values, dtype=float)
    if not -1 <= exponent <= 2:
        raise InputError(f"the exponent must be from -1 to 2, not {exponent}")
    if array.ndim != 1 or not (np.isfinite(array) & (array >= 0)).all():
        raise InputError("the values must be a flat sequence of finite numbers, none negative")
    return array


def _checked(values: ArrayLike, time_s: ArrayLike, frequency_hz: ArrayLike | None) -> tuple[Floats, Floats, Floats]:
    signal, times = np.asarray(values, dtype=float), np.asarray(time_s, dtype=float)
    grid = np.array(FREQUENCIES_HZ if frequency_hz is None else frequency_hz, dtype=float)
    if signal.ndim != 1 or signal.shape != times.shape or len(signal) < 4:
        raise InputError("values and time_s must be flat, of one length, and at least 4 long")
    if not (np.isfinite(signal).all() and np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError("the values must be finite, and time_s must rise")
    if grid.ndim != 1 or len(grid) < 2 or not (np.diff(grid, prepend=0) > 0).all():
        raise InputError("frequency_hz must hold at least 2 rising frequencies above 0")
    return signal, times - times[0], grid


def _evenly(values: ArrayLike, time_s: ArrayLike, frequency_hz: ArrayLike | None) -> tuple[Floats, float, Floats]:
    """Mean-removed even samples, their rate, and the frequencies."""
    signal, times, grid = _checked(values, time_s, frequency_hz)
    return *periodograms.resample_evenly(signal, times, grid[-1]), grid
