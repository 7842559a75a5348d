"""`today`, `yesterday` or a date in place of a file: that day of a wearer's recordings."""

import logging
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.app.recordings import Recording, Scoring, load_recordings, notes_of
from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.settings import Settings
from monitor.core.text import clock_face, counted
from monitor.engine.scoring.baseline import Baseline
from monitor.session.account import Account
from monitor.session.clock import today
from monitor.session.episodes import Episode
from monitor.session.spans import Readings
from monitor.session.timeline import DAY_S
from monitor.session.wearer import Wearer
from monitor.storage.recordings import may_hold
from monitor.study.analysis.playback import readings_of
from monitor.study.history.diary import Diary
from monitor.study.history.joining import joined
from monitor.study.history.parts import Part, parts_of
from monitor.study.history.summary import Summary

log = logging.getLogger(__name__)


def day_meant_by(path: Path) -> date | None:
    """Return the day that an argument names, or None if it names a file."""
    if path.exists() or not re.fullmatch(r"today|yesterday|\d{4}-\d\d-\d\d", text := str(path)):
        return None
    try:
        return date.fromisoformat(text) if text[0].isdigit() else today() - timedelta(days=text == "yesterday")
    except ValueError:
        raise InputError(f"{text} is neither a file nor a date") from None


class Scored(NamedTuple):
    """Beats with their readings."""

    intervals: Intervals
    readings: Readings
    episodes: list[Episode] | None = None  # In beat time, if they may reach outside the beats.


class CalendarDay:
    """One day of a wearer, put together from the same summaries as the history is."""

    def __init__(self, day: date, scoring: Scoring, *, with_history: bool = False) -> None:
        """Without `with_history`, only the recordings near the day are read."""
        recordings = load_recordings(scoring, lambda path: with_history or may_hold(path, day))
        own = _summaries_on(day, recordings)
        if len(wearers := sorted({each.wearer for each, _ in own})) > 1:
            raise InputError(f"{day}: {' and '.join(wearers)} have recordings of that day; choose with --wearer")
        if not own:
            whose = f" of {name}" if (name := scoring.settings_for({}).wearer) else ""
            raise InputError(f"{day}: no recording{whose} has beats of that day; `history --by day` lists the days")
        self.day, self._parts = day, parts_on(day, recordings, scoring)
        self.settings: Settings = self._parts[-1][0].settings  # For the indices. Each beat keeps the score that it had.
        summaries = [part for each in recordings if each.wearer in wearers for part in each.parts]
        self.diary = Diary.of(wearers[0], summaries, notes_of(wearers[0], self.settings))
        self.intervals, self._readings = joined(day, self._parts, self.diary.markers)
        beats, files = counted(len(self.intervals), "beat"), counted(len({each.path for each, _ in own}), "recording")
        log.info("%s: %s in %s of %s, %s", day, beats, files, *wearers, clock_face(self.intervals.time_s[-1]))

    def scored(self, baseline: Baseline | None, settings: Settings | None = None) -> Scored:
        """Return the day as it was scored live, or else against a baseline, perhaps with other settings."""
        if baseline:
            parts = [(_rescored(part, baseline, settings or part.settings), copied) for part, copied in self._parts]
            return Scored(self.intervals, joined(self.day, parts, ())[1])
        timeline = self.intervals.timeline
        near = (each for each in self.diary.episodes if each.start.date() <= self.day)
        episodes = [each._replace(start_s=timeline.elapsed_s(each.start)) for each in near]
        return Scored(self.intervals, self._readings, episodes)


def parts_on(day: date, recordings: Sequence[Recording], scoring: Scoring) -> list[tuple[Part, NDArray[np.bool]]]:
    """Read and score the parts that have beats of a day, each with flags for its beats that are copies."""
    parts = []
    for recording, summary in _summaries_on(day, recordings):
        part = next(parts_of(recording.path, scoring.settings_for, summary.bookmark))
        parts.append((part, summary.copied(len(part.intervals))))
    return parts


def _summaries_on(day: date, recordings: Sequence[Recording]) -> list[tuple[Recording, Summary]]:
    noon_s = datetime.combine(day, time(12), UTC).timestamp()
    near = (
        (each, part)
        for each in recordings
        for part in each.parts
        if part.extent_s[0] - 2 * DAY_S < noon_s < part.extent_s[1] + 2 * DAY_S
    )
    own = [(each, part) for each, part in near if day in Account.of_spans([part.spans]).days()]
    return sorted(own, key=lambda each: each[1].extent_s[0])


def _rescored(part: Part, baseline: Baseline, settings: Settings) -> Part:
    wearer = Wearer("analysis", settings, baseline)
    return part._replace(readings=readings_of(part.intervals, wearer, own_baselines=False))
