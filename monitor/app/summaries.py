"""The summary of each recording: from the cache, or else from the recording."""

import logging
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from monitor.app.waiting import waiting, warm_kernels
from monitor.core.errors import InputError
from monitor.core.settings import Settings
from monitor.core.text import counted
from monitor.storage.config import data_dir, load_settings
from monitor.storage.recordings import Recordings, named_time
from monitor.study.history.cache import Entry, Summaries, state_of
from monitor.study.history.summary import Summary

log = logging.getLogger(__name__)


class Summarised(NamedTuple):
    wearer: str
    path: Path
    summary: Summary


def summaries(config: Path | None, options: dict[str, Any]) -> list[Summarised]:
    """Those of the recordings that can be used, oldest first. Each of the others gets a warning."""

    @cache
    def settings_under(recorded: bytes) -> Settings:
        return load_settings(config, msgspec.json.decode(recorded), **options)

    def settings_for(recorded: dict[str, Any]) -> Settings:
        return settings_under(msgspec.json.encode(recorded))

    recordings = Recordings(data_dir(settings_for({})))
    found, kept = recordings.find(settings_for({}).wearer), Summaries(recordings.folder)
    log.info("recordings in %s: %d", recordings.folder, len(found))
    kept.keep_only([path for _, path in recordings.find(None)])
    entries = {path: entry for _, path in found if (entry := kept.load(path)) and _holds(entry, settings_for)}
    if missing := [path for _, path in found if path not in entries]:
        warm_kernels()
        with waiting(f"Summarising {counted(len(missing), 'recording')}, which is done once for each.") as progress:
            for done, path in enumerate(missing):
                progress(done / len(missing))
                entries[path] = _new_entry(path, settings_for, kept)
    for _, path in found:
        if isinstance(outcome := entries[path].summary, str):
            log.warning("%s: %s; it is left out", path, outcome)
        elif outcome.warnings:
            log.warning("%s: %s", path, outcome.warnings[0])
    return [Summarised(name, path, each) for name, path in found if isinstance(each := entries[path].summary, Summary)]


def _scoring(settings: Settings) -> bytes:
    return msgspec.json.encode((settings.engine, settings.alerts))


def _holds(entry: Entry, settings_for: Callable[[dict[str, Any]], Settings]) -> bool:
    try:
        return entry.scored_with == _scoring(settings_for(entry.recorded))
    except InputError:
        return False


def _new_entry(path: Path, settings_for: Callable[[dict[str, Any]], Settings], kept: Summaries) -> Entry:
    from monitor.formats import read_intervals  # With every summary cached, neither readers nor engine are loaded.
    from monitor.study.history.summarising import summarised

    state = 0, 0, ""
    recorded: dict[str, Any] = {}
    try:
        state = state_of(path)
        if not (path.is_file() and os.access(path, os.R_OK)):
            return Entry(state, "it is no file that can be read")
        intervals = read_intervals(path)
        recorded = getattr(intervals, "settings", {})
        settings = settings_for(recorded)
        entry = Entry(state, summarised(intervals, settings, named_time(path)), recorded, _scoring(settings))
    except InputError as error:
        entry = Entry(state, str(error).removeprefix(f"{path}: "), {}, _scoring(settings_for({})))
        if recorded:  # It may be the settings that are at fault, so it is tried again next time.
            return entry
    except Exception as error:  # Whatever is wrong with one recording, years of others must still open.
        return Entry(state, getattr(error, "strerror", None) or f"it cannot be summarised ({error!r})")
    kept.save(path, entry)
    return entry
