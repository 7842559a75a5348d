"""What sources tell a session. A wearer's readings follow from these events and nothing else,
which is why a recording of them replays exactly."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, TypeAlias

from monitor.core.intervals import gap_error, interval_error
from monitor.core.reading import Status
from monitor.core.signals import UNKNOWN, Signals

if TYPE_CHECKING:
    from monitor.engine.scoring.baseline import Baseline
    from monitor.engine.scoring.habits import Habits


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happens to one wearer."""

    at: datetime | None = field(default=None, kw_only=True)  # When it arrived, if it was live.


@dataclass(frozen=True, slots=True)
class Beats(Event):
    """Intervals, with the signals that came with them."""

    rr_ms: Sequence[float]
    signals: Signals = UNKNOWN


@dataclass(frozen=True, slots=True)
class Gap(Event):
    """Time passes without beats."""

    seconds: float


@dataclass(frozen=True, slots=True)
class Clock(Event):
    """The next interval begins at this time of day."""

    time: datetime | None


@dataclass(frozen=True, slots=True)
class ClockMoved(Event):
    """The time of day was wrong by this many seconds, for the last so many beats and for all that follow."""

    seconds: float
    beats: int


@dataclass(frozen=True, slots=True)
class Arrival(Event):
    """What a live source knows of when its next beats were. Only the clock events that it causes are recorded."""

    beats: int
    length_s: float
    ended: datetime  # When the last of them arrived, or else when the sender says that it ended.
    is_stated: bool
    steady_s: float
    follows_gap: bool = False
    is_next: bool = False  # The sender's count shows that nothing was lost before them.


@dataclass(frozen=True, slots=True)
class Outage(Event):
    """No beats are coming: the status says why. Without valid pulse intervals, it can be `activity` too."""

    status: Status
    hr_bpm: float | None = None
    signals: Signals = UNKNOWN


@dataclass(frozen=True, slots=True)
class Silence(Event):
    """No beat has come for so long that an alert must end. Whether any were lost shows only later."""


@dataclass(frozen=True, slots=True)
class FakeIntervals(Event):
    """Whether the device makes its intervals up from the heart rate. While it does, nothing is scored."""

    found: bool


@dataclass(frozen=True, slots=True)
class Paired(Event):
    """This strap is the wearer's."""

    address: str
    name: str


@dataclass(frozen=True, slots=True)
class Battery(Event):
    """The strap reports its charge."""

    percent: int


@dataclass(frozen=True, slots=True)
class Marker(Event):
    """The wearer makes a note of this moment, or of an earlier time. The second kind is kept among their notes."""

    text: str
    time: datetime | None = None
    replaces: tuple[datetime, str] | None = None  # The time and the text of a marker that this one is an edit of.


@dataclass(frozen=True, slots=True)
class Label(Event):
    """The condition of the beats that follow, such as rest or stress."""

    text: str


@dataclass(frozen=True, slots=True)
class Hold(Event):
    """`paused` or `calibrating` until the next hold; `ok` lifts it."""

    status: Status


@dataclass(frozen=True, slots=True)
class NewBaseline(Event):
    """The score is relative to this baseline from here on."""

    baseline: "Baseline"


@dataclass(frozen=True, slots=True)
class KnownHabits(Event):
    """What was known of the wearer's days when a recording began."""

    habits: "Habits"


@dataclass(frozen=True, slots=True)
class Flush(Event):
    """Cleaning is to hold nothing back, so that every beat so far has had its reading."""


@dataclass(frozen=True, slots=True)
class Resume(Event):
    """The wearer goes on from where they were at the end of another recording.

    A live wearer takes it too, so that a replay of the new recording gives the very same readings.
    """

    elapsed_s: float
    lead_in_ms: tuple[float, ...]  # The last intervals, and as negative numbers the gaps among them.
    scorer_state: bytes
    held: Status
    fake_intervals: bool
    episode_until_s: float = 0.0  # An alert that starts before this beat time continues an episode.

    def __post_init__(self) -> None:
        lengths_ms = self.lead_in_ms or (1.0,)
        longest_ms, longest_gap_s = max(*lengths_ms, 1.0), -min(*lengths_ms, 0.0) / 1000
        if problem := gap_error(self.elapsed_s) or gap_error(longest_gap_s) or interval_error(longest_ms):
            raise ValueError(problem)
        if math.isnan(sum(lengths_ms)):
            raise ValueError("an interval must be a number")


@dataclass(frozen=True, slots=True)
class Walking(Event):
    """A phone or an automation says whether the wearer walks. It is written into the beats that follow."""

    walking: bool


@dataclass(frozen=True, slots=True)
class Pacing(Event):
    """The wearer begins or ends breathing to the pacer."""

    is_on: bool


@dataclass(frozen=True, slots=True)
class MovementSource(Event):
    """What measures the movement of the beats that follow, and so gives it its unit."""

    name: str


@dataclass(frozen=True, slots=True)
class Source(Event):
    """What the source is doing, in words for the screen. It changes no reading."""

    text: str


@dataclass(frozen=True, slots=True)
class Leave(Event):
    """The wearer's last event."""


Feed: TypeAlias = Callable[[str, Event], None]  # Takes the wearer's name.
