"""A few lines on how the session went, for when it ends."""

import logging
import os
import sys
import textwrap
from collections import Counter, deque
from dataclasses import dataclass, field

from monitor.core.reading import LEVELS, Reading
from monitor.core.text import counted, in_words
from monitor.session.output import Output
from monitor.session.wearer import Wearer

MOST_WEARERS, MOST_PACER_EFFECTS = 10, 5
SLOW_BREATHING = "Slow breathing raises RMSSD by itself; the heart rate is a better sign of calm."
log = logging.getLogger(__name__)


@dataclass
class _Tally:
    beats_ms: Counter[str | None] = field(default_factory=Counter)  # By level.
    alerts: int = 0

    def in_words(self) -> str:
        worn = f"{in_words(self.beats_ms.total() / 1000)} of beats"
        levels = [f"{level} for {in_words(self.beats_ms[level] / 1000)}" for level in LEVELS if self.beats_ms[level]]
        if not levels:
            return f"{worn}, without a score."
        alerts = counted(self.alerts, "alert") if self.alerts else "no alert"
        return f"{worn}. Stress was {', '.join(levels)}, with {alerts}."


class Recap(Output):
    def __init__(self) -> None:
        self._tallies: dict[str, _Tally] = {}
        self._has_more = False
        self._pacer_effects: deque[str] = deque(maxlen=MOST_PACER_EFFECTS)

    def add_pacer_effect(self, words: str) -> None:
        """Keep what a spell with the pacer changed."""
        self._pacer_effects.append(words)

    def on_join(self, wearer: Wearer) -> None:
        if wearer.name in self._tallies or len(self._tallies) < MOST_WEARERS:
            self._tallies.setdefault(wearer.name, _Tally())
        else:
            self._has_more = True

    def on_reading(self, wearer: Wearer, reading: Reading) -> None:
        if tally := self._tallies.get(wearer.name):
            tally.beats_ms[reading.level_fast] += round(reading.rr_ms or 0)
            tally.alerts += int(wearer.starts_episode(reading))

    async def close(self) -> None:
        lines = [f"{name}: {each.in_words()}" for name, each in self._tallies.items() if each.beats_ms.total()]
        if self._has_more:
            lines.append("`stress-monitor history` lists the other wearers' recordings.")
        if self._pacer_effects:
            lines += [*self._pacer_effects, SLOW_BREATHING]
        for line in lines:
            for part in _wrapped(line):
                log.info("%s", part)


def _wrapped(line: str) -> list[str]:
    """A terminal would break it in the middle of a number."""
    try:
        return textwrap.wrap(line, os.get_terminal_size(sys.stderr.fileno()).columns)
    except (OSError, ValueError):  # It is no terminal, or one without a size.
        return [line]
