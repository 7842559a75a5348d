"""Recordings and files of other apps, each with its wearer and its summaries, which are cached."""

import contextlib
import logging
import multiprocessing
import os
import signal
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from functools import cache
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from monitor.app.other_users import advice_on_others, locked_out_of
from monitor.app.waiting import waiting
from monitor.core.errors import InputError
from monitor.core.settings import Settings
from monitor.core.text import counted, printable
from monitor.storage.config import data_dir, load_settings
from monitor.storage.notes import NO_NOTES, Notebooks, Notes
from monitor.storage.recordings import CORRECTIONS_SUFFIX, Recordings, files_in, files_of, named_wearer, wearer_in
from monitor.study.history.cache import Cache, Entry, has_only_grown, is_current, local_zone, sample_of, state_of
from monitor.study.history.copies import copied_beats, may_share_beats
from monitor.study.history.diary import Diary
from monitor.study.history.summary import Summary

BYTES_A_WORKER = 10_000_000
MOST_WORKERS = 61  # Windows can wait for no more.
log = logging.getLogger(__name__)


class Recording(NamedTuple):
    """A recording that can be used, with the summary of each of its parts."""

    wearer: str
    path: Path
    parts: list[Summary]


class Scoring(NamedTuple):
    """Where the settings come from that recordings are scored with."""

    config: Path | None
    options: dict[str, Any]

    def settings_for(self, recorded: dict[str, Any]) -> Settings:
        """Return the settings for a recording that has these of its own."""
        return load_settings(self.config, recorded, **self.options)


class _Job(NamedTuple):
    """A recording to summarise."""

    path: Path
    old: Entry | None = None
    earlier: tuple[tuple[Path, bytes], ...] = ()  # The parts of other recordings that it may copy,
    overlaps: tuple[str, ...] = ()  # and their names and states.


def load_recordings(
    scoring: Scoring, is_wanted: Callable[[Path], bool] = lambda _: True, given: Sequence[Path] = ()
) -> list[Recording]:
    """Return the recordings that can be used, oldest first. Each of the others gets a warning.

    Files and folders that are `given` take the place of the recordings folder.
    """

    @cache
    def scored_with(recorded: bytes) -> bytes | None:
        with contextlib.suppress(InputError):
            return _scoring(scoring.settings_for(msgspec.json.decode(recorded)))
        return None

    settings = scoring.settings_for({})
    recordings = Recordings(data_dir(settings))
    try:
        stored, kept = recordings.files(), Cache(recordings.folder)
    except PermissionError:
        raise InputError(locked_out_of(data_dir(settings))) from None
    kept.keep_only(stored)
    profiles = data_dir(settings).glob("profiles/*.json")  # Importing `Profiles` would load the engine.
    known = {*filter(None, map(named_wearer, stored)), *(path.stem for path in profiles)}
    if given:
        found = _with_wearers(_files_named_by(given), known, settings.wearer, is_given=True)
    else:
        wanted = {path: path.relative_to(recordings.folder) for path in stored if is_wanted(path)}
        found = _with_wearers(wanted, known, settings.wearer, is_given=False)
        log.info("recordings in %s: %d", recordings.folder, len(found))
        if not stored and (advice := advice_on_others(data_dir(settings))):
            log.info("%s", advice)
    loaded = ((path, kept.load(path)) for _, path in found)
    entries = {
        path: each
        for path, each in loaded
        if each and each.scored_with == scored_with(msgspec.json.encode(each.recorded))
    }
    outdated = (path for _, path in found if not (path in entries and is_current(entries[path], path)))
    entries |= _summarised([_Job(path, entries.get(path)) for path in outdated], scoring, kept)
    entries |= _summarised(list(_jobs_for_copies(found, entries)), scoring, kept)
    for _, path in found:
        if named_wearer(path) and Path(f"{path}{CORRECTIONS_SUFFIX}").exists():  # Other files say so themselves.
            log.warning("%s: its corrections are not applied to days, only where the file is named", path)
        if isinstance(outcome := entries[path].parts, str):
            log.warning("%s: %s; it is left out", path, _with_cure(outcome))
        elif warning := next((each.warnings[0] for each in outcome if each.warnings), None):
            log.warning("%s: %s", path, warning)
    usable = [Recording(name, path, parts) for name, path in found if isinstance(parts := entries[path].parts, list)]
    return sorted(usable, key=lambda each: (each.parts[0].extent_s[0], len(each.path.name)))


def notes_of(wearer: str, settings: Settings) -> Notes:
    """Return a wearer's notes. Any that cannot be used are reported, and left out."""
    try:
        return Notebooks(data_dir(settings)).load(wearer)
    except InputError as error:
        log.warning("%s", error)
        return NO_NOTES


def diaries_of(found: Sequence[Recording], notes_for: Callable[[str], Notes]) -> list[Diary]:
    """Return a diary for each wearer, in the order of their names, and warn of recordings that overlap."""
    by_wearer: dict[str, list[Summary]] = defaultdict(list)
    for each in found:
        by_wearer[each.wearer].extend(each.parts)
    diaries = []
    for wearer, parts in sorted(by_wearer.items()):
        diaries.append(diary := Diary.of(printable(wearer), parts, notes_for(wearer)))
        if any(each.copied_bytes for each in parts):
            log.warning("%s: recordings overlap with the same beats, which count once", wearer)
        if minutes := diary.overfull_minutes:
            advice = "all of them count, but a clock was wrong or two people share the name"
            log.warning("%s: different beats claim the same %s; %s", wearer, counted(minutes, "minute"), advice)
    return diaries


def _files_named_by(given: Sequence[Path]) -> dict[Path, Path]:
    """Return each file once, with the end of its path that may name its wearer."""
    files: dict[Path, tuple[Path, Path]] = {}
    for each in given:
        if not each.exists():
            raise InputError(f"{each}: there is no such file or folder")
        if not (paths := files_in(each) if each.is_dir() else files_of(each)[:1]):
            log.warning("%s: the folder holds no files", each)
        folder = each if each.is_dir() else each.parent
        files |= {path.resolve(): (path, folder.resolve().name / path.relative_to(folder)) for path in paths}
    return dict(files.values())


def _with_wearers(
    files: dict[Path, Path], known: set[str], chosen: str | None, *, is_given: bool
) -> list[tuple[str, Path]]:
    """Return the chosen wearer's files, or everyone's, and say whose those of other apps are taken to be."""
    only = next(iter(known), chosen or "default") if len(known) < 2 else None
    # In the recordings folder `--wearer` only picks, or one file would count for each wearer in turn.
    otherwise, names = chosen if is_given and chosen else only, {*known, *filter(None, [chosen])}
    found, taken = list[tuple[str, Path]](), Counter[str]()
    for path, ending in files.items():
        name = named_wearer(path) or wearer_in(ending, names) or otherwise
        if name is None:
            cure = "choose with --wearer" if is_given else "move it into a subfolder with its wearer's name"
            log.warning("%s: it may belong to %s; %s; it is left out", path, " or ".join(sorted(known)), cure)
            continue
        taken[name] += not named_wearer(path)
        if chosen in (None, name):
            found.append((name, path))
        elif is_given:
            log.warning("%s: its name says that it is %s's; rename it or drop --wearer; it is left out", path, name)
    for name, count in (+taken).items():
        log.info("taking %s of other apps to be %s's", counted(count, "file"), name)
    return found


def _with_cure(problem: str) -> str:
    """A reader's advice may name an option that `history` does not have."""
    needs_option = any(each in problem for each in ("--column", "--unit", "--sample-rate"))
    return f"{problem} (give that to `stress-monitor convert`, and use its output)" if needs_option else problem


def _scoring(settings: Settings) -> bytes:
    return msgspec.json.encode((settings.engine, settings.alerts))


def _jobs_for_copies(found: Sequence[tuple[str, Path]], entries: dict[Path, Entry]) -> Iterator[_Job]:
    """Yield the recordings that were last summarised beside other overlapping ones than they have now."""
    usable = [(name, path, parts) for name, path in found if isinstance(parts := entries[path].parts, list)]
    usable.sort(key=lambda each: (each[2][0].extent_s[0], -each[2][-1].extent_s[1]))
    still_open: dict[str, list[tuple[Path, Summary]]] = {}
    for name, path, parts in usable:
        begins_s = min(each.extent_s[0] for each in parts)
        before = [each for each in still_open.get(name, ()) if each[1].extent_s[1] > begins_s]
        earlier = [each for each in before if any(may_share_beats(each[1].extent_s, own.extent_s) for own in parts)]
        overlaps = tuple(f"{other.name} {entries[other].state[:2]} {each.extent_s}" for other, each in earlier)
        if overlaps != entries[path].overlaps:
            yield _Job(path, None, tuple((other, each.bookmark) for other, each in earlier), overlaps)
        still_open[name] = [*before, *((path, each) for each in parts)]


def _summarised(jobs: Sequence[_Job], scoring: Scoring, kept: Cache) -> dict[Path, Entry]:
    entries: dict[Path, Entry] = {}
    if jobs:
        from monitor.app.compiling import warm_kernels  # Summaries that are cached need no engine.

        warm_kernels()
        with waiting(f"Summarising {counted(len(jobs), 'recording')}, which is done once for each.") as progress:
            for path, entry in _new_entries(jobs, scoring):
                entries[path] = entry
                if entry.scored_with:  # Any other is tried again next time.
                    kept.save(path, entry)
                progress(len(entries) / len(jobs))
    return entries


def _new_entries(jobs: Sequence[_Job], scoring: Scoring) -> Iterator[tuple[Path, Entry]]:
    """Use all cores, if there is enough to do to make up for starting the engine on each."""
    left, size_bytes = {each.path: each for each in jobs}, 0
    for path in left:
        with contextlib.suppress(OSError):
            size_bytes += path.stat().st_size
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if (workers := min(cores, MOST_WORKERS, len(jobs), size_bytes // BYTES_A_WORKER)) > 1:
        with contextlib.suppress(BrokenExecutor, OSError):  # What the workers could not do is done here.
            pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _ignore_interrupts)
            try:
                for job, entry in zip(jobs, pool.map(_new_entry, jobs, repeat(scoring)), strict=True):
                    del left[job.path]
                    yield job.path, entry
            finally:
                pool.shutdown(cancel_futures=True)
    yield from ((path, _new_entry(job, scoring)) for path, job in left.items())


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _new_entry(job: _Job, scoring: Scoring) -> Entry:
    from monitor.study.history.parts import intervals_at, parts_of  # They load the readers and the engine.

    path, old, state, parts, bookmark, zone = job.path, job.old, (0, 0, ""), [], b"", ""
    recorded: dict[str, Any] = {}

    def settings_for(own: dict[str, Any]) -> Settings:
        recorded.update(own)
        return scoring.settings_for(own)

    try:
        state = state_of(path)
        if not (path.is_file() and os.access(path, os.R_OK)):
            return Entry(state, "it is no file that can be read")
        if old and isinstance(old.parts, list) and not old.overlaps and has_only_grown(old, path):
            parts, bookmark, zone = old.parts[:-1], old.parts[-1].bookmark, old.zone
        others_ms = [intervals_at(*each) for each in job.earlier]
        for part in parts_of(path, settings_for, bookmark):
            parts.append(Summary.of(part, copied_beats(part.intervals.rr_ms, others_ms)))
            zone = zone if getattr(part.intervals, "states_its_zone", False) else local_zone()
        scored_with = _scoring(settings_for(recorded))
        return Entry(state, parts, recorded, scored_with, sample_of(path, state[0]), zone, job.overlaps)
    except InputError as error:  # If the recording has settings, it may be those that are at fault.
        return Entry(state, str(error).removeprefix(f"{path}: "), {}, b"" if recorded else _scoring(settings_for({})))
    except Exception as error:  # Whatever is wrong with one recording, years of others must still open.
        return Entry(state, getattr(error, "strerror", None) or f"it cannot be summarised ({error!r})")
