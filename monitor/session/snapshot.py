"""What carries a wearer on: into the next recording, over the wait for the engine, and through a restart."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime

import msgspec
import numpy as np

from monitor.core.intervals import UNKNOWN_GAP_S
from monitor.engine.scoring.alerts import EPISODE_S
from monitor.engine.scoring.baseline import Baseline
from monitor.engine.scoring.habits import Habits
from monitor.session.clock import Instant
from monitor.session.events import Battery, Clock, Event, KnownHabits, Label, NewBaseline, Pacing, Resume

FOR_CLEANING_S = 180.0  # Before the window, since cleaning judges a beat by those before it.
TRIMMED_EVERY = 256
MOST_VALUES = 10_000  # So that they fit in a cell of a recording.


class Snapshot(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A wearer at one moment."""

    baseline: Baseline
    habits: Habits
    resume: Resume | None = None  # None before the first beat.
    time: datetime | None = None
    label: str = ""
    battery_pct: int | None = None
    is_paced: bool = False

    def events(self) -> Iterator[Event]:
        """Yield the events that bring any wearer to this moment. A recording opens with them."""
        yield from (NewBaseline(self.baseline), KnownHabits(self.habits))
        if self.resume:
            yield self.resume
        if self.time:
            yield Clock(self.time)
        if self.label:
            yield Label(self.label)
        if self.battery_pct is not None:
            yield Battery(self.battery_pct)
        if self.is_paced:
            yield Pacing(is_on=True)


class SavedSnapshot(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A snapshot that the profile keeps for a restart. It holds no beats, since the wearer may not want them kept."""

    snapshot: Snapshot
    taken: Instant  # When its last beat came.

    def resume_into(self, present: Snapshot, ago_s: float) -> Resume | None:
        """Return the event that carries a new wearer on from this, to beats that began `ago_s` before now.

        After a longer break than an episode can have, the wearer starts afresh.
        """
        passed_s, saved = max(self.taken.seconds_ago() - ago_s, UNKNOWN_GAP_S), self.snapshot
        if passed_s > EPISODE_S or saved.resume is None:
            return None
        # The state holds what was learned against one baseline and one source of movement.
        is_same = saved.baseline == present.baseline or saved.baseline.kind == present.baseline.kind == "learned"
        is_same &= saved.habits.movement_source == present.habits.movement_source
        state = saved.resume.scorer_state if is_same else b""
        return replace(saved.resume, elapsed_s=round(saved.resume.elapsed_s + passed_s, 3), scorer_state=state)


class LeadIn:
    """A wearer's last intervals, and as negative numbers the gaps among them. They can fill the windows again."""

    def __init__(self, window_s: float, values_ms: Iterable[float] = ()) -> None:
        self._window_s, self._values_ms, self._trim_at = window_s, array("d", values_ms), TRIMMED_EVERY

    def extend(self, values_ms: Iterable[float]) -> None:
        """Take more intervals and gaps."""
        self._values_ms.extend(values_ms)
        if len(self._values_ms) > self._trim_at:
            self._values_ms = array("d", self.values_ms())
            self._trim_at = len(self._values_ms) + TRIMMED_EVERY

    def values_ms(self) -> tuple[float, ...]:
        """Return those that the window and cleaning can still depend on, however long the gaps among them."""
        values_ms = np.array(self._values_ms)
        beats_ms = np.cumsum(values_ms[::-1].clip(min=0))
        kept = int(np.searchsorted(beats_ms, 1000 * (self._window_s + FOR_CLEANING_S))) + 1
        return tuple(values_ms[-min(kept, MOST_VALUES) :].tolist())
