"""The entry point for reading any file of beats. A file's format is recognised by its content."""

import contextlib
import io
import os
import re
import traceback
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals, gap_error, interval_error
from monitor.core.text import quoted
from monitor.formats import archive, content
from monitor.formats.ecg import edf, physionet, xdf
from monitor.formats.ecg.channels import EcgRecording
from monitor.formats.exports import (
    acqknowledge,
    apple_ecg,
    apple_health,
    bids,
    fit,
    json_log,
    opensignals,
    polar_recorder,
    sections,
    suunto_xml,
)
from monitor.formats.request import Request, SeveralPeopleError
from monitor.formats.table import workbook
from monitor.formats.table.reader import read_table
from monitor.storage.corrections import CorrectionsFile
from monitor.storage.recordings import CORRECTIONS_SUFFIX, files_in, files_of, phone_files_among

IMPOSSIBLE_BELOW_MS, IMPOSSIBLE_ABOVE_MS = 100, 10_000
MOST_IMPOSSIBLE_SHARE = 0.05
OWN_HEADER = "\ufefftime_s,rr_ms,label,arrival,".encode()
_ECG_EXPORTS = (
    (opensignals.is_opensignals, opensignals.read_opensignals),
    (acqknowledge.is_acqknowledge, acqknowledge.read_acqknowledge),
    (apple_ecg.is_apple_ecg, apple_ecg.read_apple_ecg),
)


def read_intervals(
    path: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    unit: str | None = None,
    sample_rate_hz: float | None = None,
    participant: str | None = None,
    corrections: bool = True,
) -> Intervals:
    """Read the beats of a file, or of standard input if the path is "-". docs/formats.md lists the formats.

    Where a file is ambiguous, `column` (a name, or a number from 1), `unit` ("ms", "s", "us", or
    such as "1/1024s") and `sample_rate_hz` (of an ECG) settle it. `participant` picks one person from a table of
    several. Corrections that were saved beside the file are applied, unless `corrections` is False.
    Raises InputError, naming the cause.
    """
    return read(
        Path(path),
        Request(
            None if column is None else str(column),
            unit,
            sample_rate_hz,
            participant,
            "apply" if corrections else "ignore",
        ),
    )


def read(path: Path, request: Request) -> Intervals:
    """Recognise, read, check and correct a file; a failure is an InputError that starts with the path."""
    return _finished(path, request, partial(_recognise, path, request))


def read_each(path: Path, request: Request) -> Iterator[Intervals | InputError]:
    """Yield the recording in a file, or each person's in a table of several. One that fails gives its error."""
    try:
        yield read(path, request)
    except SeveralPeopleError as several:
        for name in several.names:
            try:
                yield _finished(path, request, partial(several.read_person, name))
            except InputError as error:
                yield InputError(f"{error} (in the rows of {quoted(name)})")
    except InputError as error:
        yield error


def _finished(path: Path, request: Request, recognise: Callable[[], Intervals]) -> Intervals:
    with _naming(path), np.errstate(all="ignore"):  # A mangled number may overflow; the checks refuse the result.
        intervals = _checked(recognise())
        if isinstance(intervals, EcgRecording) and not request.keeps_ecg:
            intervals = replace(intervals, ecg=None)
        if not (file := CorrectionsFile(path)).exists() or request.corrections == "leave":
            return intervals
        from monitor.formats.corrected import corrected  # Late, so that `convert` need not load the engine.

        return corrected(intervals, file, is_wanted=request.corrections == "apply")


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (f"{path}: {error}",)
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # They hold what was read.
        raise InputError(f"{path}: there is not enough memory to read it; split it") from None


def _recognise(path: Path, request: Request) -> Intervals:
    if path.name.endswith(CORRECTIONS_SUFFIX):
        raise InputError("this holds the corrections of a recording, and no beats")
    if physionet.is_bare_record_name(path):
        return physionet.read_record(path, request)
    if path.is_dir() and len(inside := files_in(path)) == 1 and phone_files_among([inside[0].name]):
        path = inside[0]
    if path.exists() and (files := files_of(path)) != [path]:
        return polar_recorder.read_recording(_lines_of_each(files), request)
    with content.opened(path) as (stream, size_bytes):
        return _read_stream(stream, size_bytes, request, path)


def _lines_of_each(paths: list[Path]) -> Iterator[tuple[str, Iterator[bytes]]]:
    for path in paths:
        with path.open("rb") as stream:
            yield path.name, polar_recorder.lines_of(stream)


def _read_stream(stream: IO[bytes], size_bytes: int, request: Request, path: Path | None = None) -> Intervals:
    """Recognise and read an open file. `path` is None for a file in an archive, which has no WFDB header beside it."""
    with content.gunzipped(stream) as plain:
        if apple_health.is_export(content.opening_of(plain)):
            return apple_health.read_export(plain, size_bytes, request)
        if plain is stream and polar_recorder.is_polar_recorder(content.opening_of(plain)):
            return polar_recorder.read_recording([("", polar_recorder.lines_of(plain))], request)
        if path and plain is stream and content.opening_of(plain).startswith(OWN_HEADER):  # Our own: no size limit.
            from monitor.formats.recording import reader  # Late, so that `convert` need not load the engine.

            if reader.is_untouched(content.opening_of(plain)):
                return reader.read_untouched(plain)
        raw = content.read_all(plain, size_bytes)
    if (intervals := _read_by_signature(raw, request, in_archive=path is None)) is not None:
        return intervals
    if (path and physionet.is_part_of_record(path)) or (decoded := content.decode(raw)) is None:
        if path is None:
            raise InputError("this is a binary file of no known format; a WFDB record has to be unpacked")
        return physionet.read_binary(path, raw, request)
    del raw
    if path and bids.is_physio(path, decoded.text[:100]) and not request.sample_rate_hz:
        return bids.read_physio(path, decoded.text, request)
    if path and physionet.is_header(path, decoded.text[:4096].lstrip()):
        return physionet.read_record(path.with_suffix(""), request)
    return decoded.add_warnings_to(_read_text(decoded.text, request))


def _read_by_signature(raw: bytes, request: Request, *, in_archive: bool) -> Intervals | None:
    if raw[8:12] == b".FIT":
        return fit.read_fit(raw, request)
    if xdf.is_xdf(raw):
        return xdf.read_xdf(raw, request)
    if edf.is_edf(raw):
        return edf.read_edf(raw, request)
    if not archive.is_zip(raw):
        return None
    with archive.open_zip(raw) as files:
        if workbook.is_workbook(files):
            return workbook.read_workbook(raw, files, request)
        if in_archive:
            raise InputError("this is a zip archive inside another; unpack the outer one")
        return archive.read_archive(files, request, _read_stream)


def _read_text(text: str, request: Request) -> Intervals:
    opening = text[:4096].lstrip()
    for recognises, read_export in _ECG_EXPORTS:
        if recognises(opening):
            return read_export(text, request)
    if apple_health.is_export(opening.encode()):  # An editor has saved it as UTF-16.
        return apple_health.read_export(io.BytesIO(text.encode()), len(text), request)
    if polar_recorder.is_polar_recorder(opening.encode()):
        return polar_recorder.read_recording([("", text.encode().splitlines())], request)
    if opening.startswith("<"):
        return suunto_xml.read_xml(text, request)
    if re.match(r'\{|\[\s*([-\d{\["\]]|null|NaN)', opening):
        return json_log.read_json(text, request)
    if re.match(r"((//|```).*\n\s*)+[\[{]", opening):
        raise InputError("this is JSON with a comment or a Markdown fence around it; remove those lines")
    if sections.has_sections(opening):
        return sections.read_sections(text, request)
    return read_table(text, request)


def _checked(intervals: Intervals) -> Intervals:
    if len(intervals) == 0:
        raise InputError("the file holds no intervals")
    rr_ms, gap_s = intervals.rr_ms, intervals.gap_s
    if problem := interval_error(rr_ms.min()) or interval_error(rr_ms.max()) or gap_error(gap_s.max()):
        raise InputError(problem)
    if (share := np.mean((rr_ms < IMPOSSIBLE_BELOW_MS) | (rr_ms > IMPOSSIBLE_ABOVE_MS))) > MOST_IMPOSSIBLE_SHARE:
        warning = f"{100 * share:.0f} % of its intervals are far from any heartbeat; does it mix units or columns?"
        return replace(intervals, warnings=(*intervals.warnings, warning))
    return intervals
