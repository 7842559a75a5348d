"""A few lines on how the session went, for when it ends."""

import logging
from collections import Counter, deque
from dataclasses import dataclass, field

from monitor.core.reading import LEVELS, Reading
from monitor.core.text import counted, in_words
from monitor.session.output import Output
from monitor.session.wearer import Wearer

MOST_WEARERS, MOST_SPELLS = 10, 5
SLOW_BREATHING = "Slow breathing raises RMSSD by itself, so the heart rate is the better sign of calm."
log = logging.getLogger(__name__)


@dataclass
class _Tally:
    beats_ms: Counter[str | None] = field(default_factory=Counter)  # By level.
    alerts: int = 0
    in_alert: bool = False

    def in_words(self) -> str:
        worn = f"{in_words(self.beats_ms.total() / 1000)} of beats"
        levels = [f"{level} for {in_words(self.beats_ms[level] / 1000)}" for level in LEVELS if self.beats_ms[level]]
        if not levels:
            return f"{worn}, without a score."
        return f"{worn}. Stress was {', '.join(levels)}, with {counted(self.alerts, 'alert')}."


class Recap(Output):
    def __init__(self) -> None:
        self._tallies: dict[str, _Tally] = {}
        self._has_more = False
        self._spells: deque[str] = deque(maxlen=MOST_SPELLS)

    def add_spell(self, words: str) -> None:
        """Keep what a spell with the pacer changed."""
        self._spells.append(words)

    def on_join(self, wearer: Wearer) -> None:
        if wearer.name in self._tallies or len(self._tallies) < MOST_WEARERS:
            self._tallies.setdefault(wearer.name, _Tally()).in_alert = False
        else:
            self._has_more = True

    def on_reading(self, wearer: Wearer, reading: Reading) -> None:
        if tally := self._tallies.get(wearer.name):
            tally.beats_ms[wearer.level_of_minute(reading)] += round(reading.rr_ms or 0)
            tally.alerts += reading.alert and not tally.in_alert
            tally.in_alert = reading.alert

    async def close(self) -> None:
        lines = [f"{name}: {each.in_words()}" for name, each in self._tallies.items() if each.beats_ms.total()]
        lines += ["`stress-monitor history` lists the other wearers' recordings."] * self._has_more
        for line in [*lines, *self._spells, *[SLOW_BREATHING] * bool(self._spells)]:
            log.info("%s", line)
