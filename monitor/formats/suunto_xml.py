"""Suunto's .sml and older .xml logs. Entities are refused, never expanded."""

import io

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.formats.content import DEEPEST_NESTING, TOO_DEEP
from monitor.formats.request import Request, no_intervals, parsing
from monitor.formats.series import from_series, iso_time


def read_xml(text: str, request: Request) -> Intervals:
    """Read the intervals of the R-R or IBI elements, and the start time from the header."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    values: list[str] = []
    path: list[str] = []
    start, root = None, ""
    with parsing("XML"):
        try:
            for event, element in iterparse(io.StringIO(text.lstrip()), ("start", "end")):
                if event == "start":
                    path.append(element.tag.rpartition("}")[2].lower())
                    root = path[0]
                    if len(path) > DEEPEST_NESTING:
                        raise InputError(TOO_DEEP)
                    continue
                if path[-2:] == ["r-r", "data"] or path[-1] == "ibi":
                    values += (element.text or "").split()
                elif path[-2:] == ["header", "datetime"]:
                    start = iso_time(element.text)
                path.pop()
                element.clear()
        except DefusedXmlException:
            raise InputError("it defines XML entities, which are not expanded") from None
    if not values:
        raise no_intervals(
            {"sml": "Suunto", "trainingcenterdatabase": "Garmin"}.get(root, ""), "this XML has no R-R data"
        )
    return from_series(values, "Suunto XML", request, start)
