"""What the breathing pacer changed: the minute before it against its own last minute."""

from typing import NamedTuple

import numpy as np

from monitor.core.reading import Reading
from monitor.core.text import in_words
from monitor.engine.stream.stream import MINUTE_S
from monitor.engine.window.ring import pairs_ms
from monitor.session.wearer import Wearer


class _MinuteSummary(NamedTuple):
    hr_bpm: float
    rmssd_ms: float
    score: float


def _last_minute(wearer: Wearer, reading: Reading) -> _MinuteSummary | None:
    """Summarise the last minute, or return None if it has no score, since its numbers cannot be trusted then."""
    beats = wearer.monitor.window_beats()
    beats = beats[beats["end_ms"] > 1000 * (wearer.monitor.elapsed_s - MINUTE_S)]
    earlier_ms, later_ms = pairs_ms(beats)
    if reading.score_fast is None or reading.hr_fast_bpm is None or len(later_ms) == 0:
        return None
    return _MinuteSummary(
        reading.hr_fast_bpm, float(np.sqrt(np.mean((later_ms - earlier_ms) ** 2))), reading.score_fast
    )


class PacerEffect:
    """This class compares the minute before the breathing pacer started with the last minute of pacing."""

    def __init__(self, wearer: Wearer) -> None:
        self.wearer = wearer
        self._began_s = self._ended_s = wearer.monitor.elapsed_s
        self._before = self._after = _last_minute(wearer, wearer.latest)

    @property
    def is_comparable(self) -> bool:
        """Whether the pacing lasted a minute, and had a score at both ends."""
        return self._ended_s - self._began_s >= MINUTE_S and None not in (self._before, self._after)

    def follow(self, reading: Reading) -> None:
        """Extend the pacing to this reading if it has a beat, so that the disconnection on quitting is ignored."""
        if reading.rr_ms:
            self._ended_s, self._after = reading.elapsed_s, _last_minute(self.wearer, reading)

    def outcome(self) -> str:
        """Describe what the pacing changed, in words that fit 80 columns."""
        length_s, before, after = self._ended_s - self._began_s, self._before, self._after
        if length_s < MINUTE_S:
            return "Use the pacer for a minute or more to see what it changes."
        if before is None or after is None:
            return (
                f"Pacer, {in_words(length_s)}: nothing to compare, as its {'end' if before else 'start'} had no score."
            )
        return (
            f"Pacer, {in_words(length_s)}: heart rate {before.hr_bpm:.0f} → {after.hr_bpm:.0f}, "
            f"RMSSD {before.rmssd_ms:.0f} → {after.rmssd_ms:.0f} ms, score {before.score:.0f} → {after.score:.0f}."
        )
