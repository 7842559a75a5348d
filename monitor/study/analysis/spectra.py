"""The spectral values of a recording under all three methods, and the bridging of gaps that they need."""

import math
from collections.abc import Sequence
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import HEARTBEAT_S, Floats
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
LONGEST_BRIDGE_S = 30.0  # The beats on either side of a longer hole say little about it.
MOST_LOST_SHARE = 1 / 3
MOST_LOST_SHARE_FOR_DETAIL = 0.1
LEAST_SOUND_SHARE = 0.5  # A value from less than this much of a stretch does not stand for the stretch.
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
# These go wrong first: holes smear the peaks that Gini and Theil measure, and bridges add slow power.
DETAILS = [name for name in QUANTITIES if any(word in name for word in ("gini", "theil", "vlf"))]


class Spectra(NamedTuple):
    """This class holds a recording's spectrum and spectral values under each method."""

    values: dict[str, float]
    densities: dict[str, Spectrum]  # By the method's prefix.
    windows: int
    is_averaged: bool
    used_s: float  # The total length of the intervals that were used.
    has_details: bool  # False if too much is lost for the values in `DETAILS`.


def holes_s(beats: States[Beat]) -> Floats:
    """Return the time lost before each usable beat, to a gap or to intervals that were set aside."""
    lost_ms = np.diff(beats["end_ms"], prepend=np.inf) - beats["rr_ms"]
    return np.where(beats["run"] == 1, np.maximum(lost_ms, 0), 0) / 1000


def lost_share(beats: States[Beat], lost_s: Floats) -> float:
    """Return the share of the time in these holes. The longest is left out, since one hole only shortens a stretch."""
    scattered_s = lost_s.sum() - lost_s.max(initial=0)
    return float(scattered_s and scattered_s / (scattered_s + beats["rr_ms"].sum() / 1000))


def bridged(beats: States[Beat]) -> tuple[States[Beat], NDArray[np.intp]]:
    """Return the usable beats with a straight line of beats across each short hole, and the places of the real ones."""
    lost_s, rr_ms = holes_s(beats), beats["rr_ms"]
    typical_s = np.maximum((rr_ms + np.roll(rr_ms, 1)) / 2000, HEARTBEAT_S[0])
    copies = 1 + np.where(lost_s <= LONGEST_BRIDGE_S, np.round(lost_s / typical_s), 0).astype(np.intp)
    filled, real = beats[np.repeat(np.arange(len(beats)), copies)], np.cumsum(copies) - 1
    filled["end_ms"][:] = np.interp(np.arange(len(filled)), real, beats["end_ms"])
    for after in np.flatnonzero(copies > 1).tolist():
        filled["rr_ms"][real[after - 1] + 1 : real[after]] = _line_ms(rr_ms, after, int(copies[after]) - 1)
    return filled, real


def _line_ms(rr_ms: Floats, after: int, count: int) -> Floats:
    """Return `count` intervals for the hole before the one at `after`.

    Each end rests on two intervals, since a line from one would stretch a breath's swing into a slow wave.
    """
    reach = min(count, 2)
    ends_ms = rr_ms[max(after - reach, 0) : after].mean(), rr_ms[after : after + reach].mean()
    line_ms: Floats = np.interp(np.arange(count), (-(reach + 1) / 2, count + (reach - 1) / 2), ends_ms)
    return line_ms


def windows_of(beats: States[Beat]) -> list[States[Beat]]:
    """Return the windows of a ring's usable beats that are full enough for a spectrum."""
    time_s = beats["end_ms"] / 1000
    cuts = (np.flatnonzero(np.diff(np.ceil(time_s / WINDOW_S))) + 1).tolist() if _is_long(beats) else []
    parts = [beats[first:end] for first, end in pairwise([0, *cuts, len(beats)])]
    parts = [part for part in parts if len(part) > 20 and np.ptp(part["rr_ms"]) > 0]
    return [part for part in parts if part["rr_ms"].sum() >= 1000 * LEAST_WINDOW_S]


def _is_long(beats: States[Beat]) -> bool:
    return bool(len(beats) and np.ptp(beats["end_ms"]) / 1000 > LONGEST_WHOLE_S)


def spectra_of(beats: States[Beat], *, bridge: bool) -> Spectra | None:
    """Return the spectra of a ring's usable beats, or None if the windows are too empty or too broken."""
    parts = windows_of(beats)
    weights_ms = np.array([part["rr_ms"].sum() for part in parts])
    lost = np.array([lost_share(part, holes_s(part)) if bridge else 0 for part in parts])
    sound = lost <= MOST_LOST_SHARE
    if not parts or weights_ms[sound].sum() < LEAST_SOUND_SHARE * weights_ms.sum():
        return None
    parts, weights_ms = list(compress(parts, sound)), weights_ms[sound]
    values, densities = _of_windows(parts, weights_ms, bridge=bridge)
    has_details = mean_of(lost[sound], weights_ms) <= MOST_LOST_SHARE_FOR_DETAIL
    means = _means_of(values, weights_ms) | ({} if has_details else dict.fromkeys(DETAILS, math.nan))
    return Spectra(means, densities, len(parts), _is_long(beats), float(weights_ms.sum()) / 1000, has_details)


def _of_windows(
    parts: Sequence[States[Beat]], weights_ms: Floats, *, bridge: bool
) -> tuple[dict[str, Floats], dict[str, Spectrum]]:
    """Return each window's values, and each method's mean spectrum."""
    batches, densities_of = [], _bridged_densities_of if bridge else _densities_of
    mean_densities = np.zeros((len(METHODS), FREQUENCIES))
    for start in range(0, len(parts), WINDOWS_A_BATCH):
        own = slice(start, start + WINDOWS_A_BATCH)
        densities = np.stack([densities_of(part) for part in parts[own]], axis=1)
        mean_densities += weights_ms[own] / weights_ms.sum() @ densities
        batches.append(_values_of(densities, parts[own]))
    spectra = {prefix: Spectrum(FREQUENCIES_HZ, each) for prefix, each in zip(METHODS, mean_densities, strict=True)}
    return {name: np.concatenate([each[name] for each in batches]) for name in batches[0]}, spectra


def _means_of(values: dict[str, Floats], weights_ms: Floats) -> dict[str, float]:
    means = {name: mean_of(each, weights_ms) for name, each in values.items()}
    for prefix in METHODS:  # Of the mean powers, so that the shares and the ratio follow from the powers beside them.
        both_ms2 = (means[f"{prefix}lf_ms2"] + means[f"{prefix}hf_ms2"]) or math.nan
        means |= {f"{prefix}{band}_nu": 100 * means[f"{prefix}{band}_ms2"] / both_ms2 for band in ("lf", "hf")}
        means[f"{prefix}lf_hf_ratio"] = means[f"{prefix}lf_ms2"] / (means[f"{prefix}hf_ms2"] or math.nan)
    return {name: means[name] for name in QUANTITIES}


def _bridged_densities_of(beats: States[Beat]) -> list[Floats]:
    """Return the densities with the short holes bridged, since the edges of a hole spread slow power into LF and HF.

    A line across T seconds keeps only sinc²(fT) of a wave of frequency f, so the rest is made up for.
    """
    filled, real = bridged(beats)
    is_bridged = np.diff(real) > 1
    spans_s = np.diff(beats["end_ms"])[is_bridged] / 1000
    whole_s = beats["rr_ms"].sum() / 1000 + holes_s(beats)[1:][is_bridged].sum()
    missed_s = spans_s @ (1 - np.sinc(np.outer(spans_s, FREQUENCIES_HZ)) ** 2)
    return [each / (1 - missed_s / whole_s) for each in _densities_of(filled)]


def _densities_of(beats: States[Beat]) -> list[Floats]:
    """Return the densities in the order of `METHODS`.

    For Welch and Burg any holes are closed up, since a spline would swing widely across them.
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
