"""What the page of `view FILE...` asks about those files. Its worker answers, by the code of `analyze`."""

import contextlib
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec

from monitor.app.analyze import BeatFile, Job, analysed, without_corrections
from monitor.app.compiling import warm_kernels
from monitor.app.files import read_each_and_log, resolve_latest
from monitor.app.serving import GivenFiles
from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.text import printable, shell_command
from monitor.formats import read
from monitor.formats.corrected import Choices, correction_of, with_corrections
from monitor.formats.ecg.channels import EcgRecording
from monitor.storage.config import data_dir, load_settings
from monitor.storage.corrections import Correction, CorrectionsFile
from monitor.study.analysis.protocol import Protocol
from monitor.study.analysis.results import Result
from monitor.study.report import inspection
from monitor.study.report.beats import explained_beats_of
from monitor.study.report.page import Page, served_html
from monitor.study.report.recording import details_of, overview_of
from monitor.study.report.study import study_sections
from monitor.web.worker import NO_SUCH_ADDRESS, Question, Response

log = logging.getLogger(__name__)


class ViewedFile(NamedTuple):
    """A file, or one person in a table of several."""

    path: Path
    participant: str = ""

    @property
    def name(self) -> str:
        """What the page calls it."""
        return printable(", ".join(filter(None, [self.path.name, self.participant])))


def checked_files(paths: Sequence[Path], job: Job) -> GivenFiles:
    """Read each file once, so that the terminal says what is wrong with it. Raise InputError if none can be shown."""
    settings, protocol, files = load_settings(job.config, **job.options), Protocol(job.segment_file), []
    for path in (resolve_latest(each, settings) for each in without_corrections(paths)):
        if str(path) == "-" or (path.exists() and not (path.is_file() or path.is_dir())):
            raise InputError(f"{path}: `view` reads a file more than once, so it cannot take a pipe; save it first")
        for each in read_each_and_log(path, replace(job.request, corrections="leave")):
            if isinstance(each, InputError):
                log.error("%s", each)
                continue
            files.append(ViewedFile(path, each.participant))
            with contextlib.suppress(InputError):  # The page says so.
                protocol.ranges_for(path, each)
    if not files:
        raise InputError("there is nothing to show")
    protocol.warn_of_unused(paths)
    warm_kernels()
    return GivenFiles([each.name for each in files], partial(FileLibrary, files, job))


class _Query(msgspec.Struct):
    """Places are those of the beats as the file has them, and times are the chart's."""

    file: int = 0
    first: int = 0
    end: int = 0
    from_s: float = 0.0
    to_s: float = 0.0


class _Edit(msgspec.Struct, forbid_unknown_fields=True):
    """A correction of the beats that the query names, or one to take back."""

    action: Literal["set_aside", "keep"] | None = None
    undo: Correction | None = None


@dataclass
class _Opened:
    """A file as the page last showed it."""

    file: CorrectionsFile
    digest: str
    as_read: Intervals
    corrections: list[Correction]
    problem: str  # Why its saved corrections are not applied.
    result: Result


class FileLibrary:
    """The files that `view` was given."""

    def __init__(self, files: Sequence[ViewedFile], job: Job) -> None:
        self._files, self._job, self._protocol = files, job, Protocol(job.segment_file)
        self._opened: dict[int, _Opened] = {}
        self._with_ecg: tuple[str, Intervals] | None = None  # The last that was read, by its digest and place.

    def __call__(self, question: Question) -> Response:
        """Answer a question, or raise an error that says why not."""
        query = msgspec.convert(question.query, _Query, strict=False)
        if not 0 <= query.file < len(self._files):
            raise InputError("There is no such file.")
        if question.name == "POST corrections":
            self._correct(query, msgspec.json.decode(question.body, type=_Edit))
            return Response(b"{}")
        if question.name == "GET ecg":
            return Response(msgspec.json.encode(self._ecg(query)))
        views = {"study": self._study, "beats": self._beats, "stretch": self._stretch, "indices": self._indices}
        view = views.get(question.name.removeprefix("GET "))
        return Response(served_html(view(query)), "text/html") if view else NO_SUCH_ADDRESS

    def _open(self, place: int) -> _Opened:
        """Return a file as it is now. Only what has changed is worked out again."""
        (path, participant), old, problem = self._files[place], self._opened.get(place), ""
        file = CorrectionsFile(path)
        digest = file.digest()
        as_read = old.as_read if old and old.digest == digest else _without_ecg(self._read(place, digest))
        try:
            corrections = file.load(participant) if self._job.request.corrections == "apply" else []
            intervals = with_corrections(as_read, corrections, file)
        except InputError as error:
            corrections, intervals, problem = [], as_read, f"No correction is applied, since {error}."
        if not (old and old.as_read is as_read and (old.corrections, old.problem) == (corrections, problem)):
            result = self._analysed(path, intervals)
            self._opened[place] = _Opened(file, digest, as_read, corrections, problem, result)
        return self._opened[place]

    def _analysed(self, path: Path, intervals: Intervals) -> Result:
        """A rest or a sheet that does not fit must not hide the beats, which may show why."""
        try:
            return analysed(path, BeatFile(path, intervals, self._job), self._job, self._protocol)
        except InputError as error:
            intervals = replace(intervals, warnings=(*intervals.warnings, str(error).removeprefix(f"{path}: ")))
        job = self._job._replace(rest_label=None)
        try:
            return analysed(path, BeatFile(path, intervals, job), job, self._protocol)
        except InputError:
            return analysed(path, BeatFile(path, intervals, job), job, Protocol())

    def _read(self, place: int, digest: str) -> Intervals:
        if not (self._with_ecg and self._with_ecg[0] == f"{digest} {place}"):
            self._with_ecg, (path, participant) = None, self._files[place]
            request = replace(self._job.request, participant=participant or None, corrections="leave", keeps_ecg=True)
            self._with_ecg = f"{digest} {place}", read(path, request)
        return self._with_ecg[1]

    def _shown(self, query: _Query) -> _Opened:
        """Return the file whose beats the query counts, which is the one that the page has drawn."""
        return self._opened.get(query.file) or self._open(query.file)

    def _study(self, _: _Query) -> Page:
        opened = [self._open(place) for place in range(len(self._files))]
        warnings = [
            f"{file.name}: {each.problem}" for file, each in zip(self._files, opened, strict=True) if each.problem
        ]
        results = [each.result for each in opened]
        is_simulated = all(each.intervals.simulated for each in results)
        return Page("The study", list(study_sections(results)), is_simulated=is_simulated, warnings=warnings)

    def _page(self, query: _Query, opened: _Opened, name: str) -> Page:
        intervals = opened.result.intervals
        return Page(
            self._files[query.file].name,
            (),
            printable(intervals.description),
            intervals.simulated,
            [*filter(None, [opened.problem]), *(f"Warning: {printable(each)}." for each in intervals.warnings)],
            earlier=f"{name}?file={query.file - 1}" if query.file else None,
            later=f"{name}?file={query.file + 1}" if query.file + 1 < len(self._files) else None,
        )

    def _beats(self, query: _Query) -> Page:
        opened = self._open(query.file)
        ecg_url = f"api/ecg?file={query.file}" if isinstance(opened.as_read, EcgRecording) else ""
        sections = inspection.beat_sections(opened.result, opened.as_read, opened.corrections, opened.file, ecg_url)
        return self._page(query, opened, "beats")._replace(sections=list(sections))

    def _indices(self, query: _Query) -> Page:
        opened = self._open(query.file)
        sections = [*overview_of(opened.result, explained_beats_of(opened.result)), *details_of(opened.result)]
        return self._page(query, opened, "indices")._replace(sections=sections)

    def _stretch(self, query: _Query) -> Page:
        opened = self._shown(query)
        selected = _selected("keep", query, opened.as_read)
        # A beat belongs where it ends, so ends a little later than the beats' are safe from rounding.
        range_s = round(selected.from_s + 0.002, 3), round(selected.to_s + 0.002, 3)
        command = self._command(self._files[query.file], range_s)
        return Page("", list(inspection.stretch_sections(opened.result, range_s, query.end - query.first, command)))

    def _command(self, file: ViewedFile, range_s: tuple[float, float]) -> str:
        """Return the command that gives the figures of a stretch."""
        job, request = self._job, self._job.request
        options = {
            "from": f"{range_s[0]:.3f}",
            "to": f"{range_s[1]:.3f}",
            "participant": file.participant,
            "segments-from": job.segment_file,
            "baseline-from": job.rest_label,
            "column": request.column,
            "unit": request.unit,
            "sample-rate": request.sample_rate_hz,
            "config": job.config,
            "clean": job.options.get("clean"),
            "wearer": job.options.get("wearer"),
        }
        words = [word for name, value in options.items() if value for word in (f"--{name}", str(value))]
        words += ["--no-corrections"] * (request.corrections == "ignore")
        return printable(shell_command(["stress-monitor", "analyze", str(file.path), *words]))

    def _ecg(self, query: _Query) -> object:
        opened = self._shown(query)
        recording = self._read(query.file, opened.digest)
        if not (isinstance(recording, EcgRecording) and recording.ecg):
            raise InputError("This file has no ECG.")
        return inspection.ecg_of(recording.ecg, recording.lead_s, opened.result.timeline, query.from_s, query.to_s)

    def _correct(self, query: _Query, edit: _Edit) -> None:
        opened = self._shown(query)
        if self._job.request.corrections == "ignore":
            raise InputError("This page was opened with --no-corrections, so it makes none.")
        new = edit.action and _selected(edit.action, query, opened.as_read)
        if new and _sets_all_aside([*opened.corrections, new], opened):
            raise InputError("That would set every beat aside.")
        lock_folder = data_dir(load_settings(self._job.config, **self._job.options)) / "notes"
        opened.file.change(edit.undo, new, opened.digest, lock_folder)


def _selected(action: Literal["set_aside", "keep"], query: _Query, as_read: Intervals) -> Correction:
    if not 0 <= query.first < query.end <= len(as_read):
        raise InputError("No beat is selected.")
    return correction_of(action, as_read, query.first, query.end)


def _sets_all_aside(corrections: Sequence[Correction], opened: _Opened) -> bool:
    return bool(Choices.of(corrections, opened.as_read, opened.file).is_set_aside.all())


def _without_ecg(intervals: Intervals) -> Intervals:
    return replace(intervals, ecg=None) if isinstance(intervals, EcgRecording) else intervals
