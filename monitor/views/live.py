"""What a live screen is sent, and what it may ask for. The dashboard, `watch` and the page all speak this."""

from typing import Annotated, TypeAlias

from msgspec import Meta, Struct
from msgspec.structs import replace

from monitor.core.reading import Reading
from monitor.session.account import DayCounts
from monitor.session.commands import Command
from monitor.views.charts import Timeline

HISTORY_STEP_S = 5.0
PACER_STEP_PER_MIN = 0.5
PACER_RANGE_PER_MIN = (3.0, 20.0)


class Index(Struct):
    """An index, with its numbers as they are to be shown."""

    name: str
    label: str
    unit: str
    value: str
    at_rest: str


class Plots(Struct):
    """The points of the window's plots."""

    ago_s: list[float]  # Of each usable beat of the last minute,
    rr_ms: list[float]  # and its interval.
    earlier_ms: list[float]  # Each pair of intervals.
    later_ms: list[float]
    lorenz: list[tuple[float, float]]
    spectrum: list[float]  # Amplitudes up to `highest_hz`. The highest from LF on is 1, lest a slow trend flatten all.
    highest_hz: float
    bands_hz: dict[str, tuple[float, float]]


class Picture(Struct, kw_only=True):
    """A wearer as of their last beat."""

    reading: Reading
    score: str  # These four are of the last minute, as they are to be shown.
    hr_bpm: str
    rise_pct: str
    breaths_per_min: str
    verdict: str  # The level, or else the status.
    direction: str
    why: str  # The score is as it is, or there is none.
    motion: str
    label: str
    source: str
    window: str  # How full and how clean it is, or what it waits for.
    window_s: float  # When it is full.
    is_paused: bool
    is_recorded: bool  # And the recordings can be scored without compiling the engine a second time.
    today: DayCounts
    worn: str  # Today's times in words.
    high: str
    drivers: list[tuple[str, float]]  # What each index adds to the score's log-odds, largest first.
    indices: list[Index]
    plots: Plots


class Trends(Struct):
    """What changes more slowly: the last hour, oldest first, and today."""

    scores: list[float | None]  # One for each `step_s`,
    hr_bpm: list[float | None]
    step_s: float
    indices: dict[str, list[float | None]]  # and these thinned further.
    today: Timeline


class Entry(Struct):
    """One line of the overview."""

    name: str
    score: str
    level: str | None
    verdict: str
    hr_bpm: str
    alert: bool


class Pacer(Struct):
    """The breathing pacer of one screen."""

    per_min: float
    is_on: bool = False
    in_step: str = ""


class Reply(Struct):
    """What came of a request."""

    ok: bool
    message: str
    is_lasting: bool = False  # It has numbers that take a while to read.


class Frame(Struct, kw_only=True):
    """One message to a screen. What has not changed since the last is None."""

    wearer: str | None  # None if nobody is there, or not the one who was asked for.
    picture: Picture | None = None
    trends: Trends | None = None
    everyone: list[Entry] | None = None
    pacer: Pacer
    broker: str
    replies: list[Reply] = []

    def after(self, earlier: "Frame | None") -> "Frame":
        """Return this frame with what it leaves out taken from the one before."""
        if earlier is None:
            return self
        kept = ("picture", "trends", "everyone") if self.wearer else ("everyone",)
        return replace(self, **{name: getattr(earlier, name) for name in kept if getattr(self, name) is None})


class About(Struct):
    """What a screen asks first."""

    is_live: bool
    wearers: list[str]
    files: list[str] = []  # Those that `view` was given, which take the place of the wearers.


class Select(Struct, tag=True):
    """Show this wearer."""

    wearer: str


class Pace(Struct, tag=True):
    """Turn the pacer on or off, or change its rate."""

    is_on: bool
    per_min: Annotated[float, Meta(ge=PACER_RANGE_PER_MIN[0], le=PACER_RANGE_PER_MIN[1])]


class Obey(Struct, tag=True):
    """Carry out a command for the wearer whom the screen shows."""

    command: Command


class Next(Struct, tag=True):
    """The last frame has been drawn, so the next may come."""


Request: TypeAlias = Select | Pace | Obey | Next
