"""What the page asks about the past. It is answered in the page's worker, by the code of `history` and `analyze`."""

import contextlib
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from monitor.app.recordings import Recording, Scoring, diaries_of, load_recordings, notes_of
from monitor.core.errors import InputError
from monitor.core.text import LONGEST_MARKER, checked_wearer, counted, printable
from monitor.session.clock import checked_past, now, today
from monitor.storage.config import data_dir
from monitor.storage.notes import Change, Notebooks, Notes
from monitor.storage.recordings import Recordings, files_in, named_wearer
from monitor.study.history import patterns, periods
from monitor.study.history.answers import causes_in
from monitor.study.history.cache import state_of
from monitor.study.history.diary import Diary
from monitor.study.history.patterns import Hours
from monitor.study.history.periods import Period
from monitor.study.report.beats import beats_of
from monitor.study.report.day import day_sections, marker_section
from monitor.study.report.history import METHOD, history_sections
from monitor.study.report.history_story import spelled
from monitor.study.report.page import Link, Page, Section, served_html
from monitor.views.charts import Beats
from monitor.web.worker import NO_SUCH_ADDRESS, Question, Response

if TYPE_CHECKING:
    from monitor.study.history.parts import Part

RANGES = {"Week": 7, "Month": 28, "Quarter": 91, "Year": 365, "All": 0}
MOST_WARNINGS, MOST_SUGGESTIONS = 5, 30
READ_AGAIN_AFTER_S = 300.0  # Today's recording always grows, and that need not hold up a look at other days.
FEW_RECORDINGS = 60  # So few are quickly added up again.


class Query(msgspec.Struct):
    """What a view's address asks for."""

    wearer: str | None = None
    day: date | None = msgspec.field(default=None, name="date")
    today: bool = False
    days: Annotated[int, msgspec.Meta(ge=0, le=36_500)] = RANGES["Month"]


@dataclass
class _Shelf:
    """One wearer's recordings, as they were when they were read."""

    wearer: str
    recordings: list[Recording]
    states: dict[Path, tuple[int, int]]
    read_at: datetime
    warnings: list[str]


@dataclass
class _History:
    """A wearer's diary, with what every view works out from it."""

    shelf: _Shelf
    notes: Notes
    diary: Diary

    @cached_property
    def days(self) -> list[Period]:
        return periods.periods_of(self.diary, "day")

    @cached_property
    def hours(self) -> Hours:
        return patterns.hours_of(self.diary)


class _Warnings(logging.Handler):
    """Keeps the warnings that a command would print, for the page to show."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.texts.append(printable(record.getMessage()))


class Library:
    """The recordings and notes of a data folder."""

    is_simulated = False

    def __init__(self, scoring: Scoring) -> None:
        self._settings = scoring.settings_for({})
        self._scoring, self._warnings = scoring, _Warnings()
        self._folder = Recordings(data_dir(self._settings)).folder
        self._shelf: _Shelf | None = None  # Of one wearer, since each takes memory.
        self._history: _History | None = None
        logging.getLogger("monitor").addHandler(self._warnings)

    def __call__(self, question: Question) -> Response:
        """Answer a question, or raise an error that says why not."""
        query = msgspec.convert(question.query, Query, strict=False)
        if question.name == "GET wearers":
            return Response(msgspec.json.encode(self.wearers()))
        wearer = checked_wearer(query.wearer or next(iter(self.wearers()), "default"))
        self._warnings.texts = []
        if question.name == "POST notes":
            self.change_notes(wearer, _checked(msgspec.json.decode(question.body, type=Change)))
            return Response(b"{}")
        if question.name == "GET beats" and query.day:
            return Response(msgspec.json.encode(self._beats(wearer, query.day)))
        if (view := {"GET day": self._day, "GET weeks": self._weeks}.get(question.name)) is None:
            return NO_SUCH_ADDRESS
        page = view(wearer, query)
        warnings = list(dict.fromkeys([*self._warnings.texts, *(self._shelf.warnings if self._shelf else ())]))
        if (more := len(warnings) - MOST_WARNINGS) > 0:
            warnings[MOST_WARNINGS:] = [f"The command stress-monitor history lists {counted(more, 'more warning')}."]
        return Response(served_html(page._replace(is_simulated=self.is_simulated, warnings=warnings)), "text/html")

    def wearers(self) -> list[str]:
        """Return who has recordings, beginning with the configured wearer."""
        named = sorted({*filter(None, map(named_wearer, files_in(self._folder)))})
        return list(dict.fromkeys([*filter(None, [self._settings.wearer]), *named]))

    def recordings(self, wearer: str) -> list[Recording]:
        """Read the summaries of a wearer's recordings."""
        return load_recordings(self._scoring._replace(options=self._scoring.options | {"wearer": wearer}))

    def parts_on(self, day: date, recordings: Sequence[Recording]) -> "list[tuple[Part, NDArray[np.bool]]]":
        """Read the beats of a day."""
        from monitor.app.calendar_day import parts_on  # Summaries that are cached need no engine.

        return parts_on(day, recordings, self._scoring)

    def notes(self, wearer: str) -> Notes:
        """Read a wearer's notes."""
        return notes_of(wearer, self._settings)

    def change_notes(self, wearer: str, change: Change) -> None:
        """Save an edit."""
        Notebooks(data_dir(self._settings)).change(wearer, change)

    def states(self) -> dict[Path, tuple[int, int]]:
        """Return what tells whether any recording has changed."""
        found = {}
        for path in files_in(self._folder):
            with contextlib.suppress(OSError):
                found[path] = state_of(path)[:2]
        return found

    def _history_of(self, wearer: str, *, needs_latest: bool) -> _History | None:
        shelf, states, notes = self._shelf, self.states(), self.notes(wearer)
        if shelf and shelf.wearer == wearer and shelf.states.keys() == states.keys():
            is_recent = 0 <= (now() - shelf.read_at).total_seconds() < READ_AGAIN_AFTER_S
            is_usable = shelf.states == states or (is_recent and not needs_latest)
        else:
            is_usable = False
        if not (shelf and is_usable):
            read_at, told = now(), len(self._warnings.texts)
            shelf = self._shelf = _Shelf(wearer, self.recordings(wearer), states, read_at, self._warnings.texts[told:])
        if not shelf.recordings:
            return None
        if not (self._history and self._history.shelf is shelf and self._history.notes == notes):
            told = len(self._warnings.texts)
            self._history = _History(shelf, notes, *diaries_of(shelf.recordings, lambda _: notes))
            shelf.warnings += self._warnings.texts[told:]
        return self._history

    def _day(self, wearer: str, query: Query) -> Page:
        day = today() if query.today else query.day
        if (history := self._history_of(wearer, needs_latest=day is None or day >= today())) is None:
            return self._nothing_yet(wearer, day or today())
        dates = [each.first_day for each in history.days]
        day = day or max((each for each in dates if each <= today()), default=dates[-1])
        if day in dates:
            beats_url = f"api/beats?wearer={wearer}&date={day}"
            period = history.days[dates.index(day)]
            sections = [*day_sections(history.diary, period, history.hours, self._settings.alerts, beats_url)]
        else:
            sections = [
                Section("No beats", ["Nothing was recorded on this day."], is_narrow=True),
                marker_section(history.diary.markers, day),
            ]
        earlier, later = (
            max((each for each in dates if each < day), default=None),
            min((each for each in dates if each > day), default=None),
        )
        used = [
            *(each.text for each in causes_in(history.diary.answers)),
            *(printable(each.text) for each in reversed(history.diary.markers)),
        ]
        return Page(
            spelled(day),
            sections,
            _subtitle(history, day, "today" if day == today() else ""),
            day=day,
            earlier=f"day?date={earlier}" if earlier else None,
            later=f"day?date={later}" if later else None,
            suggestions=list(dict.fromkeys(used))[:MOST_SUGGESTIONS],
        )

    def _weeks(self, wearer: str, query: Query) -> Page:
        is_few = self._shelf is None or len(self._shelf.recordings) <= FEW_RECORDINGS
        if (history := self._history_of(wearer, needs_latest=is_few)) is None:
            return self._nothing_yet(wearer, None)
        began, ended = history.days[0].first_day, history.days[-1].first_day
        last = min(max(query.day, began), ended) if query.day and query.days else ended
        first = last - timedelta(days=query.days - 1) if query.days else began
        days = [each for each in history.days if first <= each.first_day <= last]
        sections = (
            [
                *history_sections(history.diary, days, history.hours, len(days)),
                Section("How to read this", notes=METHOD),
            ]
            if days
            else [Section("No beats", ["Nothing was recorded on these days."])]
        )
        length = timedelta(days=query.days)
        return Page(
            _period_in_words(max(first, began), last),
            sections,
            _subtitle(history, last, f"{counted(len(days), 'day')} with beats"),
            earlier=f"weeks?days={query.days}&date={last - length}" if first > began else None,
            later=f"weeks?days={query.days}&date={last + length}" if last < ended else None,
            choices=[Link(text, f"weeks?days={each}", each == query.days) for text, each in RANGES.items()],
            suggestions=[each.text for each in causes_in(history.diary.answers)[:MOST_SUGGESTIONS]],
        )

    def _beats(self, wearer: str, day: date) -> Beats:
        from monitor.study.history.joining import joined

        history = self._history_of(wearer, needs_latest=day >= today())
        if not (parts := self.parts_on(day, history.shelf.recordings) if history else []):
            raise InputError("Nothing was recorded on this day.")
        recording, readings = joined(day, parts, ())
        return beats_of(readings, recording.timeline)

    def _nothing_yet(self, wearer: str, day: date | None) -> Page:
        words = [
            "Your days appear here as soon as a running monitor has recorded some beats.",
            "After five days you will see your usual day, and after seven your normal range.",
            f"Recordings are kept in {printable(str(self._folder))}, where you can also put the files of other apps.",
        ]
        markers = self.notes(wearer).markers
        shown = [marker_section(markers, day)] if day and any(each.time.date() == day for each in markers) else []
        return Page("Nothing recorded yet", [Section("How to begin", words), *shown], wearer, day=day)


def _period_in_words(first: date, last: date) -> str:
    if first == last:
        return spelled(last)
    return f"{first.day} {first:{'%b' if first.year == last.year else '%b %Y'}} to {last.day} {last:%b %Y}"


def _subtitle(history: _History, last: date, words: str) -> str:
    as_of = f"as of {history.shelf.read_at:%H:%M}" if last >= today() else ""
    return " · ".join(filter(None, [history.diary.wearer, words, as_of]))


def _checked(change: Change) -> Change:
    """Return an edit with its texts as a live marker's would be, or raise InputError if it lies in the future."""
    if marker := change.new_marker:
        checked_past(marker.time)
        change = replace(
            change, new_marker=replace(marker, text=printable(marker.text.strip())[:LONGEST_MARKER] or "marker")
        )
    if answer := change.new_answer:
        change = replace(change, new_answer=replace(answer, text=printable(answer.text.strip())[:LONGEST_MARKER]))
    return change
