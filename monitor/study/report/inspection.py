"""The view in which a recording's beats are inspected and corrected."""

from collections.abc import Iterator, Sequence

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals, start_s
from monitor.core.text import clock_face, counted, printable
from monitor.formats.corrected import Choices, places_of
from monitor.formats.ecg import channels
from monitor.session.timeline import Timeline
from monitor.storage.corrections import Correction, CorrectionsFile
from monitor.study.analysis.hindsight import stretches
from monitor.study.analysis.results import GENERAL, Result, result_of
from monitor.study.report.beats import uncorrected_beats_of
from monitor.study.report.page import CorrectionRow, Drawing, Section, Tile
from monitor.study.report.recording import chart_of
from monitor.study.report.story import extent_of
from monitor.study.tables import Table
from monitor.views.charts import Ecg, Stretch

HEADLINES = (
    "score",
    "hr_change_pct",
    "hr_bpm",
    "rmssd_ms",
    "sdnn_ms",
    "gini_sequential",
    "dfa_alpha1",
    "corrected_pct",
)
LONGEST_ECG_S, MOST_ECG_SAMPLES = 200.0, 24_000


def beat_sections(
    result: Result, as_read: Intervals, corrections: Sequence[Correction], file: CorrectionsFile, ecg_url: str
) -> Iterator[Section]:
    """Yield the chart of every beat of the file, and the list of its corrections."""
    chart, choices, placed_s = chart_of(result), Choices.of(corrections, as_read, file), result.timeline.timestamp_at
    chart.beats, chart.ecg_url = uncorrected_beats_of(result, as_read, choices), ecg_url
    chart.set_aside = [
        Stretch(placed_s(start_s(as_read, first)), placed_s(as_read.time_s[last]))
        for first, last in stretches(choices.is_set_aside)
    ]
    chart.from_s, chart.to_s = min(chart.from_s, chart.beats.from_s), max(chart.to_s, placed_s(as_read.time_s[-1]))
    yield Section("The beats", list(extent_of(result)), [Drawing("", "", chart)])
    where = f"saved in {printable(file.path.name)}, beside the recording, which is never changed"
    words = (
        f"They are {where}."
        if corrections
        else f"There are none. Select beats to correct them. Corrections are {where}."
    )
    yield Section("Corrections", [words], corrections=[_row_of(each, as_read, result.timeline) for each in corrections])


def _row_of(correction: Correction, as_read: Intervals, timeline: Timeline) -> CorrectionRow:
    first, end = places_of(correction, as_read)
    done = "set aside" if correction.action == "set_aside" else "kept as measured"
    text = f"{counted(end - first, 'interval')} {done}, {correction.to_s - correction.from_s:.1f} s"
    return CorrectionRow(_when(timeline, correction.from_s), text, (first, end), correction)


def _when(timeline: Timeline, elapsed_s: float) -> str:
    return f"{timeline.at(elapsed_s):%H:%M:%S}" if timeline else clock_face(elapsed_s // 1)


def stretch_sections(whole: Result, range_s: tuple[float, float], count: int, command: str) -> Iterator[Section]:
    """Yield the indices of a selection, as `analyze` gives them for that range."""
    title = f"{' to '.join(_when(whole.timeline, each) for each in range_s)}, {counted(count, 'interval')}"
    if not np.diff(np.searchsorted(whole.intervals.time_s, range_s, side="right")).item():
        yield Section(title, ["Nothing is left to measure, since all of it is set aside."])
        return
    result = result_of("", whole.intervals, whole.readings, whole.method, whole.alerts, range_s, subject=whole.subject)
    record = result.record(result.stretches[0])
    names = (each for each in HEADLINES if each != "hr_change_pct" or whole.subject.baseline)
    tiles = [Tile(name, GENERAL[name].heading, GENERAL[name].show(record[name])) for name in names]
    general, *spectral = result.tables()
    tables: list[Table] = [general._replace(title="", header=("", "Value")), *spectral]
    yield Section(title, tiles=tiles, tables=tables, notes=[f"The same from a terminal: {command}"], folds_tables=True)


def ecg_of(ecg: channels.Ecg, lead_s: float, timeline: Timeline, from_s: float, to_s: float) -> Ecg:
    """Return the samples between two of the chart's times. Of too many, each group's lowest and highest are kept."""
    if not 0 < to_s - from_s <= LONGEST_ECG_S:
        raise InputError(f"An ECG is shown for up to {LONGEST_ECG_S:.0f} s at a time.")
    origin_s = timeline.timestamp_at(0.0) - lead_s
    time_s, values = ecg.between(from_s - origin_s, to_s - origin_s)
    if (size := 2 * len(values) // MOST_ECG_SAMPLES) > 2:
        groups = np.nan_to_num(values[: len(values) // size * size]).reshape(-1, size)
        places = np.sort([groups.argmin(axis=1), groups.argmax(axis=1)], axis=0) + size * np.arange(len(groups))
        time_s, values = time_s[places.T.ravel()], values[places.T.ravel()]
    return Ecg(from_s, (time_s + origin_s - from_s).round(4).tolist(), values.tolist())
