"""Text in [sections]: Polar's .hrm, and the SDF of Suunto and Firstbeat."""

import contextlib
import re
from dataclasses import replace
from datetime import datetime

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.formats.checks.series import with_zone
from monitor.formats.request import Request, no_intervals
from monitor.formats.table.reader import read_table

POLAR_RR_INTERVAL = "238"  # Any other value is a sampling period of heart rates.
_SECTION = re.compile(r"^[ \t]*\[([A-Za-z][\w-]*)\][ \t,;]*$", re.MULTILINE)


def has_sections(opening: str) -> bool:
    """Whether the text has a [Params] or a [Header] section."""
    return any(name.lower() in ("params", "header") for name in _SECTION.findall(opening))


def read_sections(text: str, request: Request) -> Intervals:
    """Read the intervals and start time of a Polar HRM or an SDF file, and refuse an HRM of heart rates."""

    def setting(name: str) -> str:
        found = re.search(rf"^[ \t]*{name}[ \t]*=(.*)$", text, re.MULTILINE | re.IGNORECASE)
        return found[1].strip(" \t,;") if found else ""

    if any(name.lower() == "params" for name in _SECTION.findall(text)):
        kind, wanted = "Polar HRM", "HRData"
        clock = setting("StartTime").replace(",", ".")
        start = _moment(f"{setting('Date')} {clock}", "%Y%m%d %H:%M:%S" + ".%f" * ("." in clock))
        if setting("Interval") != POLAR_RR_INTERVAL:
            raise no_intervals("Polar")
    else:
        kind, wanted = "SDF", "CUSTOM1"
        start = _moment(setting("STARTTIME").replace(":", "."), "%d.%m.%Y %H.%M.%S")
    intervals = read_table(_only(wanted, text), replace(request, column="1"))
    return replace(
        intervals, start=start, description=f"{kind}, section {wanted}, in {intervals.description.split()[-1]}"
    )


def _only(wanted: str, text: str) -> str:
    """The section's body, with as many lines before it as in the file, so that line numbers hold."""
    headings = list(_SECTION.finditer(text))
    for heading, end in zip(headings, [*(each.start() for each in headings[1:]), len(text)], strict=True):
        if heading[1].lower() == wanted.lower():
            return "\n" * text.count("\n", 0, heading.end()) + text[heading.end() : end]
    raise InputError(f"it has no [{wanted}] section, where the intervals would be")


def _moment(text: str, layout: str) -> datetime | None:
    with contextlib.suppress(ValueError):
        return with_zone(datetime.strptime(text, layout))
    return None
