"""A phone that runs Polar Recorder, as a gateway.

Its time stamps say when each packet reached the phone. So the packets pass the checks of a local strap by the
phone's clock, and it makes no difference how late they come here.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from monitor.core.intervals import UNKNOWN_GAP_S
from monitor.core.motion import SOURCE
from monitor.core.reading import Status
from monitor.core.settings import StrapSettings
from monitor.formats.exports.polar_recorder import Accelerometer, Batch, HeartRate, LoggedEvent, PulseInterval
from monitor.session.clock import MOST_LATE_S, now
from monitor.session.events import Arrival, Event, Gap, Marker, MovementSource, Outage
from monitor.session.timeline import MOST_ERROR_S
from monitor.sources.gateway.sender import Allowance
from monitor.sources.strap.packet import Packet
from monitor.sources.strap.packet_stream import NEXT_PULSES_WITHIN_S, PacketStream
from monitor.sources.strap.polar.frames import Pulse

REMEMBERED_BATCHES, REMEMBERED_EVENTS = 2048, 1000
SET_BACK_FROM_S = 60.0
EVENT_COSTS_BEATS = 100  # It may be written to the disk at once.
OTHER_SENSOR_AFTER_S = 15.0


class Phone:
    """Turns the batches for one wearer into events. It is told the time, so that it can be tested without waiting."""

    def __init__(self, wearer: str, settings: StrapSettings, now_s: float) -> None:
        self.heard_s, self.batch_s = now_s, 0.0
        self._wearer, self._settings = wearer, settings
        self._stream, self._accelerometer = PacketStream(wearer, self._settings), Accelerometer()
        self._phone_s = self._beats_s = 0.0  # By the phone's clock: the latest batch, and the latest with beats.
        self._phone_heard_s = now_s  # When the first of those came here.
        self._latest_s: dict[str, float] = {}  # Of each stream.
        self._allowance = Allowance(now_s)
        self._seen: deque[int] = deque(maxlen=REMEMBERED_BATCHES)
        self._markers: dict[tuple[str, int], tuple[datetime, str]] = {}
        self._sensor, self._movement_source, self._silent = "", "", False

    def is_copy(self, batch: Batch) -> bool:
        """Whether the batch has come before, as QoS 1 allows. It is remembered from now on."""
        key = hash((batch.phone_timestamp, batch.data_type, batch.device_id, bytes(batch.data)))
        if batch.arrived_s <= self._phone_s and key in self._seen:
            return True
        self._seen.append(key)
        return False

    def may_send(self, batch: Batch, samples: list[Any], now_s: float, beats_per_s: float) -> bool:
        """Hold the phone to its rate by its own clock, so that it may deliver a backlog of any length."""
        if _is_believable(batch.arrived_s) and self._phone_s:
            self._allowance.grant(max(batch.arrived_s - self._phone_s, 0.0) * beats_per_s)
        beats = sum(len(each.rrs_ms) for each in samples if isinstance(each, HeartRate))
        cost = {"HR": max(beats, len(samples)), "PPI": len(samples), "EVENT_LOG": EVENT_COSTS_BEATS * len(samples)}
        return self._allowance.covers(cost.get(batch.data_type, 1), now_s, beats_per_s)

    def take(self, batch: Batch, samples: list[Any], now_s: float) -> list[Event]:
        """Return the events for a batch's samples."""
        if batch.data_type == "EVENT_LOG":
            logged = (each for each in samples if isinstance(each, LoggedEvent))
            return [marker for each in logged for marker in self._marker_for(each, batch.recording_name)]
        at_s, events = batch.arrived_s, list[Event]()
        if self._sensor not in ("", batch.device_id) and abs(at_s - self._beats_s) < OTHER_SENSOR_AFTER_S:
            self._stream.warn_once("the phone sends two sensors under this name, and only one at a time is used")
            return []
        if at_s < self._phone_s - SET_BACK_FROM_S or self._sensor not in ("", batch.device_id):
            events += self._begin_anew()
        elif at_s < self._latest_s.get(batch.data_type, 0.0):  # Its place has passed, so it counts as lost.
            return []
        self._sensor, self._latest_s[batch.data_type] = batch.device_id, at_s
        self._phone_s, self._phone_heard_s = max(self._phone_s, at_s), now_s
        if batch.data_type == "ACC":
            self._accelerometer.take(samples, at_s)
            return self._on_our_clock(events, now_s)
        self.heard_s = now_s
        return self._on_our_clock([*events, *self._beats(batch.data_type, samples, at_s)], now_s)

    def tick(self, now_s: float) -> list[Event]:
        """Return the events that time alone brings."""
        return self._on_our_clock(self._stream.tick(self._phone_s + now_s - self._phone_heard_s), now_s)

    def interrupt(self) -> list[Event]:
        """Break the run of beats, since a message that may have held some was refused."""
        return self._on_our_clock(self._stream.interrupt(), self.heard_s)

    def fall_silent(self) -> list[Event]:
        """Return the events that say that the wearer is disconnected, once. The next stamp shows if beats were lost."""
        if self._silent:
            return []
        self._silent = True
        self._stream.forget_outage()
        return self._on_our_clock([*self._stream.gaps.flush(), Outage(Status.DISCONNECTED, at=now())], self.heard_s)

    def _beats(self, stream: str, samples: list[Any], at_s: float) -> list[Event]:
        motion, events = self._accelerometer.motion(at_s), list[Event]()
        pulses = [
            Pulse(float(each.ppi), each.is_valid, each.has_contact)
            for each in samples
            if isinstance(each, PulseInterval)
        ]
        packets = [
            Packet(each.hr, tuple(filter(None, each.rrs_ms)), each.has_contact)
            for each in samples
            if isinstance(each, HeartRate)
        ]
        if pulses or any(each.rr_ms for each in packets):
            self._beats_s, self.batch_s = at_s, NEXT_PULSES_WITHIN_S / 2 * (stream == "PPI")
            source = (
                f"{SOURCE}, {'pulse sensor' if pulses else 'chest'}"  # As a local strap's, so the habits carry over.
            )
            if motion.movement is not None and not self._movement_source:
                self._movement_source = source
                events.append(MovementSource(source, at=now()))
        self._silent = False
        events += self._stream.receive_pulses(pulses, at_s, motion) if pulses else []
        return [*events, *(event for each in packets for event in self._stream.receive_packet(each, at_s, motion))]

    def _begin_anew(self) -> list[Event]:
        """For another sensor, or a phone whose clock was set back."""
        events = [*self._stream.gaps.flush(), *[Gap(UNKNOWN_GAP_S, at=now())] * bool(self._beats_s)]
        self._stream, self._accelerometer = PacketStream(self._wearer, self._settings), Accelerometer()
        self._phone_s, self._latest_s, self._movement_source = 0.0, {}, ""
        return events

    def _on_our_clock(self, events: Iterable[Event], now_s: float) -> list[Event]:
        return [self._arrival_of(each, now_s) if isinstance(each, Arrival) else each for each in events]

    def _arrival_of(self, arrival: Arrival, now_s: float) -> Arrival:
        if _is_believable(arrival.steady_s):
            return replace(arrival, ended=_local_time(arrival.steady_s), is_stated=True, steady_s=now_s)
        self._stream.warn_once(
            "the phone's clock is ahead of this machine's or far behind it, so its beats go by their arrival"
        )
        return replace(arrival, steady_s=now_s)

    def _marker_for(self, event: LoggedEvent, recording: str) -> list[Event]:
        at, moment, old = now(), _local_time(event.timestamp / 1000), self._markers.get((recording, event.index))
        if not _is_believable(moment.timestamp()):
            moment = old[0] if old else at
        if old and old[1] == event.text and abs(old[0] - moment) < timedelta(seconds=MOST_ERROR_S):
            return []
        self._markers[recording, event.index] = moment, event.text
        if len(self._markers) > REMEMBERED_EVENTS:
            del self._markers[next(iter(self._markers))]
        is_now = old is None and abs(at - moment) < timedelta(seconds=MOST_ERROR_S) and not self._silent
        return [Marker(event.text, None if is_now else moment, old, at=at)]


def _is_believable(phone_s: float) -> bool:
    return -MOST_ERROR_S <= now().timestamp() - phone_s <= MOST_LATE_S


def _local_time(timestamp_s: float) -> datetime:
    return datetime.fromtimestamp(round(timestamp_s, 3)).astimezone()
