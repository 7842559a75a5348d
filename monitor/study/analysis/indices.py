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
from monitor.engine.stream.cleaned_recording import CleanedRecording
from monitor.engine.stream.stream import LEAST_WINDOW_S
from monitor.engine.window.ring import pairs_ms
from monitor.study.analysis import spectra

ALPHA2_BOXES = (12, 180)
FEWEST_FOR_ALPHA1 = 4  # Times the largest box.
FEWEST_FOR_ALPHA2 = 64  # So that its boxes reach 16.
FEWEST_FOR_SHAPE = 100
FEWEST_FOR_ENTROPY = 50
LEAST_COVERED_SHARE = 0.9


class Method(NamedTuple):
    """This class holds the options with which a recording is analysed."""

    engine: EngineSettings = EngineSettings()
    bin_ms: float = gini.BIN_MS
    detrend: bool = False


@dataclass
class Analysis:
    """This class holds every index of a stretch of beats, with notes and the data for its figures."""

    cleaned: CleanedRecording
    values: dict[str, float] = field(default_factory=dict)  # NaN where undefined.
    notes: list[str] = field(default_factory=list)
    spectrum: spectra.Spectra | None = None
    fluctuations: dict[int, float] = field(default_factory=dict)  # F(n) of the classic boxes.


def analyse(intervals: Intervals, method: Method) -> Analysis:
    """Clean the beats and measure every index over all of them, with notes on what they are too few for."""
    cleaned = CleanedRecording.of(intervals, method.engine.clean)
    if method.detrend:
        cleaned.beats["rr_ms"][cleaned.beats["run"] > 0] = without_trend(cleaned.usable_ms)
    analysis = Analysis(cleaned, cleaned.indices(method.engine.dfa_largest_box))
    if intervals.made_up:
        analysis.notes.append("The intervals are only 60000 / heart rate, so their variability is not the heart's.")
    counts = np.bincount(cleaned.verdicts["artefact"], minlength=len(Artefact))
    analysis.values |= {f"artefacts_{kind.word}": int(counts[kind]) for kind in Artefact if kind}
    _add_gini(analysis, method.bin_ms)
    _add_dfa(analysis, method.engine.dfa_largest_box)
    _add_shape(analysis)
    _add_entropy(analysis)
    _add_spectra(analysis)
    return analysis


def gini_inputs_ms(cleaned: CleanedRecording) -> dict[str, Floats]:
    """Return what each Gini index is taken of: the absolute successive differences, or the usable intervals."""
    earlier_ms, later_ms = pairs_ms(cleaned.beats)
    return {"gini_sequential": np.abs(later_ms - earlier_ms), "gini_nonsequential": cleaned.usable_ms}


def _add_gini(analysis: Analysis, bin_ms: float) -> None:
    for name, values_ms in gini_inputs_ms(analysis.cleaned).items():
        varies = analysis.values["rmssd_ms" if name == "gini_sequential" else "sdnn_ms"] > 0
        analysis.values[name] = gini.gini_at(values_ms, bin_ms) if varies else math.nan
        analysis.values[f"{name}_printed"] = gini.printed_ratio(values_ms, bin_ms) if varies else math.nan


def _add_dfa(analysis: Analysis, largest_box: int) -> None:
    values, cleaned = analysis.values, analysis.cleaned
    sizes = range(dfa.SMALLEST_BOX, min(ALPHA2_BOXES[1], int(values["beats"]) // 4) + 1)
    found = {size: dfa.classic_fluctuation(cleaned.ring, cleaned.count, size) for size in sizes}
    analysis.fluctuations = {size: value for size, value in found.items() if value > 0}
    if values["beats"] < FEWEST_FOR_ALPHA1 * largest_box:
        values["dfa_alpha1"] = values["dfa_alpha1_classic"] = math.nan
        analysis.notes.append(f"DFA α1 needs {FEWEST_FOR_ALPHA1 * largest_box} beats.")
    long = np.array([each for each in analysis.fluctuations.items() if each[0] >= ALPHA2_BOXES[0]])
    if len(long) > FEWEST_FOR_ALPHA2 // 4 - ALPHA2_BOXES[0]:
        values["dfa_alpha2"] = float(dfa.slope_weights(long[:, 0]) @ np.log(long[:, 1] ** 2))
    else:
        values["dfa_alpha2"] = math.nan
        analysis.notes.append(f"DFA α2 needs {FEWEST_FOR_ALPHA2} beats that vary.")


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
    analysis.spectrum = spectrum = spectra.spectra_of(analysis.cleaned.usable)
    analysis.values |= spectrum.values if spectrum else dict.fromkeys(spectra.QUANTITIES, math.nan)
    analysis.values["spectral_windows"] = spectrum.windows if spectrum else 0
    if spectrum is None:
        analysis.notes.append(f"The spectrum needs {LEAST_WINDOW_S:.0f} s of beats that vary, within five minutes.")
    elif spectrum.is_averaged:
        analysis.notes.append(f"Spectral values are means over {spectrum.windows} windows of 5 minutes.")
    if spectrum and spectrum.used_s < LEAST_COVERED_SHARE * (
        whole_s := float(np.ptp(analysis.cleaned.beats["end_ms"])) / 1000
    ):
        share_pct = 100 * spectrum.used_s / whole_s
        analysis.notes.append(
            f"The spectrum stands on {share_pct:.0f} % of the time; the rest has too few clean beats."
        )
