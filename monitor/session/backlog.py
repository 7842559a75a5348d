"""What happens to a wearer while the engine is still being compiled, kept until it can be scored."""

import logging
import statistics
from collections import deque
from collections.abc import Iterator

from monitor.core.reading import Reading
from monitor.core.text import counted
from monitor.engine.session_monitor import IdleMonitor
from monitor.session.events import Beats, Event
from monitor.session.wearer import Wearer

PULSE_BEATS = 5  # Nothing is cleaned yet, and their median shrugs off an artefact.
log = logging.getLogger(__name__)


class Backlog:
    """Keeps a wearer's events until the engine is ready, and then plays them from the snapshot of their joining."""

    def __init__(self, wearer: Wearer) -> None:
        self._wearer, self._as_joined, self._earlier_baselines = wearer, wearer.snapshot(), wearer.earlier_baselines
        self._events: list[Event] = []
        self._recent_ms: deque[float] = deque(maxlen=PULSE_BEATS)
        wearer.monitor = IdleMonitor.like(wearer.monitor)

    def handle(self, event: Event) -> list[Reading]:
        """Return the changes of status, and for beats a reading that has only the heart rate."""
        self._events.append(event)
        readings = self._wearer.handle(event)
        if isinstance(event, Beats) and event.rr_ms:
            self._recent_ms.extend(event.rr_ms)
            readings.append(self._wearer.pulse_only(60_000 / statistics.median(self._recent_ms), event))
        return readings

    def catch_up(self) -> Iterator[Reading]:
        """Yield the very readings that the events would have had if the engine had been there."""
        self._wearer.start(self._as_joined.baseline, self._as_joined.habits, self._earlier_baselines)
        self._wearer.is_catching_up = True
        for event in self._events:
            yield from self._wearer.handle(event)
        self._wearer.is_catching_up = False

    def abandon(self) -> None:
        """Say what is lost if the wearer leaves first."""
        if count := sum(len(each.rr_ms) for each in self._events if isinstance(each, Beats)):
            advice = "`analyze today` scores those that were recorded"
            log.warning(
                "%s: the engine was not ready in time for %s; %s", self._wearer.name, counted(count, "beat"), advice
            )
