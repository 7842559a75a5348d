"""Lets each new cause of trouble be told, without a flood."""

import re

AGAIN_AFTER_S = 60.0
BURST, PER_S = 20.0, 1.0
MOST_REMEMBERED = 1000


class Throttle:
    """A cause passes once a minute, and all causes together at one a second after a burst."""

    def __init__(self) -> None:
        self._told_s: dict[tuple[str, str], float] = {}
        self._allowance, self._allowed_s = BURST, 0.0

    def lets_pass(self, subject: str, cause: str, now_s: float) -> bool:
        """Whether to tell this now. Causes that differ only in their numbers count as one."""
        self._allowance = min(self._allowance + (now_s - self._allowed_s) * PER_S, BURST)
        self._allowed_s, key = now_s, (subject, re.sub(r"\d+", "", cause))
        if self._allowance < 1 or now_s < self._told_s.get(key, -AGAIN_AFTER_S) + AGAIN_AFTER_S:
            return False
        self._allowance -= 1
        self._told_s.pop(key, None)
        self._told_s[key] = now_s
        if len(self._told_s) > MOST_REMEMBERED:
            del self._told_s[next(iter(self._told_s))]
        return True
