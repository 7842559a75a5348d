"""The summary of each recording: from the cache, or else from the recording."""

import contextlib
import logging
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import cache
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from monitor.app.waiting import waiting
from monitor.core.errors import InputError
from monitor.core.settings import Settings
from monitor.core.text import counted
from monitor.storage.config import data_dir, load_settings
from monitor.storage.recordings import Recordings, named_time
from monitor.study.history.cache import Entry, Summaries, has_only_grown, is_current, sample_of, state_of
from monitor.study.history.summary import Bookmark, Summary

BYTES_A_WORKER = 10_000_000
log = logging.getLogger(__name__)


class Summarised(NamedTuple):
    wearer: str
    path: Path
    days: list[Summary]


class Scoring(NamedTuple):
    """Where the settings come from that recordings are scored with."""

    config: Path | None
    options: dict[str, Any]

    def settings_for(self, recorded: dict[str, Any]) -> Settings:
        """The settings for a recording that has these of its own."""
        return load_settings(self.config, recorded, **self.options)


def summaries(scoring: Scoring, is_wanted: Callable[[Path], bool] = lambda _: True) -> list[Summarised]:
    """Those of the recordings that can be used, oldest first. Each of the others gets a warning."""

    @cache
    def scored_with(recorded: bytes) -> bytes | None:
        with contextlib.suppress(InputError):
            return _scoring(scoring.settings_for(msgspec.json.decode(recorded)))
        return None

    settings = scoring.settings_for({})
    recordings = Recordings(data_dir(settings))
    found = [(name, path) for name, path in recordings.find(settings.wearer) if is_wanted(path)]
    log.info("recordings in %s: %d", recordings.folder, len(found))
    kept = Summaries(recordings.folder)
    kept.keep_only([path for _, path in recordings.find(None)])
    loaded = ((path, kept.load(path)) for _, path in found)
    entries = {
        path: each
        for path, each in loaded
        if each and each.scored_with == scored_with(msgspec.json.encode(each.recorded))
    }
    if missing := [path for _, path in found if not (path in entries and is_current(entries[path], path))]:
        from monitor.app.compiling import warm_kernels  # Summaries that are cached need no engine.

        warm_kernels()
        with waiting(f"Summarising {counted(len(missing), 'recording')}, which is done once for each.") as progress:
            for done, (path, entry) in enumerate(_new_entries(missing, entries, scoring), 1):
                entries[path] = entry
                if entry.scored_with:
                    kept.save(path, entry)
                progress(done / len(missing))
    for _, path in found:
        if isinstance(outcome := entries[path].days, str):
            log.warning("%s: %s; it is left out", path, outcome)
        elif warning := next((each.warnings[0] for each in outcome if each.warnings), None):
            log.warning("%s: %s", path, warning)
    return [Summarised(name, path, days) for name, path in found if isinstance(days := entries[path].days, list)]


def _scoring(settings: Settings) -> bytes:
    return msgspec.json.encode((settings.engine, settings.alerts))


def _new_entries(paths: Sequence[Path], old: dict[Path, Entry], scoring: Scoring) -> Iterator[tuple[Path, Entry]]:
    """On all cores, if there is enough to do to make up for starting the engine on each."""
    left, size_bytes = {path: old.get(path) for path in paths}, 0
    for path in paths:
        with contextlib.suppress(OSError):
            size_bytes += path.stat().st_size
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if (workers := min(cores, len(paths), size_bytes // BYTES_A_WORKER)) > 1:
        with contextlib.suppress(BrokenExecutor, OSError):  # What the workers could not do is done here.
            pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _ignore_interrupts)
            try:
                for path, entry in zip(paths, pool.map(_new_entry, paths, left.values(), repeat(scoring)), strict=True):
                    del left[path]
                    yield path, entry
            finally:
                pool.shutdown(cancel_futures=True)
    yield from ((path, _new_entry(path, entry, scoring)) for path, entry in left.items())


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _new_entry(path: Path, old: Entry | None, scoring: Scoring) -> Entry:
    """One that is not `scored_with` anything is not kept, and so is tried again next time."""
    from monitor.study.history.days import days_of  # With every summary cached, neither readers nor engine are loaded.
    from monitor.study.history.summarising import summarised

    state, days, bookmark = (0, 0, ""), [], Bookmark()
    recorded: dict[str, Any] = {}

    def settings_for(own: dict[str, Any]) -> Settings:
        recorded.update(own)
        return scoring.settings_for(own)

    try:
        state = state_of(path)
        if not (path.is_file() and os.access(path, os.R_OK)):
            return Entry(state, "it is no file that can be read")
        if old and isinstance(old.days, list) and has_only_grown(old, path):
            days, bookmark = old.days[:-1], old.days[-1].bookmark
        days += [summarised(day, named_time(path)) for day in days_of(path, settings_for, bookmark)]
        return Entry(state, days, recorded, _scoring(settings_for(recorded)), sample_of(path, state[0]))
    except InputError as error:  # If the recording has settings, it may be those that are at fault.
        return Entry(state, str(error).removeprefix(f"{path}: "), {}, b"" if recorded else _scoring(settings_for({})))
    except Exception as error:  # Whatever is wrong with one recording, years of others must still open.
        return Entry(state, getattr(error, "strerror", None) or f"it cannot be summarised ({error!r})")
