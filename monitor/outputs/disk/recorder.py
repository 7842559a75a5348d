"""Writes each wearer's events to a recording as they happen, and begins another on each local day."""

import asyncio
import logging
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from monitor.formats.checks.series import iso_time
from monitor.formats.recording.rows import RowWriter
from monitor.session.events import Battery, Beats, Clock, Event, FakeIntervals, Flush, Hold, Label, Marker, Outage, now
from monitor.session.lead_in import LeadIn
from monitor.session.output import Output
from monitor.session.wearer import Wearer
from monitor.storage import private
from monitor.storage.recordings import Recordings

SYNC_EVERY_S = 3.0
MOST_SYNCED_SINGLY = 32
MOST_UNWRITTEN_BYTES = 4 << 20  # Some fifteen hours of beats wait in memory for a full disk to clear.
log = logging.getLogger(__name__)


class _File:
    def __init__(self, wearer: Wearer) -> None:
        self.rows = RowWriter()
        self.unwritten = bytearray(self.rows.opening(wearer.settings, wearer.monitor.baseline, wearer.monitor.habits))
        self.path: Path | None = None
        self.day: date | None = None  # Of the first thing worth keeping, so a strap that never comes leaves no file.
        self.failing = self.abandoned = False


class Recorder(Output):
    def __init__(self, data_dir: Path) -> None:
        self._recordings = Recordings(data_dir)
        self._files: dict[str, _File] = {}
        self._lead_ins: dict[str, LeadIn] = {}
        self._unsynced: set[Path] = set()

    def on_join(self, wearer: Wearer) -> None:
        self._files[wearer.name], self._lead_ins[wearer.name] = _File(wearer), LeadIn(wearer.settings.engine.window_s)

    def turn_of_day(self, wearer: Wearer, event: Event) -> Iterator[Event]:
        """Yield the events that end one recording and open the next, if this event belongs to another day.

        Each must have been handled before the next is asked for. A recording that waits for the disk goes on.
        """
        file = self._files[wearer.name]
        if not (file.day and event.at) or event.at.date() == file.day or file.failing or not _is_worth_keeping(event):
            return
        yield Flush()
        time_of_day = iso_time(wearer.time_at(wearer.received_s))
        file = self._files[wearer.name] = _File(wearer)
        yield wearer.resumption(self._lead_ins[wearer.name].values_ms())
        file.unwritten += b"".join(map(file.rows.rows_for, _notes_on(wearer)))
        yield Clock(time_of_day and time_of_day.astimezone(event.at.tzinfo))  # The clocks may have changed.

    def on_event(self, wearer: Wearer, event: Event) -> None:
        """Append the event once there is something to keep, in a new recording if the file has gone."""
        self._lead_ins[wearer.name].take(event)
        try:
            self._record(wearer.name, event)
        except FileNotFoundError:
            log.warning(
                "%s: %s was moved or deleted, so a new recording begins", wearer.name, self._files[wearer.name].path
            )
            file = self._files[wearer.name] = _File(wearer)
            file.unwritten += b"".join(map(file.rows.rows_for, _state_of(wearer)))
            self._record(wearer.name, event)

    def on_leave(self, wearer: Wearer) -> None:
        """Log how many lines are lost, if the disk is still failing."""
        file = self._files.pop(wearer.name)
        del self._lead_ins[wearer.name]
        if file.failing:
            log.error("%s: the last %d lines of the recording are lost", wearer.name, file.unwritten.count(b"\n"))

    async def run(self) -> None:
        """Sync the recordings to disk every `SYNC_EVERY_S`."""
        while True:
            await asyncio.sleep(SYNC_EVERY_S)
            await self.close()

    async def close(self) -> None:
        """Sync, from a thread, the files that were written since the last sync."""
        unsynced, self._unsynced = self._unsynced, set()
        if unsynced:
            await asyncio.to_thread(_sync, unsynced)

    def _record(self, name: str, event: Event) -> None:
        file = self._files[name]
        if not file.abandoned:
            file.unwritten += file.rows.rows_for(event)
        if file.day is None and _is_worth_keeping(event):
            file.day = (event.at or now()).date()
        if file.day and file.unwritten:
            self._write(name, file)

    def _write(self, name: str, file: _File) -> None:
        try:
            if file.path is None:
                file.path = self._recordings.create(name)
                log.info("%s: recording to %s", name, file.path)
            while file.unwritten:
                del file.unwritten[: private.append(file.path, file.unwritten)]
        except OSError as error:
            if isinstance(error, FileNotFoundError) and file.path and not file.failing:
                raise
            if not file.failing:
                log.error("%s: cannot record (%s); monitoring goes on, and beats wait in memory", name, error.strerror)
            if len(file.unwritten) > MOST_UNWRITTEN_BYTES and not file.abandoned:
                log.error("%s: too many beats are waiting for the disk, so this recording ends here", name)
                file.abandoned = True
            file.failing = True
            return
        if file.failing:
            log.info("%s: the beats that were waiting are now recorded", name)
        file.failing = False
        self._unsynced.add(file.path)


def _is_worth_keeping(event: Event) -> bool:
    return isinstance(event, Beats | Marker) or (isinstance(event, Outage) and bool(event.hr_bpm))


def _state_of(wearer: Wearer) -> Iterator[Event]:
    """The events that bring a replay to where this wearer is now, but for the windows and the score."""
    yield Clock(iso_time(wearer.time_at(wearer.received_s)))
    yield from (Hold(wearer.held), FakeIntervals(wearer.fake_intervals), *_notes_on(wearer))


def _notes_on(wearer: Wearer) -> Iterator[Event]:
    yield Label(wearer.label)
    if wearer.battery_pct is not None:
        yield Battery(wearer.battery_pct)


def _sync(paths: set[Path]) -> None:
    if len(paths) > MOST_SYNCED_SINGLY and private.sync_file_system(next(iter(paths)).parent):
        return
    for path in paths:
        try:
            private.sync(path)
        except OSError as error:
            log.warning("cannot sync %s: %s", path, error.strerror)
