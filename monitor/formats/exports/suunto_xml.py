"""Suunto's .sml and older .xml logs. Entities are refused, never expanded."""

import re
from datetime import datetime
from xml.parsers import expat

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.formats.checks.series import from_series, iso_time
from monitor.formats.limits import DEEPEST_NESTING, TOO_DEEP, refuse_count
from monitor.formats.request import Request, no_intervals, parsing

PIECE_CHARACTERS = 1_000_000
_PROLOG = re.compile(r"(?s)(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>)*+")
_APPS = {"sml": "Suunto", "header": "Suunto", "trainingcenterdatabase": "Garmin"}


class _Log:
    """Keeps what matters of a log as the parser passes through it."""

    def __init__(self) -> None:
        self.values: list[str] = []
        self.start: datetime | None = None
        self.root = ""
        self._path: list[str] = []
        self._texts: list[str] = []

    def enter(self, tag: str, _attributes: object) -> None:
        self._path.append(tag.rpartition(":")[2].lower())
        self._texts.clear()
        if len(self._path) == 2:
            self.root = self.root or self._path[1]
        elif len(self._path) > DEEPEST_NESTING + 1:
            raise InputError(TOO_DEEP)

    def text(self, text: str) -> None:
        self._texts.append(text)

    def leave(self, _tag: str) -> None:
        if self._path[-1] == "ibi" or self._path[-2:] == ["r-r", "data"]:
            refuse_count(len(self.values) + sum(len(each.split()) - 1 for each in self._texts), "values")
            self.values += "".join(self._texts).split()
        elif self._path[-2:] == ["header", "datetime"]:
            self.start = iso_time("".join(self._texts))
        self._texts.clear()
        self._path.pop()


def read_xml(text: str, request: Request) -> Intervals:
    """Read the intervals of the R-R or IBI elements, and the start time from the header."""
    refuse_count(text.count("<"), "XML tags")
    log = _Log()
    with parsing("XML"):
        _parse(text.lstrip(), log, request)
    if not log.values:
        raise no_intervals(_APPS.get(log.root, ""), "this XML has no R-R or IBI element")
    return from_series(log.values, "Suunto XML", request, log.start)


def _parse(text: str, log: _Log, request: Request) -> None:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = parser.SkippedEntityHandler = _refuse_entity
    parser.StartElementHandler, parser.EndElementHandler = log.enter, log.leave
    parser.CharacterDataHandler = log.text
    # Moveslink writes several roots side by side, so one root is wrapped around them.
    body = prolog.end() if (prolog := _PROLOG.match(text)) else 0
    parser.Parse(text[:body] + "<log>", False)
    for place in range(body, len(text), PIECE_CHARACTERS):
        request.progress(place / len(text))
        parser.Parse(text[place : place + PIECE_CHARACTERS], False)
    parser.Parse("</log>", True)


def _refuse_entity(*_: object) -> None:
    raise InputError("it defines XML entities, which are not expanded")
