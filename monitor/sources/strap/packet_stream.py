"""One strap's packets, as events. It is told the time, so that it can be tested without waiting."""

import logging

from monitor.core.reading import Status
from monitor.core.settings import StrapSettings
from monitor.session.events import Event, FakeIntervals, Gap, Outage, now
from monitor.sources.beat_clock import BeatClock
from monitor.sources.strap.packet import STANDARD_UNIT_MS, Packet, parse_packet
from monitor.sources.strap.quirks import DerivedIntervals, Repeats, WrongUnit

NO_RR_AFTER_S = 5.0  # Slow hearts leave some packets empty, and straps take a moment to lock on.
log = logging.getLogger(__name__)


class PacketStream:
    def __init__(self, wearer: str, settings: StrapSettings) -> None:
        self.malformed = 0
        self._wearer, self._unit = wearer, settings.rr_unit
        self._clock = BeatClock()
        self._repeats, self._wrong_unit, self._derived = Repeats(), WrongUnit(), DerivedIntervals()
        self._outage: Status | None = None
        self._without_rr_since_s: float | None = None
        self._warned: set[str] = set()

    def receive(self, data: bytes, now_s: float) -> list[Event]:
        """Return the events that a Heart Rate Measurement gives; a malformed one is counted and skipped."""
        packet = parse_packet(data, 1.0 if self._unit == "ms" else STANDARD_UNIT_MS)
        if packet is None:
            self.malformed += 1
            self._warn_once("skipping malformed packets")
            return []
        if not packet.contact:
            return self.lose(Status.NO_CONTACT)
        if packet.rr_ms:
            return self._beats(packet, now_s)
        if self._without_rr_since_s is None:
            self._without_rr_since_s = now_s
        if now_s - self._without_rr_since_s < NO_RR_AFTER_S:
            return []
        if packet.hr_bpm == 0:
            return self.lose(Status.NO_CONTACT)
        self._warn_once("this device sends a heart rate but no beat intervals, so there is no score")
        return self.lose(Status.NO_RR, float(packet.hr_bpm))

    def tick(self, now_s: float) -> list[Event]:
        """Return the events that time alone brings: late beats after their gap, or a silence."""
        return self._clock.tick(now_s)

    def lose(self, status: Status, hr_bpm: float | None = None) -> list[Event]:
        """Break the run of beats, and return any held back, then the outage if it is new or has a heart rate."""
        if status == Status.DISCONNECTED:
            self._without_rr_since_s = None
        events = self._clock.interrupt()
        if status != self._outage or hr_bpm:
            events.append(Outage(status, hr_bpm, at=now()))
        self._outage = status
        self._wrong_unit.restart()
        return events

    def _beats(self, packet: Packet, now_s: float) -> list[Event]:
        self._outage = self._without_rr_since_s = None
        events: list[Event] = []
        was_derived = self._derived.found
        self._derived.observe(packet)
        if self._derived.found != was_derived:
            events.append(FakeIntervals(self._derived.found, at=now()))
            self._warn_once("this device's intervals are only 60000 / heart rate, so there is no score")
        rr_ms = self._repeats.without_copies(packet.rr_ms, now_s)
        if self._repeats.copies > 1:
            self._warn_once("this strap sends each beat more than once; dropping the copies")
        if not rr_ms:
            return events
        events += self._clock.arrive(rr_ms, now_s)
        if any(isinstance(event, Gap) for event in events):
            self._wrong_unit.restart()
        if (unit := self._wrong_unit.likely_unit(rr_ms, now_s)) not in (None, self._unit):
            self._warn_once(f'the intervals are 2.3 % off the clock; set strap.rr_unit = "{unit}"')
        return events

    def _warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            log.warning("%s: %s", self._wearer, text)
