"""One wearer in a session: events in, readings out."""

import math
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from monitor.core.reading import Reading, Status
from monitor.core.settings import Settings
from monitor.engine.scoring.baseline import Baseline, earlier_after_change
from monitor.engine.scoring.habits import Habits
from monitor.engine.session_monitor import IdleMonitor, SessionMonitor
from monitor.session.events import (
    Battery,
    Beats,
    Clock,
    Event,
    FakeIntervals,
    Flush,
    Gap,
    Hold,
    KnownHabits,
    Label,
    Leave,
    MovementSource,
    NewBaseline,
    Outage,
    Resume,
    Silence,
    Source,
    Walking,
    iso,
)
from monitor.session.today import Today


class Wearer:
    def __init__(
        self,
        name: str,
        settings: Settings,
        baseline: Baseline | None = None,
        *,
        habits: Habits | None = None,
        earlier_baselines: tuple[Baseline, ...] = (),
        simulated: bool = False,
    ) -> None:
        self.name = name
        self.settings = settings
        self.monitor = SessionMonitor(settings.engine, settings.alerts, baseline)
        if habits:
            self.monitor.habits = habits
        self.earlier_baselines = earlier_baselines
        self.alerted_s = -math.inf  # The beat time of the last reading with an alert.
        self._in_alert = False
        self._alert_starts: list[Reading] = []  # Among the readings of the latest event.
        self.simulated = simulated
        self.source = ""
        self.label = ""
        self.battery_pct: int | None = None
        self.held = Status.OK
        self.was_paused = False  # When the last session ended.
        self.is_catching_up = False  # The readings are of the past, and the outputs know of later events.
        self.today = Today(date.today())
        self.outage: Status | None = Status.DISCONNECTED
        self.received_s = 0.0  # Beat time, counting the beats that cleaning holds back.
        self.fake_intervals = False
        self._told_walking, self._told_until_s = False, -math.inf  # In beat time.
        self._origin: datetime | None = None  # The time of day at beat time 0.
        self.latest = self._status_reading(Status.DISCONNECTED, None)

    @property
    def waits_for_engine(self) -> bool:
        """Whether their beats are only being kept, until the engine is compiled."""
        return isinstance(self.monitor, IdleMonitor)

    def completed(self, event: Event) -> Event:
        """Return the event with what the wearer was last said to do, so that outputs see what the engine will."""
        if isinstance(event, Beats) and self.received_s < self._told_until_s:
            return replace(
                event, signals=event.signals._replace(walking=self._told_walking or bool(event.signals.walking))
            )
        return event

    def handle(self, event: Event) -> list[Reading]:
        """Return a reading for each beat that the event releases, and one if it changes the status."""
        self._alert_starts.clear()
        readings = self._readings_for(event)
        if readings:
            self.latest = readings[-1]
        return readings

    def pulse_only(self, hr_bpm: float, beats: Beats) -> Reading:
        """Return a reading for beats that the engine cannot take yet. Theirs are still to come."""
        status = Status.WARMING_UP if self._hold_in_force == Status.OK else self._hold_in_force
        self.latest = self._status_reading(status, beats.at, hr_bpm=hr_bpm, **beats.signals._asdict())
        return self.latest

    def farewell(self) -> Reading:
        """Return the reading to leave behind, which has no score and no alert."""
        return replace(self._status_reading(Status.DISCONNECTED, None), alert=False, repeat=False)

    def starts_alert(self, reading: Reading) -> bool:
        """Whether an alert begins with this reading of the latest event."""
        return reading.alert and any(each is reading for each in self._alert_starts)

    def starts_episode(self, reading: Reading) -> bool:
        """Whether that alert is news to the wearer, and not the return of the one before."""
        return self.starts_alert(reading) and not reading.repeat

    def resumption(self, lead_in_ms: tuple[float, ...]) -> Resume:
        """The event that brings a new wearer to where this one is. Cleaning must have been flushed."""
        state = self.monitor.scorer_state()
        return Resume(self.monitor.elapsed_s, lead_in_ms, state, self.held, self.fake_intervals)

    def time_at(self, elapsed_s: float) -> str | None:
        """Return the time of day at a beat time, in ISO 8601, or None if no clock is set."""
        return None if self._origin is None else iso(self._origin + timedelta(seconds=elapsed_s))

    def _readings_for(self, event: Event) -> list[Reading]:
        match event:
            case Beats():
                return self._beats(event)
            case Gap():
                self.received_s += event.seconds
                return self._filled_in(self.monitor.gap(event.seconds))
            case Silence():
                return self._silence(event)
            case Outage():
                self.outage = event.status
                held_back = self._filled_in(self.monitor.flush())
                known = {"hr_bpm": event.hr_bpm, **event.signals._asdict()}
                return [*held_back, self._status_reading(event.status, event.at, **known)]
            case Hold():
                return self._hold(event)
            case Leave() | Flush():
                return self._filled_in(self.monitor.flush())
        self._instruct_monitor(event)
        self._note(event)
        return []

    def _instruct_monitor(self, event: Event) -> None:
        match event:
            case NewBaseline():
                self.earlier_baselines = earlier_after_change(
                    self.earlier_baselines, self.monitor.baseline, event.baseline
                )
                self.monitor.baseline = event.baseline
            case KnownHabits():
                self.monitor.habits = event.habits
            case MovementSource():
                self.monitor.take_movement_from(event.name)
            case Resume():
                self.monitor.resume(event.elapsed_s, np.array(event.lead_in_ms), event.scorer_state)
                self._told_until_s += event.elapsed_s - self.received_s
                self.received_s, self.held, self.fake_intervals = event.elapsed_s, event.held, event.fake_intervals
                self.monitor.hold(self._hold_in_force)

    def _note(self, event: Event) -> None:
        match event:
            case Clock():
                self._origin = event.time and event.time - timedelta(seconds=self.received_s)
            case Walking():
                self._told_walking = event.walking
                self._told_until_s = self.received_s + self.settings.mqtt.walking_lapses_s
            case Battery():
                self.battery_pct = event.percent
            case FakeIntervals():
                self.fake_intervals = event.found
                self.monitor.hold(self._hold_in_force)
            case Label():
                self.label = event.text
            case Source():
                self.source = event.text

    def _beats(self, event: Beats) -> list[Reading]:
        self.outage = None
        readings, signals = [], event.signals._asdict()
        for rr_ms in event.rr_ms:
            self.received_s += rr_ms / 1000
            readings += self.monitor.push(rr_ms, **signals)
        return self._filled_in(readings)

    @property
    def _hold_in_force(self) -> Status:
        return Status.NO_RR if self.fake_intervals and self.held == Status.OK else self.held

    def _silence(self, event: Silence) -> list[Reading]:
        if not self.monitor.alert:
            return []
        readings = self._filled_in(self.monitor.flush())
        self.monitor.end_alert()
        return [*readings, self._status_reading(self.outage or Status.DISCONNECTED, event.at)]

    def _hold(self, event: Hold) -> list[Reading]:
        if event.status == self.held:
            return []
        readings = self._filled_in(self.monitor.flush())
        self.held = event.status
        self.monitor.hold(self._hold_in_force)
        if event.status != Status.OK:  # The next beat announces the end of a hold.
            readings.append(self._status_reading(self.outage or event.status, event.at))
        return readings

    def _status_reading(self, status: Status, at: datetime | None, **known: Any) -> Reading:
        """A reading that stands for no beat. It has no score and no index, so none can be stale."""
        reading = Reading(
            elapsed_s=self.monitor.elapsed_s,
            window_s=0.0,
            status=status.word,
            alert=self.monitor.alert,
            repeat=self.monitor.repeat,
            baseline=self.monitor.baseline.kind,
            **known,
        )
        self._filled_in([reading])
        reading.time = iso(at) if at else reading.time
        return reading

    def _filled_in(self, readings: list[Reading]) -> list[Reading]:
        for reading in readings:
            reading.wearer, reading.time = self.name, self.time_at(reading.elapsed_s)
            reading.battery_pct, reading.simulated = self.battery_pct, self.simulated
            if reading.alert:
                self.alerted_s = reading.elapsed_s
                if not self._in_alert:
                    self._alert_starts.append(reading)
            self._in_alert = reading.alert
        return readings
