"""Writes each wearer's events to a recording as they happen, and begins another on each local day."""

import asyncio
import contextlib
import logging
import time
from dataclasses import replace
from datetime import date
from pathlib import Path

from monitor.formats.recording.rows import RowWriter
from monitor.session.clock import TRUSTED_AFTER_S, now, steady_s
from monitor.session.events import Beats, Clock, ClockMoved, Event, Feed, Flush, Marker, Outage
from monitor.session.output import Output
from monitor.session.wearer import Wearer
from monitor.storage import private
from monitor.storage.recordings import Recordings

SYNC_EVERY_S = 3.0
MOST_SYNCED_SINGLY = 32
MOST_UNWRITTEN_BYTES = 4 << 20  # Some fifteen hours of beats wait in memory for a full disk to clear.
# A new recording costs some milliseconds. With many wearers, they take turns over the first minutes of the day.
TURNS_TAKE_S, TURNS_EVERY_S = 0.02, 0.25
log = logging.getLogger(__name__)


class _File:
    """A recording that is being written."""

    def __init__(self) -> None:
        self.rows, self.unwritten = RowWriter(), bytearray()
        self.path: Path | None = None
        self.day: date | None = None  # Of the first thing worth keeping, so a strap that never comes leaves no file.
        self.beats, self.ended_s = 0, 0.0
        self.failing = self.abandoned = False


class Recorder(Output):
    """Keeps a recording for each wearer, which replays to the very readings that they had."""

    def __init__(self, data_dir: Path, feed: Feed) -> None:
        self._recordings, self._feed = Recordings(data_dir), feed
        self._files: dict[str, _File] = {}
        self._ended: dict[str, list[_File]] = {}  # Those that a correction of the clock can reach, latest last.
        self._unsynced: set[Path] = set()
        self._turns_since_s = self._turns_took_s = 0.0

    def on_join(self, wearer: Wearer) -> None:
        self._files[wearer.name] = file = _File()
        file.unwritten += file.rows.opening(wearer.settings, wearer.snapshot())

    def on_event(self, wearer: Wearer, event: Event) -> None:
        """Append the event once there is something to keep, in a new recording on a new day or if the file has gone."""
        name = wearer.name
        if name not in self._files:  # The event comes from `_begin_anew`, and is already in the new file's opening.
            return
        if isinstance(event, Marker) and event.time:  # The notes keep it.
            return
        if self._is_due_to_turn(wearer, event):
            began_s = time.monotonic()
            self._begin_anew(wearer)
            self._turns_took_s += time.monotonic() - began_s
        file = self._files[name]
        if isinstance(event, ClockMoved):
            self.on_clock_moved(name, replace(event, beats=event.beats - file.beats))
        try:
            self._record(name, event)
        except FileNotFoundError:
            log.warning("%s: %s was moved or deleted, so a new recording begins", name, file.path)
            self._begin_anew(wearer)
            self._record(name, event)

    def on_clock_moved(self, name: str, event: ClockMoved) -> None:
        """Add a row to each recording that has ended, and that holds some of the beats that move."""
        beats = event.beats
        for file in reversed(self._ended.get(name, ())):
            if beats > 0 and file.path:
                with contextlib.suppress(OSError):
                    private.append(file.path, file.rows.rows_for(ClockMoved(event.seconds, min(beats, file.beats))))
                    self._unsynced.add(file.path)
            beats -= file.beats

    def on_leave(self, wearer: Wearer) -> None:
        """Log how many lines are lost, if the disk is still failing."""
        if (file := self._end(wearer.name)).failing:
            log.error("%s: the last %d lines of the recording are lost", wearer.name, file.unwritten.count(b"\n"))
        file.unwritten.clear()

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

    def _is_due_to_turn(self, wearer: Wearer, event: Event) -> bool:
        """Whether the event begins a new day's recording. One that waits for the disk or the engine goes on."""
        file = self._files[wearer.name]
        if not (file.day and event.at) or event.at.date() == file.day or not _is_worth_keeping(event):
            return False
        if time.monotonic() - self._turns_since_s > TURNS_EVERY_S:
            self._turns_since_s, self._turns_took_s = time.monotonic(), 0.0
        return self._turns_took_s < TURNS_TAKE_S and not (file.failing or wearer.waits_for_engine)

    def _begin_anew(self, wearer: Wearer) -> None:
        """Open a recording with a snapshot. The live wearer goes on from it too, so that a replay is exact."""
        self._end(wearer.name)
        self._feed(wearer.name, Flush())
        snapshot, file = wearer.snapshot(), _File()
        if snapshot.resume and not wearer.waits_for_engine:
            self._feed(wearer.name, snapshot.resume)
            self._feed(wearer.name, Clock(snapshot.time))
        file.unwritten += file.rows.opening(wearer.settings, snapshot)
        self._files[wearer.name] = file

    def _end(self, name: str) -> _File:
        if (file := self._files.pop(name)).beats:
            file.ended_s, oldest_s = steady_s(), steady_s() - TRUSTED_AFTER_S
            self._ended[name] = [*(each for each in self._ended.pop(name, ()) if each.ended_s > oldest_s), file]
            while self._ended[longest_gone := next(iter(self._ended))][-1].ended_s < oldest_s:
                del self._ended[longest_gone]
        return file

    def _record(self, name: str, event: Event) -> None:
        file = self._files[name]
        if not file.abandoned:
            file.unwritten += file.rows.rows_for(event)
        if file.day is None and _is_worth_keeping(event):
            file.day = (event.at or now()).date()
        if file.day and file.unwritten:
            self._write(name, file)
        file.beats += len(event.rr_ms) if isinstance(event, Beats) else 0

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


def _sync(paths: set[Path]) -> None:
    if len(paths) > MOST_SYNCED_SINGLY and private.sync_file_system(next(iter(paths)).parent):
        return
    for path in paths:
        try:
            private.sync(path)
        except OSError as error:
            log.warning("cannot sync %s: %s", path, error.strerror)
