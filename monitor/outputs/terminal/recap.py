"""A few lines on how the session went, for when it ends."""

import logging
import os
import sys
import textwrap
from collections import deque

from monitor.core.text import counted, counted_time
from monitor.session.account import Account, Totals
from monitor.session.output import Output
from monitor.session.wearer import Wearer

MOST_WEARERS, MOST_PACER_EFFECTS = 10, 5
SLOW_BREATHING = "Slow breathing raises RMSSD by itself; the heart rate is a better sign of calm."
log = logging.getLogger(__name__)


class Recap(Output):
    """Logs each wearer's totals, and what the pacer changed, when the session ends."""

    def __init__(self) -> None:
        self._accounts: dict[str, list[Account]] = {}  # A wearer who returns may have a new one.
        self._has_more = False
        self._pacer_effects: deque[str] = deque(maxlen=MOST_PACER_EFFECTS)

    def add_pacer_effect(self, words: str) -> None:
        """Keep what a spell with the pacer changed."""
        self._pacer_effects.append(words)

    def on_join(self, wearer: Wearer) -> None:
        if wearer.name not in self._accounts and len(self._accounts) >= MOST_WEARERS:
            self._has_more = True
        elif wearer.account not in (accounts := self._accounts.setdefault(wearer.name, [])):
            accounts.append(wearer.account)

    async def close(self) -> None:
        totals = {name: Totals.sum(each.totals() for each in own) for name, own in self._accounts.items()}
        lines = [f"{name}: {_in_words(each)}" for name, each in totals.items() if each.worn_s]
        if self._has_more:
            lines.append("`stress-monitor history` lists the other wearers' recordings.")
        if self._pacer_effects:
            lines += [*self._pacer_effects, SLOW_BREATHING]
        for line in lines:
            for part in _wrapped(line):
                log.info("%s", part)


def _in_words(totals: Totals) -> str:
    worn = f"{counted_time(totals.worn_s)} of beats"
    if not (levels := [f"{level} for {counted_time(each)}" for level, each in totals.level_s.items() if each]):
        return f"{worn}, without a score."
    episodes = counted(totals.episodes, "episode") if totals.episodes else "no episode"
    return f"{worn}. Stress was {', '.join(levels)}, with {episodes}."


def _wrapped(line: str) -> list[str]:
    """Wrap a line at its spaces, since a terminal would break it in the middle of a number."""
    try:
        return textwrap.wrap(line, os.get_terminal_size(sys.stderr.fileno()).columns)
    except (OSError, ValueError):  # It is no terminal, or one without a size.
        return [line]
