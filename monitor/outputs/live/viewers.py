"""The screens that watch a session. A picture is taken only when one of them asks, and once for all of them."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from monitor.core.reading import Reading
from monitor.core.text import printable
from monitor.outputs.live import words
from monitor.outputs.live.last_hour import LastHour
from monitor.outputs.live.pacer_effect import PacerEffect
from monitor.outputs.live.pictures import entry_of, picture_of, trends_of
from monitor.session.clock import now
from monitor.session.events import Event, Marker, Pacing
from monitor.session.output import Output
from monitor.session.session import Session
from monitor.session.wearer import Wearer
from monitor.views.charts import Flag
from monitor.views.live import Entry, Frame, Obey, Pace, Pacer, Picture, Reply, Request, Select, Trends

MOST_FOLLOWED = 50  # The last hour of any further wearer is kept only from when a screen shows them.
MOST_MARKERS, MOST_REPLIES = 100, 20
RETAKEN_AFTER_S = 5.0  # Without any event, the day may still have turned.
SLOW_PARTS_EVERY_S = 0.5


@dataclass
class _Followed:
    """A wearer whose last hour is kept, with their latest picture."""

    last_hour: LastHour = field(default_factory=LastHour)
    markers: deque[Flag] = field(default_factory=lambda: deque(maxlen=MOST_MARKERS))
    picture: Picture | None = None
    trends: Trends | None = None
    trends_step: int = 0
    trends_taken_s: float = 0.0


class Viewers(Output):
    """Follows the wearers for the screens, and tells each screen when its wearer has news."""

    def __init__(self, session: Session, pacer_per_min: float, broker_status: Callable[[], str]) -> None:
        self.session, self.pacer_per_min, self.broker_status = session, pacer_per_min, broker_status
        self.is_recorded = False
        self.on_pacer_effect: Callable[[str], None] = lambda words: None
        self.open: set[Viewer] = set()
        self.listeners: set[Callable[[Reading], None]] = set()  # They take every reading.
        self._followed: dict[str, _Followed] = {}
        self._everyone: tuple[list[Entry], float] = [], 0.0

    def on_join(self, wearer: Wearer) -> None:
        if len(self._followed) < MOST_FOLLOWED:
            self._followed[wearer.name] = _Followed()

    def on_event(self, wearer: Wearer, event: Event) -> None:
        if followed := self._followed.get(wearer.name):
            followed.picture = None
            if isinstance(event, Marker):
                elapsed_s, moment = wearer.elapsed_s_of(event), event.time or event.at
                at_s = elapsed_s + wearer.timeline.setting_at(elapsed_s)[0]
                at_s = moment.timestamp() if moment and wearer.account.is_live else at_s
                followed.markers.append(Flag(at_s, printable(event.text)))
                followed.trends = None

    def on_reading(self, wearer: Wearer, reading: Reading) -> None:
        if followed := self._followed.get(wearer.name):
            followed.picture = None
            followed.last_hour.add(reading)
            for viewer in self.open:
                viewer.follow(wearer, reading)
        for listener in self.listeners:
            listener(reading)

    def on_leave(self, wearer: Wearer) -> None:
        self._followed.pop(wearer.name, None)
        for viewer in self.open:
            viewer.lose(wearer)

    def new_viewer(self, wanted: str | None = None) -> "Viewer":
        """Return a screen's view of this wearer, or else of the first."""
        return Viewer(self, wanted)

    def take(self, wearer: Wearer) -> tuple[Picture, Trends]:
        """Return the wearer's picture and trends, which are the same objects for as long as they hold."""
        followed = self._followed.get(wearer.name) or self._followed.setdefault(wearer.name, _Followed())
        age_s, has_moved = time.monotonic() - followed.trends_taken_s, followed.last_hour.step != followed.trends_step
        if followed.trends is None or age_s > (SLOW_PARTS_EVERY_S if has_moved else RETAKEN_AFTER_S):
            followed.trends, followed.picture = trends_of(wearer, followed.last_hour, followed.markers), None
            followed.trends_step, followed.trends_taken_s = followed.last_hour.step, time.monotonic()
        if followed.picture is None:
            followed.picture = picture_of(
                wearer, followed.last_hour, is_recorded=self.is_recorded and not wearer.waits_for_engine
            )
        return followed.picture, followed.trends

    def everyone(self) -> list[Entry]:
        """Return the overview, which is the same object for as long as it holds."""
        entries, taken_s = self._everyone
        if time.monotonic() - taken_s > SLOW_PARTS_EVERY_S:
            new = [entry_of(each) for each in self.session.wearers.values()]
            self._everyone = entries if new == entries else new, time.monotonic()
        return self._everyone[0]


class Viewer:
    """One screen: whom it shows, its pacer, and what it has been sent. It must be closed."""

    def __init__(self, viewers: Viewers, wanted: str | None = None) -> None:
        self.has_news = asyncio.Event()
        self._viewers, self._session, self._wanted = viewers, viewers.session, wanted
        self._pacer_per_min = viewers.pacer_per_min
        self._effect: PacerEffect | None = None  # While the pacer is on.
        self._replies: deque[Reply] = deque(maxlen=MOST_REPLIES)
        self._sent: tuple[object, ...] = None, None, None
        viewers.open.add(self)

    @property
    def _wearer(self) -> Wearer | None:
        """The screen keeps to the first whom it has shown, so that no command can reach another by surprise."""
        self._wanted = self._wanted or next(iter(self._session.wearers), None)
        return self._session.wearers.get(self._wanted or "")

    def frame(self) -> Frame:
        """Return what has changed since the last frame."""
        self.has_news.clear()
        wearer, everyone = self._wearer, self._viewers.everyone()
        picture, trends = self._viewers.take(wearer) if wearer else (None, None)
        in_step = words.in_step(self._effect.wearer, self._pacer_per_min) if self._effect else ""
        frame = Frame(
            wearer=wearer.name if wearer else None,
            picture=None if picture is self._sent[0] else picture,
            trends=None if trends is self._sent[1] else trends,
            everyone=None if everyone is self._sent[2] else everyone,
            pacer=Pacer(self._pacer_per_min, bool(self._effect), in_step),
            broker=printable(self._viewers.broker_status()),
            replies=list(self._replies),
        )
        self._sent = picture, trends, everyone
        self._replies.clear()
        return frame

    def ask(self, request: Request) -> None:
        """Carry out a request. Any answer comes with the next frame."""
        match request:
            case Select():
                was_pacing, self._wanted = bool(self._effect), request.wearer
                self._pace(is_on=was_pacing)
            case Pace():
                self._pacer_per_min = request.per_min
                self._pace(is_on=request.is_on)
            case Obey():
                self._replies.append(Reply(*self._session.obey(self._wanted or "", request.command)))
        self.has_news.set()

    def follow(self, wearer: Wearer, reading: Reading) -> None:
        """Take note of any wearer's reading."""
        if wearer is self._wearer:
            self.has_news.set()
        if self._effect and self._effect.wearer is wearer:
            self._effect.follow(reading)

    def lose(self, wearer: Wearer) -> None:
        """Take note that a wearer has left."""
        self.has_news.set()
        if self._effect and self._effect.wearer is wearer:
            self._end_pacing(self._effect)

    def close(self) -> None:
        """End the pacing, which nobody can follow now."""
        self._pace(is_on=False)
        self._viewers.open.discard(self)

    def _pace(self, *, is_on: bool) -> None:
        wearer = self._wearer if is_on else None
        if (effect := self._effect) and effect.wearer is not wearer:
            self._end_pacing(effect)
            if not any(each._effect and each._effect.wearer is effect.wearer for each in self._viewers.open):
                self._session.feed(effect.wearer.name, Pacing(is_on=False, at=now()))
        if wearer and not self._effect:
            if not wearer.is_paced:
                self._session.feed(wearer.name, Pacing(is_on=True, at=now()))
            self._effect = PacerEffect(wearer)

    def _end_pacing(self, effect: PacerEffect) -> None:
        self._effect = None
        self._replies.append(Reply(True, effect.outcome(), is_lasting=effect.is_comparable))
        if effect.is_comparable:
            self._viewers.on_pacer_effect(f"{effect.wearer.name}: {effect.outcome()}")
