"""The spectral values of a recording, under all three methods."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.core.intervals import Floats
from monitor.core.reading import QUANTITIES as LIVE
from monitor.core.reading import Quantity
from monitor.engine.indices import burg, shares, welch
from monitor.engine.indices.bands import (
    BANDS_HZ,
    FREQUENCIES,
    FREQUENCIES_HZ,
    GINI_BANDS_HZ,
    PERIOD_S,
    first_place_from,
)
from monitor.engine.indices.breathing import breaths_per_min
from monitor.engine.indices.spectrum import density_of
from monitor.engine.state import States
from monitor.engine.stream.stream import LEAST_WINDOW_S
from monitor.engine.window.ring import Beat
from monitor.spectral import Spectrum

WINDOW_S = 300
WINDOWS_A_BATCH = 32
LONGEST_WHOLE_S = 900  # The grid of 1/1024 Hz is too coarse for the peaks of a longer stretch.
METHODS = {"": "Lomb-Scargle", "welch_": "Welch", "burg_": "Burg"}  # By the prefix of their fields.
EXPONENTS = {"minus1": -1, "0": 0, "1": 1, "2": 2}


def split_name(exponent: str, part: str) -> str:
    """Return the field name of a part of Theil's index. The exponent 1 has the live names, such as theil_within."""
    return f"theil_{part}" if exponent == "1" else f"theil_{exponent}_{part}"


def _per_method() -> dict[str, Quantity]:
    found = {f"{band}_ms2": Quantity(band.upper(), "ms²") for band in BANDS_HZ}
    found |= {f"{band}_nu": Quantity(f"{band.upper()}, of LF + HF", "%", 1) for band in ("lf", "hf")}
    found["lf_hf_ratio"] = Quantity("LF/HF", "", 2)
    found |= {f"spectral_gini_{band}": Quantity(f"Gini of {band.upper()}", "", 3) for band in GINI_BANDS_HZ}
    for name, exponent in EXPONENTS.items():
        found[f"theil_{name}"] = Quantity(f"Theil {exponent}", "", 2)
        found |= {split_name(name, part): Quantity(f"… {part}", "", 2) for part in ("within", "between")}
        found |= {split_name(name, f"within_{band}"): Quantity(f"… within {band.upper()}", "", 2) for band in BANDS_HZ}
    return found


PER_METHOD = _per_method()
QUANTITIES = {"breaths_per_min": LIVE["breaths_per_min"]} | {
    prefix + name: quantity for prefix in METHODS for name, quantity in PER_METHOD.items()
}


class Spectra(NamedTuple):
    """This class holds a recording's spectrum and spectral values under each method."""

    values: dict[str, float]
    densities: dict[str, Spectrum]  # By the method's prefix.
    windows: int
    is_averaged: bool
    used_s: float  # The total length of the intervals that were used.


def spectra_of(beats: States[Beat]) -> Spectra | None:
    """Return the spectra of a ring's usable beats, or None if no window is full enough."""
    if len(beats) == 0:
        return None
    time_s = beats["end_ms"] / 1000
    is_averaged = bool(time_s[-1] - time_s[0] > LONGEST_WHOLE_S)
    cuts = (np.flatnonzero(np.diff(np.ceil(time_s / WINDOW_S))) + 1).tolist() if is_averaged else []
    parts = [beats[first:end] for first, end in pairwise([0, *cuts, len(beats)])]
    parts = [part for part in parts if len(part) > 20 and np.ptp(part["rr_ms"]) > 0]
    parts = [part for part in parts if part["rr_ms"].sum() >= 1000 * LEAST_WINDOW_S]
    if not parts:
        return None
    weights_ms, batches = np.array([part["rr_ms"].sum() for part in parts]), []
    mean_densities = np.zeros((len(METHODS), FREQUENCIES))
    for start in range(0, len(parts), WINDOWS_A_BATCH):
        own = slice(start, start + WINDOWS_A_BATCH)
        densities = np.stack([_densities_of(part) for part in parts[own]], axis=1)
        mean_densities += weights_ms[own] / weights_ms.sum() @ densities
        batches.append(_values_of(densities, parts[own]))
    means = {name: mean_of(np.concatenate([each[name] for each in batches]), weights_ms) for name in batches[0]}
    for prefix in METHODS:  # Of the mean powers, so that the shares and the ratio follow from the powers beside them.
        both_ms2 = (means[f"{prefix}lf_ms2"] + means[f"{prefix}hf_ms2"]) or math.nan
        means |= {f"{prefix}{band}_nu": 100 * means[f"{prefix}{band}_ms2"] / both_ms2 for band in ("lf", "hf")}
        means[f"{prefix}lf_hf_ratio"] = means[f"{prefix}lf_ms2"] / (means[f"{prefix}hf_ms2"] or math.nan)
    spectra = {prefix: Spectrum(FREQUENCIES_HZ, each) for prefix, each in zip(METHODS, mean_densities, strict=True)}
    values = {name: means[name] for name in QUANTITIES}
    return Spectra(values, spectra, len(parts), is_averaged, float(weights_ms.sum()) / 1000)


def _densities_of(beats: States[Beat]) -> list[Floats]:
    """Return the densities in the order of `METHODS`.

    For Welch and Burg gaps are closed up, since a spline would invent beats across them.
    """
    even = welch.resample_evenly(beats["rr_ms"], np.cumsum(beats["rr_ms"]) / 1000, FREQUENCIES_HZ[-1])
    return [density_of(beats), welch.density(*even, FREQUENCIES_HZ), burg.density(*even, FREQUENCIES_HZ)]


def _values_of(densities: Floats, windows: Sequence[States[Beat]]) -> dict[str, Floats]:
    """Each window's values, from the densities by method, window and frequency."""

    def band(low_hz: float, high_hz: float) -> Floats:
        return densities[..., first_place_from(low_hz) : first_place_from(high_hz)]

    own = {f"{name}_ms2": band(*edges_hz).sum(axis=-1) / PERIOD_S for name, edges_hz in BANDS_HZ.items()}
    own |= {f"spectral_gini_{name}": shares.gini(band(*edges_hz)) for name, edges_hz in GINI_BANDS_HZ.items()}
    for name, exponent in EXPONENTS.items():
        split = shares.split([band(*edges_hz) for edges_hz in BANDS_HZ.values()], exponent)
        own[f"theil_{name}"] = shares.theil(densities, exponent)
        own |= {split_name(name, "within"): sum(split.parts), split_name(name, "between"): split.between}
        own |= {split_name(name, f"within_{each}"): part for each, part in zip(BANDS_HZ, split.parts, strict=True)}
    breaths = [
        breaths_per_min(each, window["rr_ms"].mean()) for each, window in zip(densities[0], windows, strict=True)
    ]
    by_method = {prefix + name: own[name][place] for place, prefix in enumerate(METHODS) for name in own}
    return {"breaths_per_min": np.array(breaths), **by_method}


def mean_of(values: Floats, weights: Floats | None = None) -> float:
    """The mean of the values that are defined, or NaN if none is."""
    defined = np.isfinite(values)
    weights = np.ones(defined.sum()) if weights is None else weights[defined]
    return float(values[defined] @ (weights / weights.sum())) if len(weights) else math.nan
