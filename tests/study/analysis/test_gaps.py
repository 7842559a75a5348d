"""Gaps must leave each offline index near its uncut value, or withhold it with a note."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

from benchmarks.gaps import one_gap, regular_gaps, single_beats, without
from monitor import read_intervals
from monitor.core.intervals import Intervals
from monitor.study.analysis import spectra
from monitor.study.analysis.indices import Method, analyse
from monitor.study.report import shapes
from tests.support import calm, cli

POWERS = [method + band for method in spectra.METHODS for band in ("lf_ms2", "hf_ms2")]
BAD_LINK = regular_gaps(8, 33)


def wandering(count=4000):
    """Beats whose slow changes far outweigh the breath, as in a real day."""
    frequency = np.fft.rfftfreq(count)[1:]
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(frequency)))
    slow = np.fft.irfft(np.append(0, phases * frequency**-0.75))
    rr_ms = 850 + 80 * slow / slow.std() + 15 * np.sin(1.4 * np.arange(count))
    return Intervals(rr_ms=rr_ms, gap_s=np.zeros(count))


def cut(loss, beats=None, *, detrend=False):
    beats = beats or wandering()
    return analyse(without(beats, loss(beats, np.random.default_rng(0))), Method(detrend=detrend))


@pytest.mark.parametrize("loss", [BAD_LINK, regular_gaps(5, 300), single_beats(0.05), one_gap(0.1)])
def test_alpha2_and_the_powers_stay_near_the_uncut_values(loss):
    uncut, found = analyse(wandering(), Method()).values, cut(loss).values
    assert list(found) == list(uncut)
    assert found["dfa_alpha2"] == pytest.approx(uncut["dfa_alpha2"], abs=0.08)
    assert [found[name] for name in POWERS] == pytest.approx([uncut[name] for name in POWERS], rel=0.15)


@pytest.mark.parametrize("loss", [regular_gaps(5, 300), single_beats(0.02), one_gap(0.2)])
@pytest.mark.parametrize("detrend", [False, True])
def test_a_few_gaps_withhold_nothing(loss, detrend):
    values = cut(loss, detrend=detrend).values
    assert {name for name, value in values.items() if math.isnan(value)} <= {"breaths_per_min"}


@pytest.mark.parametrize(
    ("loss", "withheld", "note"),
    [
        (BAD_LINK, spectra.DETAILS, "VLF, spectral Gini and Theil are withheld, since gaps"),
        (regular_gaps(20, 40), spectra.QUANTITIES, "The spectrum is withheld, since gaps"),
        (regular_gaps(20, 40), ["dfa_alpha2"], "DFA α2 is withheld, since gaps"),
        (regular_gaps(45, 150), ["dfa_alpha2"], "DFA α2 is withheld, since gaps"),
        (single_beats(0.4), ["dfa_alpha1", "dfa_alpha1_classic"], "DFA α1 is withheld, since gaps"),
    ],
)
def test_what_gaps_spoil_is_withheld_with_the_cause(loss, withheld, note):
    found = cut(loss)
    assert all(math.isnan(found.values[name]) for name in withheld)
    assert note in " ".join(found.notes)


def test_detrending_leaves_no_step_at_a_long_gap():
    rr_ms = np.append(calm(150), np.add(calm(150), 300))
    gap_s = np.where(np.arange(len(rr_ms)) == len(rr_ms) // 2, 600.0, 0)
    both = analyse(Intervals(rr_ms=rr_ms, gap_s=gap_s), Method(detrend=True)).values
    half = analyse(Intervals(rr_ms=rr_ms[gap_s.argmax() :], gap_s=0 * gap_s[gap_s.argmax() :]), Method(detrend=True))
    assert both["sdnn_ms"] == pytest.approx(half.values["sdnn_ms"], rel=0.03)
    assert both["mean_rr_ms"] == pytest.approx(rr_ms.mean(), rel=1e-3)


def test_the_report_draws_nothing_that_is_withheld(tmp_path):
    axes = Figure().subplots()
    shapes.spectrum(axes, cut(BAD_LINK).spectrum)
    assert all(np.isnan(line.get_ydata()[line.get_xdata() < 0.04]).all() for line in axes.lines)
    assert max(cut(regular_gaps(20, 40)).fluctuations) == 11

    beats = wandering(600)
    rows = np.column_stack([beats.time_s, beats.rr_ms])[~BAD_LINK(beats, np.random.default_rng(0))]
    np.savetxt(tmp_path / "link.csv", rows, "%.3f", ",", header="time_s,rr_ms", comments="")
    cli("analyze", tmp_path / "link.csv", "--report", tmp_path / "link.html")
    page = (tmp_path / "link.html").read_text()
    assert ("VLF is withheld" in page, "Theil decomposition" in page) == (True, False)


def test_a_real_day_on_a_bad_link_has_a_sound_alpha2(shared):
    values = analyse(read_intervals(shared / "data/mmash/u03.csv.gz"), Method()).values
    assert 0.8 < values["dfa_alpha2"] < 1.2
    assert [values["welch_hf_ms2"], values["burg_hf_ms2"]] == pytest.approx([values["hf_ms2"]] * 2, rel=0.15)
