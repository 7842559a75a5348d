"""Writes each wearer's events to a recording as they happen."""

import asyncio
import logging
from collections.abc import Iterator
from pathlib import Path

from monitor.formats.checks.series import iso_time
from monitor.formats.recording import RowWriter
from monitor.session.events import Battery, Beats, Clock, Event, FakeIntervals, Hold, Label, Marker, Outage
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
        self.wanted = False  # Not until there is something to keep, so a strap that never comes leaves no file.
        self.failing = self.abandoned = False


class Recorder(Output):
    def __init__(self, data_dir: Path) -> None:
        self._recordings = Recordings(data_dir)
        self._files: dict[str, _File] = {}
        self._unsynced: set[Path] = set()

    def on_join(self, wearer: Wearer) -> None:
        self._files[wearer.name] = _File(wearer)

    def on_event(self, wearer: Wearer, event: Event) -> None:
        """Append the event once there is something to keep, in a new recording if the file has gone."""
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
        file.wanted = (
            file.wanted or isinstance(event, Beats | Marker) or (isinstance(event, Outage) and bool(event.hr_bpm))
        )
        if file.wanted and file.unwritten:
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


def _state_of(wearer: Wearer) -> Iterator[Event]:
    """The events that bring a replay to where this wearer is now."""
    yield Clock(iso_time(wearer.time_at(wearer.received_s)))
    yield from (Hold(wearer.held), Label(wearer.label), FakeIntervals(wearer.fake_intervals))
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
