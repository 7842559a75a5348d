"""Reading the files that a command names, and saying what they were taken for."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from monitor.app.other_users import advice_on_others, locked_out_of
from monitor.app.waiting import waiting
from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.settings import Settings
from monitor.core.text import clock_face, counted
from monitor.formats import read, read_each
from monitor.formats.request import Request
from monitor.storage.config import chosen_by_user, data_dir, load_settings, overruled_in
from monitor.storage.recordings import Recordings

if TYPE_CHECKING:
    from monitor.engine.scoring.baseline import Baseline

log = logging.getLogger(__name__)


def read_and_log(path: Path, request: Request) -> Intervals:
    """Read a file, and log what it was taken for, its length and its warnings."""
    with waiting(f"Reading {path.name}.") as progress:
        intervals = read(path, replace(request, progress=progress))
    return _logged(path, intervals)


def read_each_and_log(path: Path, request: Request) -> list[Intervals | InputError]:
    """As `read_and_log`, for each person of a table that holds several. One that fails gives its error."""
    with waiting(f"Reading {path.name}.") as progress:
        found = list(read_each(path, replace(request, progress=progress)))
    return [each if isinstance(each, InputError) else _logged(path, each) for each in found]


def _logged(path: Path, intervals: Intervals) -> Intervals:
    gaps = f", {counted(count, 'gap')}" if (count := len(intervals.gap_s.nonzero()[0])) else ""
    extent = f"{counted(len(intervals), 'beat')}{gaps}, {clock_face(intervals.time_s[-1])}"
    log.info("%s: %s%s; %s", path, "simulated, " * intervals.simulated, intervals.description, extent)
    for warning in intervals.warnings:
        log.warning("%s: %s", path, warning)
    return intervals


def resolve_latest(path: Path, settings: Settings) -> Path:
    """Turn `latest` into the newest recording (the wearer's, if one is named), unless a file has that name."""
    if str(path) != "latest" or path.exists():
        return path
    recordings = Recordings(data_dir(settings))
    try:
        is_empty = not recordings.files()
    except PermissionError:
        raise InputError(locked_out_of(data_dir(settings))) from None
    if not (found := recordings.latest(settings.wearer)):
        whose, advice = f" of {settings.wearer}" if settings.wearer else "", advice_on_others(data_dir(settings))
        raise InputError(
            f"latest: {recordings.folder} has no recording{whose}{f'; {advice}' if advice and is_empty else ''}"
        )
    return found


def settings_for(intervals: Intervals, config: Path | None, options: dict[str, Any]) -> Settings:
    """Load the settings to score with: those that a session was recorded with, unless told otherwise."""
    recorded = getattr(intervals, "settings", None)
    settings = load_settings(config, recorded, **options)
    if config and recorded and (keys := overruled_in(config, recorded, settings)):
        log.warning(
            "%s: the recording's own settings overrule %s; use an option or a variable instead", config, ", ".join(keys)
        )
    return settings


def with_fixed_reference(settings: Settings, config: Path | None) -> Settings:
    """Return the settings for a study, in which the reference stays fixed unless the user has set otherwise."""
    engine = msgspec.structs.replace(settings.engine, adaptive=bool(chosen_by_user(config, "engine.adaptive")))
    return msgspec.structs.replace(settings, engine=engine)


def baseline_from(rest: Intervals, path: Path | None, settings: Settings) -> "Baseline":
    """Work out a baseline from a recording of rest, naming `path` in any InputError."""
    from monitor.engine.scoring.baseline import baseline_of  # `convert` does without numba.

    try:
        with waiting("Working out the baseline."):
            return baseline_of(rest, settings.engine)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
