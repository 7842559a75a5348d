"""What sources tell a session. A wearer's readings follow from these events and nothing else,
which is why a recording of them replays exactly."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from typing import TYPE_CHECKING, TypeAlias

from monitor.core.reading import Status
from monitor.core.signals import UNKNOWN, Signals

if TYPE_CHECKING:
    from monitor.engine.scoring.baseline import Baseline
    from monitor.engine.scoring.habits import Habits


@dataclass(frozen=True, slots=True)
class Event:
    at: datetime | None = field(default=None, kw_only=True)  # When it arrived, if it was live.


@dataclass(frozen=True, slots=True)
class Beats(Event):
    """Intervals, with the signals that came with them."""

    rr_ms: Sequence[float]
    signals: Signals = UNKNOWN


@dataclass(frozen=True, slots=True)
class Gap(Event):
    seconds: float


@dataclass(frozen=True, slots=True)
class Clock(Event):
    """The next interval begins at this time of day."""

    time: datetime | None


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
    percent: int


@dataclass(frozen=True, slots=True)
class Marker(Event):
    text: str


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


@dataclass(frozen=True, slots=True)
class Walking(Event):
    """A phone or an automation says whether the wearer walks. It is written into the beats that follow."""

    walking: bool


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


def now() -> datetime:
    """The local time, to the millisecond that recordings keep."""
    moment = datetime.now(_zone_at(int(time.time())))
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)


@lru_cache(maxsize=1)  # Asking the system for the zone costs more than the engine spends on a beat.
def _zone_at(second: int) -> tzinfo | None:
    return datetime.fromtimestamp(second, UTC).astimezone().tzinfo


def iso(moment: datetime) -> str:
    """Format a time as ISO 8601, to the millisecond."""
    return moment.isoformat(timespec="milliseconds")
