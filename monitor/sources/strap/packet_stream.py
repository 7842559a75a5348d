"""One strap's packets, as events. It is told the time, so that it can be tested without waiting."""

import logging
import math
from collections.abc import Sequence

from monitor.core.intervals import UNKNOWN_GAP_S
from monitor.core.reading import Status
from monitor.core.settings import StrapSettings
from monitor.core.signals import UNKNOWN, Signals
from monitor.session.clock import now
from monitor.session.events import Beats, Event, FakeIntervals, Gap, Outage
from monitor.sources.gap_finder import BATCH_WOBBLE_S, NO_CLAIM, Claim, GapFinder
from monitor.sources.strap.packet import STANDARD_UNIT_MS, Packet, parse_packet
from monitor.sources.strap.polar.frames import Pulse
from monitor.sources.strap.quirks import DerivedIntervals, Repeats, TooManyBeats, WrongUnit

NO_RR_AFTER_S = 5.0  # Slow hearts leave some packets empty, and straps take a moment to lock on.
FIRST_PULSES_WITHIN_S = 45.0  # Polar's optical sensors take about 25 s,
NEXT_PULSES_WITHIN_S = 15.0  # and then send every 5 s.
log = logging.getLogger(__name__)


class PacketStream:
    """Checks a strap's packets for the faults that straps have, and turns them into beats, gaps and outages."""

    def __init__(self, wearer: str, settings: StrapSettings) -> None:
        self.malformed = 0
        self.gaps = GapFinder()
        self._wearer, self._unit = wearer, settings.rr_unit
        self._repeats, self._wrong_unit = Repeats(), WrongUnit()
        self._derived, self._too_many_beats, self._fake = DerivedIntervals(), TooManyBeats(), False
        self._outage: Status | None = None
        self._without_rr_since_s: float | None = None
        self._rr_s = self._pulses_s = self._pulses_due_s = -math.inf  # When each last came, and the next must.
        self._warned: set[str] = set()

    def receive(self, data: bytes, now_s: float, signals: Signals = UNKNOWN, claim: Claim = NO_CLAIM) -> list[Event]:
        """Return the events that a Heart Rate Measurement gives; a malformed one is counted and skipped."""
        packet = parse_packet(data, 1.0 if self._unit == "ms" else STANDARD_UNIT_MS)
        if packet is None:
            self.malformed += 1
            self.warn_once("skipping malformed packets")
            return []
        return self.receive_packet(packet, now_s, signals, claim)

    def receive_packet(self, packet: Packet, now_s: float, signals: Signals, claim: Claim = NO_CLAIM) -> list[Event]:
        """As `receive`, for a measurement that is already decoded."""
        if now_s - self._pulses_s < NEXT_PULSES_WITHIN_S:  # The pulse intervals speak for this sensor.
            return []
        if now_s < self._pulses_due_s and not packet.rr_ms:  # While they start, heart rate and contact mean nothing.
            return self.lose(Status.NO_RR, float(packet.hr_bpm) or None)
        if not packet.contact:
            return self.lose(Status.NO_CONTACT)
        if packet.rr_ms:
            return self._beats(packet, now_s, signals, claim)
        if self._without_rr_since_s is None:
            self._without_rr_since_s = now_s
        if now_s - self._without_rr_since_s < NO_RR_AFTER_S:
            return []
        if packet.hr_bpm == 0:
            return self.lose(Status.NO_CONTACT)
        self.warn_once("this device sends a heart rate but no beat intervals, so there is no score")
        return self.lose(Status.NO_RR, float(packet.hr_bpm))

    def receive_pulses(self, pulses: Sequence[Pulse], now_s: float, signals: Signals = UNKNOWN) -> list[Event]:
        """Return the events for a batch of pulse intervals. An empty batch says that more are to come."""
        self._pulses_due_s = now_s + (NEXT_PULSES_WITHIN_S if pulses else FIRST_PULSES_WITHIN_S)
        if now_s - self._rr_s < NEXT_PULSES_WITHIN_S:  # Standard packets already bring these beats.
            return []
        if not pulses:
            self._pulses_s = -math.inf
            return self.lose(Status.NO_RR)
        self.warn_once("scoring pulse intervals, which are less exact than a chest strap's, above all in movement")
        self._pulses_s, self._without_rr_since_s, at = now_s, None, now()
        if not any(each.valid for each in pulses):
            return self._without_valid_pulse(pulses, signals)
        self._outage = None
        parts = [
            Beats((ms,), signals, at=at) if valid else Gap(max(ms / 1000, UNKNOWN_GAP_S), at=at)
            for ms, valid, _ in pulses
        ]
        return self.gaps.arrive(parts, now_s, wobble_s=BATCH_WOBBLE_S)

    def _without_valid_pulse(self, pulses: Sequence[Pulse], signals: Signals) -> list[Event]:
        if signals.walking:  # First, since these sensors' word on contact cannot be trusted.
            return self.lose(Status.ACTIVITY, signals=signals)
        return self.lose(
            Status.POOR_SIGNAL if any(each.contact for each in pulses) else Status.NO_CONTACT, None, signals
        )

    def tick(self, now_s: float) -> list[Event]:
        """Return the events that time alone brings: late beats after their gap, or a silence."""
        return self.gaps.tick(now_s)

    def interrupt(self) -> list[Event]:
        """Break the run of beats, since some are known to be missing, and return any that were held back."""
        self._wrong_unit.restart()
        self._too_many_beats.restart()
        return self.gaps.interrupt()

    def forget_outage(self) -> None:
        """Tell of the next outage even if it is the same as the last, since another status has come between."""
        self._outage = None

    def note_loss(self, now_s: float) -> list[Event]:
        """As `interrupt`, for a lost message, which may lie in the middle of a backlog."""
        events = self.gaps.tick(now_s)
        return events if self.gaps.break_backlog() else events + self.interrupt()

    def lose(self, status: Status, hr_bpm: float | None = None, signals: Signals = UNKNOWN) -> list[Event]:
        """Break the run of beats, and return any held back, then the outage if it is new or has a value."""
        if status == Status.DISCONNECTED:
            self._without_rr_since_s, self._pulses_s, self._pulses_due_s = None, -math.inf, -math.inf
        events = self.interrupt()
        if status != self._outage or hr_bpm or signals != UNKNOWN:
            events.append(Outage(status, hr_bpm, signals, at=now()))
        self._outage = status
        return events

    def _beats(self, packet: Packet, now_s: float, signals: Signals, claim: Claim) -> list[Event]:
        self._outage = self._without_rr_since_s = None
        self._rr_s = now_s
        rr_ms = self._without_copies(packet, now_s)
        events = self._check_for_fakes(packet, rr_ms, now_s)
        if not rr_ms:
            return events
        events += self.gaps.arrive([Beats(rr_ms, signals, at=now())], now_s, claim)
        if any(isinstance(event, Gap) for event in events):
            self._wrong_unit.restart()
        if (unit := self._wrong_unit.likely_unit(rr_ms, now_s)) not in (None, self._unit):
            self.warn_once(f'the intervals are 2.3 % off the clock; set strap.rr_unit = "{unit}"')
        return events

    def _without_copies(self, packet: Packet, now_s: float) -> list[float]:
        copies = self._repeats.copies
        rr_ms = self._repeats.without_copies(packet.rr_ms, now_s)
        if self._repeats.copies > copies:
            self._too_many_beats.restart()
            self.warn_once("this strap sends each beat more than once; dropping the copies")
        return rr_ms

    def _check_for_fakes(self, packet: Packet, rr_ms: Sequence[float], now_s: float) -> list[Event]:
        self._derived.observe(packet)
        outruns = self._too_many_beats.found(rr_ms, now_s)
        if self._fake == (self._derived.found or outruns):
            return []
        self._fake = not self._fake
        if self._derived.found:
            self.warn_once("this device's intervals are only 60000 / heart rate, so there is no score")
        elif outruns:
            pace = f"this device sends {self._too_many_beats.pace:.2g} s of beats a second"
            self.warn_once("which outruns the clock, so there is no score", opening=f"{pace}, ")
        return [FakeIntervals(self._fake, at=now())]

    def warn_once(self, text: str, opening: str = "") -> None:
        """Log a warning about this wearer's source, unless it has been logged before."""
        if text not in self._warned:
            self._warned.add(text)
            log.warning("%s: %s%s", self._wearer, opening, text)
