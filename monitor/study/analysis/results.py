"""A file's analysis: the whole and its segments, as flat records and as tables."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, Intervals
from monitor.core.reading import INDICES, LEVELS, QUANTITIES, SCHEMA, BaselineKind, Quantity
from monitor.core.settings import AlertSettings
from monitor.core.text import clock_face, counted, printable
from monitor.engine.cleaning.queue import Artefact
from monitor.engine.scoring.baseline import Baseline
from monitor.engine.stream.stream import LEAST_WINDOW_S
from monitor.formats.recording.reader import timed_markers
from monitor.session.account import Account
from monitor.session.clock import iso
from monitor.session.episodes import Episode
from monitor.session.spans import Readings
from monitor.session.timeline import Timeline
from monitor.study.analysis import spectra
from monitor.study.analysis.hindsight import mean_score, scores_in_hindsight
from monitor.study.analysis.indices import Analysis, Method, analyse
from monitor.study.analysis.own_rest import hr_change_pct
from monitor.study.analysis.segments import BeatRange, part
from monitor.study.tables import Table

WHOLE = "all"
LONG_GAP_S = 60.0
MOST_SEGMENTS_SHOWN = 12
THEIL_NOTE = (
    "Each Theil index is of the whole spectrum, up to 0.5 Hz. Its within and between parts are of the three bands "
    "only, from 0.003 to 0.4 Hz. So the parts do not add up to the index above them, and within alone can exceed it."
)
_UNSCORED = {
    "warming_up": "warming up",
    "poor_signal": "poor signal",
    "activity": "physical activity",
    "no_rr": "no true intervals",
}
GENERAL = {
    "duration_s": Quantity("Duration", "s"),
    "beats": Quantity("Beats"),
    "score": Quantity("Mean score"),
    "hr_change_pct": Quantity("HR change", "%", 1),
    **{f"{level}_s": Quantity(f"Time at {level}", "s") for level in LEVELS},
    "activity_s": Quantity("Time in activity", "s"),
    "unscored_s": Quantity("Other time unscored", "s"),
    "alerts": Quantity("Episodes"),
    **{name: QUANTITIES[name] for name in INDICES if QUANTITIES[name].family != "spectrum"},
    "dfa_alpha2": Quantity("DFA α2", "", 2),
    "gini_sequential_printed": Quantity("Gini seq, printed formula", "", 3),
    "gini_nonsequential_printed": Quantity("Gini non-seq, printed formula", "", 3),
    "triangular_index": Quantity("Triangular index", "", 1),
    "tinn_ms": Quantity("TINN", "ms"),
    "baevsky_index": Quantity("Baevsky's stress index"),
    "sample_entropy": Quantity("Sample entropy", "", 2),
    "breaths_per_min": QUANTITIES["breaths_per_min"],
    "corrected_pct": QUANTITIES["corrected_pct"],
    **{f"artefacts_{kind.word}": Quantity(f"… {kind.word}") for kind in Artefact if kind},
}


class Stretch(NamedTuple):
    """The analysis of the beats from `first` up to `end`."""

    name: str
    first: int
    end: int
    values: dict[str, float]
    notes: list[str]
    readings: Readings
    scores: Floats  # In hindsight, from the stretch's own minutes.
    account: Account


class Subject(NamedTuple):
    """Whose beats are analysed, and against what."""

    participant: str | None = None
    condition: str = ""  # That the file's name gives.
    baseline: Baseline | None = None  # If one was given.
    notes: Mapping[tuple[int, int], str] = {}  # By the first and the end of the segment that each belongs to.


NOBODY = Subject()


@dataclass(frozen=True)
class Result:
    """All that `analyze` has found out about one file or day."""

    file: str
    intervals: Intervals
    readings: Readings  # Of the whole file.
    method: Method
    alerts: AlertSettings
    stretches: list[Stretch]  # The whole, or the time range, and then its segments.
    analysis: Analysis  # Of the first. Its beats and spectra are drawn; those of every segment would fill the memory.
    known_episodes: Sequence[Episode] | None = None  # A day's, which may reach into the days beside it.
    subject: Subject = NOBODY

    @property
    def title(self) -> str:
        """The file, and the person too if it is a table of several."""
        return ", ".join(filter(None, [self.file, printable(self.intervals.participant)]))

    @cached_property
    def timeline(self) -> Timeline:
        """The time of day, where the file has it."""
        return Timeline.of(self.intervals)

    @cached_property
    def notes(self) -> list[tuple[float, str]]:
        """The markers and labels of the analysed stretch, with their beat times."""
        time_s, (from_s, to_s) = self.intervals.time_s, self._range_s
        labels = [(float(time_s[min(beat, len(time_s) - 1)]), text) for beat, text in self.intervals.labels]
        notes = sorted([*((max(at_s, 0.0), text) for at_s, text in timed_markers(self.intervals)), *labels])
        return [(at_s, printable(text)) for at_s, text in notes if text and from_s <= at_s <= to_s]

    @property
    def episodes(self) -> list[Episode]:
        """The episodes that reach into the analysed stretch, each at its full length and in beat time."""
        found = Account.of(self.readings).episodes() if self.known_episodes is None else self.known_episodes
        from_s, to_s = self._range_s
        return [each for each in found if from_s - each.length_s <= each.start_s <= to_s]

    def gaps_s(self, least_s: float = 0.0) -> list[tuple[float, float]]:
        """From when to when the analysed stretch has no beats, for longer than `least_s`."""
        whole = self.stretches[0]
        places = whole.first + 1 + np.flatnonzero(self.intervals.gap_s[whole.first + 1 : whole.end] > least_s)
        from_s = self.intervals.time_s[places - 1]
        return list(zip(from_s.tolist(), (from_s + self.intervals.gap_s[places]).tolist(), strict=True))

    @property
    def _range_s(self) -> tuple[float, float]:
        whole, time_s = self.stretches[0], self.intervals.time_s
        from_s = float(time_s[whole.first - 1]) if whole.first else 0.0
        return from_s, float(time_s[whole.end]) if whole.end < len(time_s) else math.inf

    def record(self, stretch: Stretch) -> dict[str, Any]:
        """Return a stretch's values flat, with a reading's field names, and None where one is not defined."""
        readings, totals = stretch.readings, stretch.account.totals()
        from_s = float(readings["elapsed_s"][0] - readings["rr_ms"][0] / 1000)
        resting_bpm = self.subject.baseline.indices.get("hr_bpm", math.nan) if self.subject.baseline else math.nan
        fields = {
            "schema": SCHEMA,
            "file": self.file,
            "segment": stretch.name,
            "time": iso(self.timeline.at(round(from_s, 6))) if self.timeline else None,
            "from_s": round(from_s, 6),
            "duration_s": round(float(readings["elapsed_s"][-1]) - from_s, 6),
            "simulated": self.intervals.simulated,
            "score": mean_score(readings, stretch.scores),
            "baseline": BaselineKind(readings["baseline"][-1]).word,
            **{f"{level}_s": seconds for level, seconds in totals.level_s.items()},
            "alerts": totals.episodes,
            **stretch.values,
            "clean": self.method.engine.clean,
            "bin_ms": self.method.bin_ms,
            "detrended": self.method.detrend,
            "notes": " ".join(stretch.notes),
            "activity_s": totals.activity_s,
            "unscored_s": totals.unscored_s,
            "participant": self.subject.participant,
            "adaptive": self.method.engine.adaptive or bool((readings["baseline"] != BaselineKind.PERSONAL).any()),
            "hr_change_pct": float(hr_change_pct(stretch.values["hr_bpm"], resting_bpm)),
        }
        plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in fields.items()}
        return {
            name: None if isinstance(each, float) and not math.isfinite(each) else each for name, each in plain.items()
        }

    def tables(self) -> Iterator[Table]:
        """Yield the general table and any spectral ones, for the whole and its first segments."""
        shown = self.stretches[: MOST_SEGMENTS_SHOWN + 1]
        records, names = [self.record(each) for each in shown], [each.name for each in shown]
        rows = [("From", *(clock_face(each["from_s"]) for each in records))]
        if self.timeline:
            rows.append(("Time of day", *(f"{self.timeline.at(each['from_s']):%H:%M:%S}" for each in records)))
        rows += [
            (quantity.heading, *(quantity.show(each[name]) for each in records))
            for name, quantity in GENERAL.items()
            if self.subject.baseline or name != "hr_change_pct"
        ]
        moves = "adapts as the recording goes on" if records[0]["adaptive"] else "stays fixed"
        notes = [f"The score is against the {records[0]['baseline']} baseline, which {moves}.", *self._notes(shown)]
        yield Table(f"{self.title}{' (simulated)' * self.intervals.simulated}", ("", *names), rows, " ".join(notes))
        if any(each["spectral_windows"] for each in records):
            yield from _spectral_tables(records, names)

    def _notes(self, shown: Sequence[Stretch]) -> Iterator[str]:
        for note in dict.fromkeys(note for each in shown for note in each.notes):
            names = [each.name for each in shown if note in each.notes]
            yield note if len(names) == len(shown) else f"{', '.join(names)}: {note}"
        if len(shown) < len(self.stretches):
            yield f"--csv has all {len(self.stretches) - 1} segments."


def status_in_words(status: str) -> str:
    """Say why there was no score, in words that can follow "because of"."""
    return _UNSCORED.get(status, f"being {status}")


def _coverage_notes(readings: Readings, account: Account) -> list[str]:
    """Return a note with the main cause, if the score stands on less than half of the stretch."""
    totals, time_s = account.totals(), readings["elapsed_s"]
    length_s = time_s[-1] - time_s[0] + readings["rr_ms"][0] / 1000
    if totals.scored_s >= length_s / 2 or length_s < LEAST_WINDOW_S:
        return []
    causes = {"gaps": length_s - totals.worn_s}
    causes |= {status_in_words(status): seconds for status, seconds in account.unscored_s().items()}
    share = f"The score stands on only {100 * totals.scored_s / length_s:.0f} % of the time"
    cause = max(causes, key=causes.__getitem__)
    return [f"{share if totals.scored_s else 'Nothing was scored'}, mainly because of {cause}."]


def _spectral_tables(records: Sequence[dict[str, Any]], names: Sequence[str]) -> Iterator[Table]:
    # Each band's own part of the within-band sum is left to --json and --csv.
    shown = {name: quantity for name, quantity in spectra.PER_METHOD.items() if "within_" not in name}
    if len(records) == 1:
        rows = [
            (each.heading, *(each.show(records[0][prefix + name]) for prefix in spectra.METHODS))
            for name, each in shown.items()
        ]
        yield Table("Spectrum", ("", *spectra.METHODS.values()), rows, THEIL_NOTE)
        return
    for prefix, method in spectra.METHODS.items():
        rows = [
            (each.heading, *(each.show(record[prefix + name]) for record in records)) for name, each in shown.items()
        ]
        yield Table(f"Spectrum, {method}", ("", *names), rows, THEIL_NOTE)


def beats_in(file: str, intervals: Intervals, range_s: tuple[float, float]) -> tuple[int, int]:
    """The first beat that ends in the time range, and the one after the last; or InputError if there is none."""
    first, end = np.searchsorted(intervals.time_s, range_s, side="right").tolist()
    if first >= end:
        raise InputError(
            f"{file}: no beat ends in that time range; the recording is {clock_face(intervals.time_s[-1])} long"
        )
    return first, end


def result_of(
    file: str,
    intervals: Intervals,
    readings: Readings,
    method: Method,
    alerts: AlertSettings,
    range_s: tuple[float, float] = (0, math.inf),
    segments: Sequence[BeatRange] = (),
    episodes: Sequence[Episode] | None = None,
    subject: Subject = NOBODY,
) -> Result:
    """Analyse the beats that end in the time range, and then each segment as far as it lies in that range."""
    first, end = beats_in(file, intervals, range_s)
    clipped = (BeatRange(name, max(begins, first), min(ends, end)) for name, begins, ends in segments)

    def stretch_of(span: BeatRange, analysis: Analysis) -> Stretch:
        own, account = readings[span.first : span.end], Account.of(readings[span.first : span.end])
        scores = own["score_hindsight"] if len(own) == len(readings) else scores_in_hindsight(own)
        notes = [*analysis.notes, *_coverage_notes(own, account), *filter(None, [subject.notes.get(span[1:])])]
        notes += (
            [f"The recording has {counted(count, 'saved correction')}."] if (count := intervals.corrections) else []
        )
        return Stretch(*span, analysis.values, notes, own, scores, account)

    whole = analyse(part(intervals, first, end), method)
    stretches = [stretch_of(BeatRange(WHOLE, first, end), whole)]
    stretches += (
        stretch_of(each, analyse(part(intervals, each.first, each.end), method))
        for each in clipped
        if each.first < each.end
    )
    return Result(file, intervals, readings, method, alerts, stretches, whole, episodes, subject)
