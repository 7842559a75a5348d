"""`analyze --report`."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from monitor.core.reading import QUANTITIES
from monitor.core.text import in_words
from monitor.engine.scoring.model import bundled_model
from monitor.study.analysis.results import Result
from monitor.study.analysis.spectra import LONGEST_BRIDGE_S
from monitor.study.report import over_time, shapes
from monitor.study.report.episodes import episode_table
from monitor.study.report.page import Picture, Section, picture, write_page
from monitor.study.report.story import story_of, when
from monitor.study.tables import Table

MOST_EPISODES = 30


def write_report(path: Path, results: Sequence[Result]) -> None:
    """Write each recording's story, figures, indices and method into one HTML page."""
    sections = [
        section._replace(title=f"{Path(result.file).name}: {section.title}") if len(results) > 1 else section
        for result in results
        for section in _sections(result)
    ]
    write_page(
        path,
        f"Stress report: {Path(results[0].file).name if len(results) == 1 else f'{len(results)} recordings'}",
        sections,
    )


def _sections(result: Result) -> Iterator[Section]:
    yield Section("What happened", list(story_of(result)), tables=list(_episodes(result)))
    if step_s := over_time.step_of(result):
        score = f"Each bar is the mean score of {in_words(step_s)}, in the colour of its level."
    else:
        score = "Each beat has the score of the minute around it. The dashboard's trails, since it can only look back."
    score += " The dotted lines begin the moderate and high levels. Numbered lines are markers and labels."
    beats = "Each interval as received. A corrected one that lies off the scale is drawn at its edge."
    pictures = [
        picture("The score", score, partial(over_time.score_over_time, result=result), wide=True),
        picture("The beats", beats, partial(over_time.tachogram, result=result), wide=True),
    ]
    if over_time.has_movement(result):
        moving = "In the unit of its source, which from a strap is mg. A walk and the settling after it have no score."
        pictures.append(picture("Movement", moving, partial(over_time.movement, result=result), wide=True))
    notes = [f"{number}. {when(result, elapsed_s)}: {text}" for number, (elapsed_s, text) in enumerate(result.notes, 1)]
    yield Section("Over time", notes[: over_time.MOST_NUMBERED_MARKERS], pictures)
    yield Section("The rhythm's shape", result.stretches[0].notes, list(_shapes(result)))
    general, *spectral = result.tables()
    yield Section("Indices", tables=[general._replace(title="Beats, time domain and shape"), *spectral])
    yield Section("Method", _method(result), tables=[_settings(result)])


def _episodes(result: Result) -> Iterator[Table]:
    if episodes := result.episodes:
        largest = sorted(sorted(episodes, key=lambda each: -each.size)[:MOST_EPISODES])
        title = (
            f"The {len(largest)} largest of {len(episodes)} episodes" if len(largest) < len(episodes) else "Episodes"
        )
        yield episode_table(title, [(when(result, each.start_s), each) for each in largest], result.notes)


def _shapes(result: Result) -> Iterator[Picture]:
    analysis, method = result.analysis, result.method
    shown = {name: QUANTITIES[name].show(analysis.values[name]) for name in ("porta_pct", "guzik_pct", "slope_pct")}
    if analysis.values["rmssd_ms"] > 0 and analysis.values["sdnn_ms"] > 0:
        asymmetry = "Porta {porta_pct} %, Guzik {guzik_pct} %, Slope {slope_pct} %; 50 is symmetric.".format(**shown)
        yield picture("Poincaré plot", asymmetry, lambda axes: shapes.poincare(axes, analysis))
        lorenz = "Of the differences (sequential) and of the intervals. A deeper bow is a higher Gini."
        yield picture("Lorenz curves", lorenz, lambda axes: shapes.lorenz_curves(axes, analysis, method))
        widths = "The dotted line is the width in use. Compare values only at equal widths."
        yield picture("Gini against bin width", widths, lambda axes: shapes.gini_by_bin_width(axes, analysis, method))
    if analysis.fluctuations and any(
        math.isfinite(analysis.values[name]) for name in ("dfa_alpha1_classic", "dfa_alpha2")
    ):
        slopes = "With boxes that do not overlap. A slope of 0.5 is noise, 1 is fractal, and 1.5 is a random walk."
        yield picture("Detrended fluctuation", slopes, lambda axes: shapes.fluctuations(axes, analysis, method))
    if summary := analysis.spectrum:
        slow = "What lies below 0.02 Hz may leave the scale." if summary.has_details else "VLF is withheld."
        yield picture("Spectrum", f"By three methods. {slow}", lambda axes: shapes.spectrum(axes, summary))
    if summary and summary.has_details:
        split = "How the Lomb-Scargle spectrum's inequality divides, within each band and between the bands."
        yield picture("Theil decomposition", split, lambda axes: shapes.theil_parts(axes, summary))


def _method(result: Result) -> list[str]:
    return [
        f"The file was read as: {result.intervals.description}.",
        *(f"Warning: {warning}." for warning in result.intervals.warnings),
        "No difference and no box of DFA α1 spans a gap. "
        f"Gaps of up to {LONGEST_BRIDGE_S:.0f} s are closed up for α2, and bridged for the spectra. "
        "Gini is by Brown's formula, unless it says printed. "
        "Welch's spectrum uses Hamming windows of 128 samples at 2 Hz, and Burg's is of order 16.",
        "The score is a logistic model on each minute's change from the baseline in heart rate, RMSSD, "
        f"fragmentation, Gini, asymmetry and DFA α1. {bundled_model().credit}",
    ]


def _settings(result: Result) -> Table:
    engine, alerts = result.method.engine, result.alerts
    rows = [
        ("Cleaning", engine.clean),
        ("Score window", f"{engine.window_s:g} s"),
        ("Adapts to the day", "yes" if engine.adaptive else "no"),
        ("Alert sensitivity", alerts.sensitivity),
        ("Activity from", f"{engine.activity_bpm:g} bpm"),
        ("Alert from", f"{alerts.start_from:g} for {alerts.start_after_s:g} s"),
        ("Gini bin", f"{result.method.bin_ms:g} ms"),
        ("DFA α1 boxes", f"4 to {engine.dfa_largest_box}"),
        ("Detrending", "smoothness priors, λ = 500" if result.method.detrend else "none"),
    ]
    return Table("Settings", ("", "Value"), rows)
