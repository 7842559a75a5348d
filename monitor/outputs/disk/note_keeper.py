"""Keeps the markers that a recording cannot: those for an earlier time, and those that no beat may follow."""

import logging
from datetime import datetime

from monitor.core.errors import InputError, RunError
from monitor.session.events import Event, Marker
from monitor.session.output import Output
from monitor.session.wearer import Wearer
from monitor.storage.notes import Change, Notebooks, TimedMarker

LONGEST_WAIT_S = 0.1  # For another writer, since beats wait meanwhile.
log = logging.getLogger(__name__)


class NoteKeeper(Output):
    """Adds each such marker to the wearer's notes, before any command for it is answered."""

    def __init__(self, notebooks: Notebooks, *, is_recorded: bool) -> None:
        self._notebooks, self._is_recorded = notebooks, is_recorded
        self._problem: str | None = None  # With the last marker.

    def on_event(self, wearer: Wearer, event: Event) -> None:
        if not isinstance(event, Marker):
            return
        self._problem = None
        if event.time:
            old = TimedMarker(*event.replaces) if event.replaces else None
            self._save(wearer.name, Change(old, TimedMarker(event.time, event.text)))
        elif event.at and self._is_recorded and not _has_beats_today(wearer, event.at):
            marker = TimedMarker(event.at, event.text)  # The history leaves out a recording without beats.
            self._save(wearer.name, Change(marker, marker))

    def save_now(self, wearer: Wearer, event: Event) -> str | None:
        return self._problem if isinstance(event, Marker) else None

    def _save(self, name: str, change: Change) -> None:
        try:
            self._notebooks.change(name, change, LONGEST_WAIT_S)
        except (InputError, RunError) as error:
            self._problem = f"it is not saved: {error}"
            log.warning("%s: a marker was set, but %s", name, self._problem)


def _has_beats_today(wearer: Wearer, at: datetime) -> bool:
    return bool(wearer.timeline) and (not wearer.outage or wearer.timeline.at(wearer.received_s).date() == at.date())
