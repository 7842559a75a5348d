"""The two weeks that the demo's page has to look through. They are made in memory, and nothing of them is stored."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from monitor.app.library import Library
from monitor.app.recordings import Recording, Scoring
from monitor.session.clock import today
from monitor.session.timeline import Timeline
from monitor.session.wearer import Wearer
from monitor.sources.simulated_days import simulated_day
from monitor.storage.notes import NO_NOTES, Change, Notes
from monitor.study.analysis.playback import readings_of
from monitor.study.history.parts import Part
from monitor.study.history.summary import Summary

DAYS = 14


class SimulatedLibrary(Library):
    """Stands in for a data folder."""

    is_simulated = True

    def __init__(self, scoring: Scoring) -> None:
        super().__init__(scoring)
        self._parts, self._notes, wearer = list[Part](), NO_NOTES, Wearer("demo", self._settings)
        first_day = today() - timedelta(days=DAYS)
        for number in range(DAYS):
            midnight = datetime.combine(first_day + timedelta(days=number), time()).astimezone()
            intervals = simulated_day(midnight, number, is_off=number == DAYS - 3)
            wearer = Wearer("demo", self._settings, wearer.monitor.baseline, habits=wearer.monitor.habits)
            self._parts.append(
                Part(intervals, readings_of(intervals, wearer), Timeline.of(intervals), self._settings, b"")
            )

    def wearers(self) -> list[str]:
        return [self._settings.wearer or "replay"]

    def recordings(self, wearer: str) -> list[Recording]:
        return [Recording(wearer, Path(), [Summary.of(each, _no_copies(each))]) for each in self._parts]

    def parts_on(self, day: date, recordings: Sequence[Recording]) -> list[tuple[Part, NDArray[np.bool]]]:
        return [(each, _no_copies(each)) for each in self._parts if each.timeline.beats_on(day, each.intervals).any()]

    def notes(self, wearer: str) -> Notes:
        return self._notes

    def change_notes(self, wearer: str, change: Change) -> None:
        self._notes = self._notes.changed(change)

    def states(self) -> dict[Path, tuple[int, int]]:
        return {}


def _no_copies(part: Part) -> NDArray[np.bool]:
    return np.zeros(len(part.intervals), bool)
