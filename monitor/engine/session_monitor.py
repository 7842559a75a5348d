"""The engine, with the extra controls that a session needs."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from monitor.core.intervals import UNKNOWN_GAP_S, Floats
from monitor.core.reading import Level, Reading, Status
from monitor.core.settings import AlertSettings, EngineSettings
from monitor.engine.monitor import Monitor
from monitor.engine.pipeline import silence
from monitor.engine.received import all_received
from monitor.engine.scorer_state import packed, unpacked
from monitor.engine.scoring.alerts import end_alert, episode_until_ms
from monitor.engine.scoring.baseline import Baseline
from monitor.engine.scoring.effort import forget_movement
from monitor.engine.scoring.expectation import start_expectation
from monitor.engine.scoring.features import to_indices
from monitor.engine.scoring.habits import Habits, habits_of
from monitor.engine.scoring.model import Model, bundled_model
from monitor.engine.scoring.scorer import Scorer, contributions
from monitor.engine.state import States, as_array, from_bytes
from monitor.engine.stream.stream import MINUTE_S
from monitor.engine.window.ring import Beat
from monitor.engine.window.row import Row


class SessionMonitor(Monitor):
    """A monitor that takes settings, can be held, and shows its insides. Internal."""

    def __init__(
        self,
        engine: EngineSettings,
        alerts: AlertSettings,
        baseline: Baseline | None = None,
        model: Model | None = None,
    ) -> None:
        self._set_up(engine, alerts, baseline, model or bundled_model())
        self._movement_source, self._settings = "", (engine, alerts)

    @property
    def elapsed_s(self) -> float:
        """The beat time of the last reading or gap."""
        return float(self._stream.cursor.now_ms) / 1000

    @property
    def alert(self) -> bool:
        """Whether an alert is active."""
        return bool(self._scorer.alerts.active)

    @property
    def repeat(self) -> bool:
        """Whether that alert continues an episode."""
        return bool(self._scorer.alerts.repeat)

    @property
    def is_exerting(self) -> bool:
        """Whether the last minute's heart rate is that of exercise."""
        return bool(self._scorer.activity.exerting)

    @property
    def habits(self) -> Habits:
        """What has been learned of the wearer's days. A score that does not adapt takes none."""
        return habits_of(self._scorer.expectation.habits, self._movement_source)

    @habits.setter
    def habits(self, habits: Habits) -> None:
        if self._scorer.adaptive:
            start_expectation(self._scorer.expectation, habits)
            self._movement_source = habits.movement_source

    def take_movement_from(self, source: str) -> None:
        """Say what measures movement from here on. Another source has another unit, so its effect is learned anew."""
        if source != self._movement_source:
            self._movement_source = source
            forget_movement(self._scorer.expectation.effort, self._scorer.expectation.habits)

    @property
    def episode_until_s(self) -> float:
        """The beat time until which a new alert would continue an episode, if the monitor stopped now."""
        return episode_until_ms(self._scorer.alerts, 1000 * self.elapsed_s) / 1000

    def scorer_state(self, *, for_restart: bool = False) -> bytes:
        """Return all that the score has learned and is in the middle of.

        A restart cuts an alert off, as a dropout does, and the alert that comes back continues its episode.
        """
        scorers = self._copy_of_scorer()
        if for_restart:
            scorers[0].alerts.carried_until_ms = 1000 * self.episode_until_s
            end_alert(scorers[0].alerts, 1000 * self.elapsed_s, False)
            scorers[0].levels.slow = scorers[0].levels.fast = Level.NONE
        return packed(scorers, with_window=not for_restart)

    def resume(self, elapsed_s: float, lead_in_ms: Floats, scorer_state: bytes, episode_until_s: float) -> None:
        """Go on from a beat time. The windows are filled anew from the intervals before it, in which a gap is negative.

        If the state cannot be taken up, the score goes on from the baseline and the habits, and in the same episode.
        """
        baseline, habits, given = self.baseline, self.habits, self._given
        self._set_up(*self._settings, baseline, self._model)
        self.habits, self._given, is_beat = habits, given, lead_in_ms > 0
        gaps_s = np.diff(np.cumsum(np.minimum(lead_in_ms, 0) / -1000)[is_beat], prepend=0)
        self.gap(max(elapsed_s - np.abs(lead_in_ms).sum() / 1000, 0))
        for _ in self._batches(all_received(lead_in_ms[is_beat], gaps_s, {}), flush=True):
            pass
        if (trailing_s := elapsed_s - self.elapsed_s) >= UNKNOWN_GAP_S / 2:
            self.gap(trailing_s)
        if (found := unpacked(scorer_state, self._copy_of_scorer(), *self._settings, self._model)) is not None:
            self._engines["scorer"][:] = as_array(found)
        else:
            self._scorer.alerts.carried_until_ms = 1000 * episode_until_s

    def _copy_of_scorer(self) -> States[Scorer]:
        return from_bytes(Scorer, self._engines["scorer"].tobytes())

    def push_many(
        self, rr_ms: Floats, gap_s: Floats | None, signals: Mapping[str, Floats], *, flush: bool
    ) -> Iterator[States[Row]]:
        """As `process`, but in batches of rows that must be used at once."""
        return self._batches(all_received(rr_ms, gap_s, signals), flush=flush)

    def explain_minute(self) -> dict[str, float]:
        """As `explain`, for the fast score."""
        return contributions(self._scorer, fast=True) if self._engines[0].scored else {}

    def hold(self, status: Status) -> None:
        """Give no score, and learn nothing, until the status is OK again."""
        self._scorer.held_status = status
        if status != Status.OK:
            self.end_alert()

    def pace(self, is_on: bool) -> None:
        """Learn nothing while the wearer follows the pacer, nor from the minute that holds its end."""
        until_ms = min(self._scorer.paced_until_ms, 1000 * (self.elapsed_s + MINUTE_S))
        self._scorer.paced_until_ms = math.inf if is_on else until_ms

    def end_alert(self) -> None:
        """End any alert; the last beat no longer counts as scored."""
        silence(self._engines)

    def baseline_from_window(self) -> Baseline | None:
        """A personal baseline from the scored minutes of the window, if the last beat was scored."""
        if not self._engines[0].scored:
            return None
        minutes = self._stream.window.time_domain.intervals.values.rounded / 60_000
        indices = to_indices(self._scorer.average.features)
        return replace(self._given, kind="personal", indices=indices, minutes=float(minutes))

    def spectrum(self) -> Floats:
        """The window's spectral density in ms²/Hz, as of the last reading that had indices."""
        return self._stream.spectrum.density.copy()

    def window_beats(self) -> States[Beat]:
        """A copy of the window's part of the ring, oldest first."""
        window = self._stream.window
        return self._ring[np.arange(window.oldest, window.end) % len(self._ring)]

    def _check_unit(self, rr_ms: Floats) -> None:
        """A session's sources see to the unit, and no interval may end a session."""


class IdleMonitor(SessionMonitor):
    """Stands in for a monitor whose kernels are not compiled yet. It calls none, and so gives no reading."""

    @classmethod
    def like(cls, monitor: SessionMonitor) -> Self:
        """One with the same settings, baseline and habits."""
        idle = cls.__new__(cls)
        idle.__setstate__(monitor.__getstate__())
        return idle

    def push(self, rr_ms: float, **signals: Any) -> list[Reading]:
        return []

    def flush(self) -> list[Reading]:
        return []

    def gap(self, seconds: float) -> list[Reading]:
        return []

    def resume(self, elapsed_s: float, lead_in_ms: Floats, scorer_state: bytes, episode_until_s: float) -> None:
        pass

    def end_alert(self) -> None:
        pass


def warm_up() -> None:
    """Load or compile every kernel that a session calls, so that none stalls the event loop."""
    monitor = SessionMonitor(EngineSettings(), AlertSettings())
    monitor.gap(0)
    monitor.hold(Status.PAUSED)
