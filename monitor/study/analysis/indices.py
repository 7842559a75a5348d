"""Every index of a stretch of beats. The definitions are the live engine's; this file only gathers them."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.core.intervals import Floats, Intervals
from monitor.core.settings import EngineSettings
from monitor.engine.cleaning.queue import Artefact
from monitor.engine.indices import dfa, entropy, geometry, gini
from monitor.engine.indices.detrending import without_trend
from monitor.engine.state import States
from monitor.engine.stream.cleaned_recording import CleanedRecording
from monitor.engine.stream.stream import LEAST_WINDOW_S
from monitor.engine.window.ring import LONGEST_RUN, Beat, new_ring, pairs_ms
from monitor.study.analysis import spectra

ALPHA2_BOXES = (12, 180)
FEWEST_FOR_ALPHA1 = 4  # Times the largest box.
FEWEST_FOR_ALPHA2 = 64  # So that its boxes reach 16.
FEWEST_FOR_SHAPE = 100
FEWEST_FOR_ENTROPY = 50
LEAST_COVERED_SHARE = 0.9
FEW_SET_ASIDE_SHARE = 0.005  # Of the time. Up to this, a stretch without gaps is measured as the live engine would.
HOLES = "gaps or set-aside intervals"
AMPLE_BOXES = 20  # This many unbroken boxes give α1, however many others are broken.


class Method(NamedTuple):
    """This class holds the options with which a recording is analysed."""

    engine: EngineSettings = EngineSettings()
    bin_ms: float = gini.BIN_MS
    detrend: bool = False


@dataclass
class Analysis:
    """This class holds every index of a stretch of beats, with notes and the data for its figures."""

    cleaned: CleanedRecording
    is_broken: bool  # It has a gap, or more than a few intervals that were set aside.
    values: dict[str, float] = field(default_factory=dict)  # NaN where undefined.
    notes: list[str] = field(default_factory=list)
    spectrum: spectra.Spectra | None = None
    fluctuations: dict[int, float] = field(default_factory=dict)  # F(n) of the classic boxes.


def analyse(intervals: Intervals, method: Method) -> Analysis:
    """Clean the beats and measure every index over all of them, with notes on what they are too few for."""
    cleaned = CleanedRecording.of(intervals, method.engine.clean)
    set_aside = cleaned.beats["run"] == 0
    set_aside_share = cleaned.beats["rr_ms"][set_aside].sum() / intervals.rr_ms.sum()
    is_broken = bool(intervals.gap_s[1:].any() or set_aside_share > FEW_SET_ASIDE_SHARE)
    if method.detrend:
        cleaned.beats["rr_ms"][~set_aside] = (
            _detrended_ms(cleaned.usable) if is_broken else without_trend(cleaned.usable_ms)
        )
    analysis = Analysis(cleaned, is_broken, cleaned.indices(method.engine.dfa_largest_box))
    if intervals.made_up:
        analysis.notes.append("The intervals are only 60000 / heart rate, so their variability is not the heart's.")
    counts = np.bincount(cleaned.verdicts["artefact"], minlength=len(Artefact))
    analysis.values |= {f"artefacts_{kind.word}": int(counts[kind]) for kind in Artefact if kind}
    _add_gini(analysis, method.bin_ms)
    _add_alpha1(analysis, method.engine.dfa_largest_box)
    # Without the trend, little is left in the large boxes, so the seams of closed holes weigh more.
    _add_alpha2(analysis, spectra.MOST_LOST_SHARE_FOR_DETAIL if method.detrend else spectra.MOST_LOST_SHARE)
    _add_shape(analysis)
    _add_entropy(analysis)
    _add_spectra(analysis)
    return analysis


def _detrended_ms(beats: States[Beat]) -> Floats:
    """Detrend across short holes and anew after long ones. Closing a hole up would leave a step in the result."""
    if len(beats) == 0:
        return np.empty(0)
    filled, real = spectra.bridged(beats)
    pieces_ms = np.split(filled["rr_ms"], real[spectra.holes_s(beats) > spectra.LONGEST_BRIDGE_S])
    swings_ms = np.concatenate([without_trend(each) - each.mean() for each in pieces_ms])[real]
    level_ms: Floats = np.maximum(swings_ms - swings_ms.mean() + beats["rr_ms"].mean(), 1.0)
    return level_ms


def gini_inputs_ms(cleaned: CleanedRecording) -> dict[str, Floats]:
    """Return what each Gini index is taken of: the absolute successive differences, or the usable intervals."""
    earlier_ms, later_ms = pairs_ms(cleaned.beats)
    return {"gini_sequential": np.abs(later_ms - earlier_ms), "gini_nonsequential": cleaned.usable_ms}


def _add_gini(analysis: Analysis, bin_ms: float) -> None:
    for name, values_ms in gini_inputs_ms(analysis.cleaned).items():
        varies = analysis.values["rmssd_ms" if name == "gini_sequential" else "sdnn_ms"] > 0
        analysis.values[name] = gini.gini_at(values_ms, bin_ms) if varies else math.nan
        analysis.values[f"{name}_printed"] = gini.printed_ratio(values_ms, bin_ms) if varies else math.nan


def _add_alpha1(analysis: Analysis, largest_box: int) -> None:
    values, beats = analysis.values, analysis.cleaned.beats
    unbroken = _unbroken_boxes(beats, largest_box)
    if values["beats"] < FEWEST_FOR_ALPHA1 * largest_box:
        analysis.notes.append(f"DFA α1 needs {FEWEST_FOR_ALPHA1 * largest_box} beats.")
    elif analysis.is_broken and unbroken < min(spectra.LEAST_SOUND_SHARE * (len(beats) // largest_box), AMPLE_BOXES):
        analysis.notes.append(f"DFA α1 is withheld, since {HOLES} leave too few runs of {largest_box} beats.")
    else:
        sizes = range(dfa.SMALLEST_BOX, min(max(largest_box + 1, ALPHA2_BOXES[0]), int(values["beats"]) // 4 + 1))
        analysis.fluctuations |= _fluctuations_of(beats, sizes)
        return
    values["dfa_alpha1"] = values["dfa_alpha1_classic"] = math.nan


def _add_alpha2(analysis: Analysis, most_lost_share: float) -> None:
    """Add α2. Its boxes span short holes, since the few that fit between them are unlike the rest of the stretch."""
    beats = _closed_up(analysis.cleaned.usable) if analysis.is_broken else analysis.cleaned.beats
    sizes = range(ALPHA2_BOXES[0], min(ALPHA2_BOXES[1], int(analysis.values["beats"]) // 4) + 1)
    found, analysis.values["dfa_alpha2"] = _fluctuations_of(beats, sizes), math.nan
    is_in_doubt = analysis.is_broken and analysis.values["beats"] >= FEWEST_FOR_ALPHA2
    if is_in_doubt and _is_too_broken(analysis.cleaned.usable, sizes[-1], most_lost_share):
        analysis.notes.append(f"DFA α2 is withheld, since {HOLES} break up the stretch too much.")
    elif len(found) <= FEWEST_FOR_ALPHA2 // 4 - ALPHA2_BOXES[0]:
        analysis.notes.append(f"DFA α2 needs {FEWEST_FOR_ALPHA2} beats that vary.")
    else:
        weights = dfa.slope_weights(np.array(list(found), float))
        analysis.values["dfa_alpha2"] = float(weights @ np.log(np.array(list(found.values())) ** 2))
        analysis.fluctuations |= found


def _is_too_broken(beats: States[Beat], largest_box: int, most_lost_share: float) -> bool:
    lost_s = spectra.holes_s(beats)
    if spectra.lost_share(beats, lost_s[lost_s <= spectra.LONGEST_BRIDGE_S]) > most_lost_share:
        return True
    return _unbroken_boxes(_closed_up(beats), largest_box) < (1 - spectra.MOST_LOST_SHARE) * (len(beats) // largest_box)


def _closed_up(beats: States[Beat]) -> States[Beat]:
    """Return a copy of the usable beats in which only a long hole starts a new run."""
    places = np.arange(len(beats))
    starts = np.maximum.accumulate(np.where(spectra.holes_s(beats) > spectra.LONGEST_BRIDGE_S, places, 0))
    closed = beats[places]
    closed["run"][:] = np.minimum(places - starts + 1, LONGEST_RUN)
    return closed


def _unbroken_boxes(beats: States[Beat], size: int) -> int:
    return int((beats["run"][size - 1 :: size] >= size).sum())


def _fluctuations_of(beats: States[Beat], sizes: range) -> dict[int, float]:
    ring = new_ring(len(beats))
    ring[: len(beats)] = beats
    found = {size: dfa.classic_fluctuation(ring, len(beats), size) for size in sizes}
    return {size: value for size, value in found.items() if value > 0}


def _add_shape(analysis: Analysis) -> None:
    rr_ms = analysis.cleaned.usable_ms
    measures = {
        "triangular_index": geometry.triangular_index,
        "tinn_ms": geometry.tinn_ms,
        "baevsky_index": geometry.baevsky_index,
    }
    enough = len(rr_ms) >= FEWEST_FOR_SHAPE
    analysis.values |= {name: measure(rr_ms) if enough else math.nan for name, measure in measures.items()}
    if not enough:
        analysis.notes.append(f"The triangular index, TINN and Baevsky's index need {FEWEST_FOR_SHAPE} beats.")


def _add_entropy(analysis: Analysis) -> None:
    windows = entropy.windows_of(analysis.cleaned.usable)
    enough = len(windows[0]) >= FEWEST_FOR_ENTROPY
    analysis.values["sample_entropy"] = spectra.mean_of(
        np.array([entropy.sample_entropy(each) for each in windows if enough])
    )
    if math.isnan(analysis.values["sample_entropy"]):
        analysis.notes.append(f"Sample entropy needs {FEWEST_FOR_ENTROPY} beats that vary, in patterns that recur.")
    elif len(windows) > 1:
        analysis.notes.append(f"Sample entropy is the mean over {len(windows)} windows of {len(windows[0]):,} beats.")


def _add_spectra(analysis: Analysis) -> None:
    analysis.spectrum = spectrum = spectra.spectra_of(analysis.cleaned.usable, bridge=analysis.is_broken)
    analysis.values |= spectrum.values if spectrum else dict.fromkeys(spectra.QUANTITIES, math.nan)
    analysis.values["spectral_windows"] = spectrum.windows if spectrum else 0
    if spectrum is None and spectra.windows_of(analysis.cleaned.usable):
        analysis.notes.append(f"The spectrum is withheld, since {HOLES} take over a third of the time.")
    elif spectrum is None:
        analysis.notes.append(f"The spectrum needs {LEAST_WINDOW_S:.0f} s of beats that vary, within five minutes.")
    elif spectrum.is_averaged:
        analysis.notes.append(f"Spectral values are means over {spectrum.windows} windows of 5 minutes.")
    if spectrum and not spectrum.has_details:
        analysis.notes.append(
            f"VLF, spectral Gini and Theil are withheld, since {HOLES} take over a tenth of the time."
        )
    if spectrum and spectrum.used_s < LEAST_COVERED_SHARE * (
        whole_s := float(np.ptp(analysis.cleaned.beats["end_ms"])) / 1000
    ):
        share_pct = 100 * spectrum.used_s / whole_s
        analysis.notes.append(
            f"The spectrum stands on {share_pct:.0f} % of the time; the rest has too few clean beats."
        )
