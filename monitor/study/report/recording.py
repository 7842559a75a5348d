"""`analyze --report`."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from monitor.core.intervals import start_s
from monitor.core.reading import QUANTITIES
from monitor.core.text import printable
from monitor.engine.scoring.model import bundled_model
from monitor.session.account import Account
from monitor.session.steps import steps_of
from monitor.study.analysis.results import Result
from monitor.study.analysis.spectra import LONGEST_BRIDGE_S
from monitor.study.history import patterns, periods
from monitor.study.history.diary import Diary
from monitor.study.report import episodes, shapes
from monitor.study.report.beats import explained_beats_of
from monitor.study.report.day import day_sections, tiles_of
from monitor.study.report.episodes import row_of
from monitor.study.report.figures import figure
from monitor.study.report.history_story import spelled
from monitor.study.report.page import Drawing, Figure, MarkerRow, Page, Section, write_page
from monitor.study.report.story import extent_of, story_of, when
from monitor.study.report.study import study_sections
from monitor.study.tables import Table
from monitor.views.charts import Beats, Flag, Stretch, Timeline, timeline_of

MOST_EPISODES, MOST_MARKERS = 30, 200
MOST_BEATS_A_FILE, MOST_BEATS_A_REPORT = 200_000, 1_000_000  # Each takes about 14 bytes.
_METHOD = (
    "No difference and no box of DFA α1 spans a gap. "
    f"Gaps of up to {LONGEST_BRIDGE_S:.0f} s are closed up for α2, and bridged for the spectra. "
    "Gini is by Brown's formula, unless it says printed. "
    "Welch's spectrum uses Hamming windows of 128 samples at 2 Hz, and Burg's is of order 16.",
    "The score is a logistic model on each minute's change from the baseline in heart rate, RMSSD, "
    "fragmentation, Gini, asymmetry and DFA α1.",
)


def write_report(path: Path, results: Sequence[tuple[Result, tuple[Diary, date] | None]]) -> None:
    """Write one recording or day in full, or else the study as a whole and then each recording in brief."""
    (first, day), is_simulated = results[0], all(each.intervals.simulated for each, _ in results)
    if len(results) > 1:
        everyone = [each for each, _ in results]
        name, sections = f"{len(results)} recordings", [*study_sections(everyone), *_in_brief(everyone)]
    else:
        beats = explained_beats_of(first) if len(first.stretches[0].readings) <= MOST_BEATS_A_FILE else None
        name = f"{day[0].wearer}, {spelled(day[1])}" if day else Path(first.title).name
        sections = [*(_of_day(first, *day, beats) if day else overview_of(first, beats)), *details_of(first)]
    write_page(path, Page(f"Stress report: {name}", sections, is_simulated=is_simulated))


def _in_brief(results: Sequence[Result]) -> Iterator[Section]:
    beats_left = MOST_BEATS_A_REPORT
    for result in results:
        count, chart = len(result.stretches[0].readings), chart_of(result)
        if count <= min(MOST_BEATS_A_FILE, beats_left):
            chart.beats, beats_left = explained_beats_of(result), beats_left - count
        notes = [f"Warning: {each}." for each in result.intervals.warnings]
        yield Section(Path(result.title).name, list(story_of(result)), [Drawing("", "", chart)], notes=notes)
    advice = "A report on one file has all its indices and figures, and --csv has those of every file."
    yield Section("Method", [*_METHOD, bundled_model().credit, advice], tables=[_settings(results[0])])


def _of_day(result: Result, diary: Diary, day: date, beats: Beats | None) -> Iterator[Section]:
    period = next(each for each in periods.periods_of(diary, "day") if each.first_day == day)
    yield from day_sections(diary, period, patterns.hours_of(diary), result.alerts, beats)
    yield Section("The beats", list(extent_of(result)))


def overview_of(result: Result, beats: Beats | None) -> Iterator[Section]:
    """Yield the sections on what happened in a recording, and when."""
    whole, chart = result.stretches[0], chart_of(result)
    chart.beats = beats
    tiles = tiles_of(whole.account.totals(), result.record(whole)["score"])
    caption = "The score is that of the minute before each beat. From afar, each bar is the mean of five minutes."
    caption += " There are too many beats to hold singly; take a part with --from and --to." * (beats is None)
    yield Section("What happened", list(story_of(result)), [Drawing("", caption, chart)], tiles)
    if found := result.episodes:
        largest = sorted(sorted(found, key=lambda each: -each.size)[:MOST_EPISODES])
        rows = [row_of(each, when(result, each.start_s), result.notes) for each in largest]
        words = [f"These are the {len(largest)} largest of {len(found)}."] * (len(largest) < len(found))
        yield Section("Episodes", words, episodes=rows, notes=[episodes.NOTE])
    if result.notes:
        yield Section(
            "Markers and labels",
            markers=[MarkerRow(when(result, at_s), text, None) for at_s, text in result.notes[:MOST_MARKERS]],
        )


def details_of(result: Result) -> Iterator[Section]:
    """Yield the sections on a recording's indices, and on how they were worked out."""
    yield Section("The rhythm's shape", result.stretches[0].notes, figures=list(_shapes(result)))
    general, *spectral = result.tables()
    yield Section("Indices", tables=[general._replace(title="Beats, time domain and shape"), *spectral])
    read_as = f"The file was read as: {result.intervals.description}."
    warnings = (f"Warning: {each}." for each in result.intervals.warnings)
    yield Section("Method", [read_as, *warnings, *_METHOD, bundled_model().credit], tables=[_settings(result)])


def chart_of(result: Result) -> Timeline:
    """Return the timeline of a recording with its episodes, markers and segments, but without single beats."""
    placed_s, intervals = result.timeline.timestamp_at, result.intervals
    steps = steps_of(Account.of(result.stretches[0].readings, result.timeline).spans)
    chart = timeline_of(steps, result.alerts, has_clock=bool(result.timeline))
    chart.from_s, chart.to_s = float(steps["from_s"][0]), float(steps["to_s"][-1])
    chart.episodes = [Stretch(placed_s(each.start_s), placed_s(each.end_s)) for each in result.episodes]
    chart.segments = [
        Stretch(
            placed_s(start_s(intervals, each.first)), placed_s(intervals.time_s[each.end - 1]), printable(each.name)
        )
        for each in result.stretches[1 : MOST_MARKERS + 1]
    ]
    named = {each.text for each in chart.segments}
    chart.markers = [Flag(placed_s(at_s), text) for at_s, text in result.notes[:MOST_MARKERS] if text not in named]
    chart.shows_intervals = True
    return chart


def _shapes(result: Result) -> Iterator[Figure]:
    analysis, method = result.analysis, result.method
    shown = {name: QUANTITIES[name].show(analysis.values[name]) for name in ("porta_pct", "guzik_pct", "slope_pct")}
    if analysis.values["rmssd_ms"] > 0 and analysis.values["sdnn_ms"] > 0:
        asymmetry = "Porta {porta_pct} %, Guzik {guzik_pct} %, Slope {slope_pct} %; 50 is symmetric.".format(**shown)
        yield figure("Poincaré plot", asymmetry, lambda axes: shapes.poincare(axes, analysis))
        lorenz = "Of the differences (sequential) and of the intervals. A deeper bow is a higher Gini."
        yield figure("Lorenz curves", lorenz, lambda axes: shapes.lorenz_curves(axes, analysis, method))
        widths = "The dotted line is the width in use. Compare values only at equal widths."
        yield figure("Gini against bin width", widths, lambda axes: shapes.gini_by_bin_width(axes, analysis, method))
    if analysis.fluctuations and any(
        math.isfinite(analysis.values[name]) for name in ("dfa_alpha1_classic", "dfa_alpha2")
    ):
        slopes = "With boxes that do not overlap. A slope of 0.5 is noise, 1 is fractal, and 1.5 is a random walk."
        yield figure("Detrended fluctuation", slopes, lambda axes: shapes.fluctuations(axes, analysis, method))
    if summary := analysis.spectrum:
        slow = "What lies below 0.02 Hz may leave the scale." if summary.has_details else "VLF is withheld."
        yield figure("Spectrum", f"By three methods. {slow}", lambda axes: shapes.spectrum(axes, summary))
    if summary and summary.has_details:
        split = "How the Lomb-Scargle spectrum's inequality divides, within each band and between the bands."
        yield figure("Theil decomposition", split, lambda axes: shapes.theil_parts(axes, summary))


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
