"""The last beats of a wearer, from which their windows can be filled again."""

from array import array

import numpy as np

from monitor.core.intervals import Floats
from monitor.session.events import Beats, Event, Gap

FOR_CLEANING_S = 180.0  # Before the window, since cleaning judges a beat by those before it.
TRIMMED_EVERY = 256
MOST_VALUES = 10_000  # So that they fit in a cell of a recording.


class LeadIn:
    def __init__(self, window_s: float) -> None:
        self._window_s, self._values_ms, self._trim_at = window_s, array("d"), TRIMMED_EVERY

    def take(self, event: Event) -> None:
        """Note an event's intervals, or its gap as a negative one."""
        if isinstance(event, Beats):
            self._values_ms.extend(event.rr_ms)
        elif isinstance(event, Gap):
            self._values_ms.append(-1000 * event.seconds)
        if len(self._values_ms) > self._trim_at:
            self._values_ms = array("d", self.values_ms())
            self._trim_at = len(self._values_ms) + TRIMMED_EVERY

    def values_ms(self) -> tuple[float, ...]:
        """Those that the window and cleaning can still depend on."""
        return last_of(np.array(self._values_ms), self._window_s)


def last_of(values_ms: Floats, window_s: float) -> tuple[float, ...]:
    """The end of a series of intervals and gaps that holds enough beats, however long the gaps among them."""
    kept = int(np.searchsorted(np.cumsum(values_ms[::-1].clip(min=0)), 1000 * (window_s + FOR_CLEANING_S))) + 1
    return tuple(values_ms[-min(kept, MOST_VALUES) :].tolist())
