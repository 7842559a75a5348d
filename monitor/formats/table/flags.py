"""Columns in which a table says which of its rows are not to be used."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from monitor.formats.table.column import Column, is_empty_slot
from monitor.formats.table.numbers import parse_number
from monitor.formats.table.rows import Rows

MOST_CODES = 6  # With more different numbers, the column measures something.
TRUE_WORDS, FALSE_WORDS = ("true", "yes", "wahr", "vrai"), ("false", "no", "falsch", "faux")
_BAD = re.compile(r"offline|blocker|invalid|art[ei]facts?|bad|errors?|nois[ye]|reject(ed)?|excluded?")
_GOOD = re.compile(r"valid(ity)?|ok|good")
_CODE = re.compile(r"status|flags?|quality")
_NEGATIONS = {"no", "not", "non", "free"}
# Any other word, as in gps_valid, says that the flag is about something else.
_ABOUT_BEATS = re.compile(r"is|has|bit|rri?|nn|ibi|pp[ig]?|bbi|ecg|beats?|peaks?|intervals?|signal|data|sample|value")

Meaning = Literal["bad", "good", "code"]


@dataclass
class Flag:
    """A column of flags on the intervals in another."""

    column: Column
    meaning: Meaning  # Of a cell that is true. What a code means depends on the device.
    judged: int
    unknown_codes: set[str] = field(default_factory=set)  # Those that have come so far.

    def bad_rows(self, rows: Rows) -> Iterator[int]:
        """Yield the places of the flagged rows. A flag on an empty slot says nothing."""
        verdicts: dict[str, bool] = {}
        for place, (cell, value) in enumerate(zip(rows.at(self.column.place), rows.at(self.judged), strict=True)):
            if not is_empty_slot(value):
                if cell not in verdicts:
                    verdicts[cell] = self._is_bad(cell.strip())
                if verdicts[cell]:
                    yield place

    def _is_bad(self, cell: str) -> bool:
        number, word = parse_number(cell), cell.lower()
        if number is None and (meaning := _meaning_of(cell)) in ("bad", "good"):
            return meaning == "bad"
        is_true = word in (*TRUE_WORDS, "y", "t", "x") or bool(number)
        if self.meaning != "code" and (is_true or number == 0 or word in (*FALSE_WORDS, "n", "f")):
            return is_true == (self.meaning == "bad")
        if number is not None and number < 0 and "status" in self.column.name.words:
            return True
        self.unknown_codes.update(filter(None, [cell]))
        return False

    @property
    def doubt(self) -> str | None:
        """A warning, if rows differ in a way that was not understood."""
        if not 1 + (self.meaning == "code") <= len(self.unknown_codes) <= MOST_CODES:
            return None
        codes = ", ".join(each[:20] for each in sorted(self.unknown_codes))
        return f"{self.column} has the codes {codes}, which are not known, so their rows are read"


def flags_among(columns: Sequence[Column], main: Column, slots: Sequence[int]) -> Iterator[Flag]:
    """Yield the flags on the main column. Where there are slots, each belongs to the intervals before it."""
    judged = main.place
    for each in columns:
        if each.place in slots or (each.name.text and slots and each.place > judged and each.name.interval_rank > 1):
            judged = each.place
        meaning = _meaning_of(each.name.text) if each is not main and judged in (main.place, *slots) else None
        if meaning and (meaning == "code" or len(set(each.values.tolist())) <= MOST_CODES):
            yield Flag(each, meaning, judged)


def _meaning_of(text: str) -> Meaning | None:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200]).lower())
    is_bad, is_good, is_code = (any(map(each.fullmatch, words)) for each in (_BAD, _GOOD, _CODE))
    known = (_BAD, _GOOD, _CODE, _ABOUT_BEATS)
    if not all(word in _NEGATIONS or any(each.fullmatch(word) for each in known) for word in words):
        return None
    if is_bad or is_good:
        return "bad" if is_bad == _NEGATIONS.isdisjoint(words) else "good"
    if {"rr", "flags"} <= set(words):  # There 0 is a normal beat, and any other is ectopic or an artefact.
        return "bad"
    return "code" if is_code else None
