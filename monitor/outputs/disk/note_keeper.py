"""Keeps the markers that are set for an earlier time, whose recording may long be closed."""

from monitor.core.errors import InputError, RunError
from monitor.session.events import Event, Marker
from monitor.session.output import Output
from monitor.session.wearer import Wearer
from monitor.storage.notes import Change, Notebooks, TimedMarker


class NoteKeeper(Output):
    """Adds each such marker to the wearer's notes before its command is answered."""

    def __init__(self, notebooks: Notebooks) -> None:
        self._notebooks = notebooks

    def save_now(self, wearer: Wearer, event: Event) -> str | None:
        if isinstance(event, Marker) and event.time:
            try:
                self._notebooks.change(wearer.name, Change(new_marker=TimedMarker(event.time, event.text)))
            except (InputError, RunError) as error:
                return f"it is not saved: {error}"
        return None
