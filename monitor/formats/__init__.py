"""One way in for every file of beats. A file is recognised by its content."""

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals, gap_error, interval_error
from monitor.formats import content, edf, fit, json_log, physionet, sections, suunto_xml, workbook
from monitor.formats.request import Request
from monitor.formats.table.reader import read_table

IMPOSSIBLE_BELOW_MS, IMPOSSIBLE_ABOVE_MS = 100, 10_000
MOST_IMPOSSIBLE_SHARE = 0.05


def read_intervals(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    unit: str | None = None,
    sample_rate_hz: float | None = None,
) -> Intervals:
    """Read the beats of a file, or of standard input if the path is "-". docs/formats.md lists the formats.

    Where a file is ambiguous, `column` (a name, or a number from 1), `unit` ("ms", "s", "us", or
    such as "1/1024s") and `sample_rate_hz` (of an ECG) settle it. Raises InputError, naming the cause.
    """
    return read(Path(path), Request(column, unit, sample_rate_hz))


def read(path: Path, request: Request) -> Intervals:
    """Recognise, read and check a file; a failure is an InputError that starts with the path."""
    try:
        with np.errstate(all="ignore"):  # A mangled number may overflow; the checks refuse the result.
            return _checked(_recognise(path, request))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def _recognise(path: Path, request: Request) -> Intervals:
    if physionet.is_bare_record_name(path):
        return physionet.read_record(path, request)
    raw = content.load(path)
    if raw[8:12] == b".FIT":
        return fit.read_fit(raw, request)
    if raw.startswith(b"PK\x03\x04"):
        return workbook.read_workbook(raw, request)
    if edf.is_edf(raw):
        return edf.read_edf(raw, request)
    if physionet.is_part_of_record(path) or (decoded := content.decode(raw)) is None:
        return physionet.read_binary(path, raw, request)
    del raw
    text, opening = decoded.text, decoded.text[:4096].lstrip()
    if physionet.is_header(path, opening):
        return physionet.read_record(path.with_suffix(""), request)
    if opening.startswith("<"):
        return decoded.noted_on(suunto_xml.read_xml(text, request))
    if re.match(r'\{|\[\s*[-\d{\["\]]', opening):
        return decoded.noted_on(json_log.read_json(text, request))
    if sections.has_sections(opening):
        return decoded.noted_on(sections.read_sections(text, request))
    return decoded.noted_on(read_table(text, request))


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
