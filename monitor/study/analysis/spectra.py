"""The spectral values of a recording, under all three methods."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor import spectral
from monitor.core.reading import QUANTITIES as LIVE
from monitor.core.reading import Quantity
from monitor.engine.indices.bands import BANDS_HZ, FREQUENCIES_HZ, GINI_BANDS_HZ
from monitor.engine.indices.breathing import breaths_per_min
from monitor.engine.indices.spectrum import density_of
from monitor.engine.state import States
from monitor.engine.stream.stream import LEAST_WINDOW_S
from monitor.engine.window.ring import Beat

WINDOW_S = 300
LONGEST_WHOLE_S = 900  # The grid of 1/1024 Hz is too coarse for the peaks of a longer stretch.
METHODS = {"": "Lomb-Scargle", "welch_": "Welch", "burg_": "Burg"}  # By the prefix of their fields.
EXPONENTS = {"minus1": -1, "0": 0, "1": 1, "2": 2}


def split_name(exponent: str, part: str) -> str:
    """The live names, theil_within and theil_between, are those of the exponent 1."""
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


class Summary(NamedTuple):
    values: dict[str, float]
    densities: dict[str, spectral.Spectrum]  # By the method's prefix.
    windows: int
    is_averaged: bool
    used_s: float  # Of beats.


def summarise(beats: States[Beat]) -> Summary | None:
    """`beats` are a ring's usable ones. None if there is no window full enough."""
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
    each_spectra = [_spectra_of(part) for part in parts]
    rows = [_values_of(found, float(part["rr_ms"].mean())) for found, part in zip(each_spectra, parts, strict=True)]
    weights_ms = [float(part["rr_ms"].sum()) for part in parts]
    means = {name: mean_of([row[name] for row in rows], weights_ms) for name in rows[0]}
    for prefix in METHODS:  # Of the mean powers, so that the shares and the ratio follow from the powers beside them.
        both_ms2 = (means[f"{prefix}lf_ms2"] + means[f"{prefix}hf_ms2"]) or math.nan
        means |= {f"{prefix}{band}_nu": 100 * means[f"{prefix}{band}_ms2"] / both_ms2 for band in ("lf", "hf")}
        means[f"{prefix}lf_hf_ratio"] = means[f"{prefix}lf_ms2"] / (means[f"{prefix}hf_ms2"] or math.nan)
    values = {name: means[name] for name in QUANTITIES}
    densities = {
        prefix: spectral.Spectrum(
            FREQUENCIES_HZ, np.average([found[prefix].density for found in each_spectra], 0, weights_ms)
        )
        for prefix in METHODS
    }
    return Summary(values, densities, len(parts), is_averaged, sum(weights_ms) / 1000)


def _spectra_of(beats: States[Beat]) -> dict[str, spectral.Spectrum]:
    # A spline would invent beats across a gap, so for Welch and Burg gaps are closed up.
    rr_ms, closed_s = beats["rr_ms"], np.cumsum(beats["rr_ms"]) / 1000
    return {
        "": spectral.Spectrum(FREQUENCIES_HZ, density_of(beats)),
        "welch_": spectral.welch(rr_ms, closed_s),
        "burg_": spectral.burg(rr_ms, closed_s),
    }


def _values_of(found: dict[str, spectral.Spectrum], mean_rr_ms: float) -> dict[str, float]:
    values = {"breaths_per_min": breaths_per_min(found[""].density, mean_rr_ms)}
    for prefix, spectrum in found.items():
        own = {f"{band}_ms2": spectrum.power(*edges_hz) for band, edges_hz in BANDS_HZ.items()}
        own |= {f"spectral_gini_{band}": value for band, value in spectral.spectral_gini(spectrum).items()}
        for name, exponent in EXPONENTS.items():
            split = spectral.decompose_theil(spectrum, exponent)
            own[f"theil_{name}"] = spectral.theil(spectrum.density, exponent)
            own |= {split_name(name, "within"): split.within, split_name(name, "between"): split.between}
            own |= {split_name(name, f"within_{band}"): part for band, part in split.parts.items()}
        values |= {prefix + name: value for name, value in own.items()}
    return values


def mean_of(values: Sequence[float], weights: Sequence[float] | None = None) -> float:
    """The mean of the values that are defined, or NaN if none is."""
    pairs = [pair for pair in zip(values, weights or [1.0] * len(values), strict=True) if math.isfinite(pair[0])]
    total = sum(weight for _, weight in pairs)
    return sum(value * (weight / total) for value, weight in pairs) if pairs else math.nan
