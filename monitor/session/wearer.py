"""One wearer in a session: events in, readings out."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from monitor.core.intervals import Floats
from monitor.core.reading import Reading, Status
from monitor.core.settings import Settings
from monitor.core.signals import UNKNOWN, Signals
from monitor.engine.scoring.baseline import Baseline, earlier_after_change
from monitor.engine.scoring.habits import Habits
from monitor.engine.scoring.model import Model
from monitor.engine.session_monitor import IdleMonitor, SessionMonitor
from monitor.engine.state import States
from monitor.engine.stream.stream import MINUTE_S
from monitor.engine.window.row import Row
from monitor.session import events
from monitor.session.account import Account
from monitor.session.clock import Instant, iso, steady_s, to_millisecond
from monitor.session.events import Beats, Event
from monitor.session.snapshot import MOST_VALUES, LeadIn, SavedSnapshot, Snapshot
from monitor.session.spans import marks_of
from monitor.session.timeline import Timekeeper, Timeline, time_of


class Wearer:
    """One person's engine, timeline and account. All three follow from the person's events, and from nothing else."""

    def __init__(
        self,
        name: str,
        settings: Settings,
        baseline: Baseline | None = None,
        *,
        habits: Habits | None = None,
        earlier_baselines: tuple[Baseline, ...] = (),
        simulated: bool = False,
        model: Model | None = None,
    ) -> None:
        self.name, self.settings, self.simulated, self._model = name, settings, simulated, model
        self.account, self.timekeeper = Account(), Timekeeper()
        self.saved: SavedSnapshot | None = None  # Where the last session left off.
        self._arrived_s = 0.0  # When the last beats came, by the steady clock.
        self.was_paused = False  # When the last session ended.
        self.is_catching_up = False  # The readings are of the past, and the outputs know of later events.
        self.start(baseline, habits, earlier_baselines)

    def start(self, baseline: Baseline | None, habits: Habits | None, earlier_baselines: tuple[Baseline, ...]) -> None:
        """Be as before the first event."""
        self.monitor = SessionMonitor(self.settings.engine, self.settings.alerts, baseline, self._model)
        if habits:
            self.monitor.habits = habits
        self.earlier_baselines = earlier_baselines
        self.timeline = Timeline()
        self.source = self.label = ""
        self.battery_pct: int | None = None
        self.held = Status.OK
        self.outage: Status | None = Status.DISCONNECTED
        self.fake_intervals = self.is_paced = False
        self.paced_from_s = 0.0  # The beat time at which the pacer was turned on,
        self.paced_until_s = -math.inf  # and at which a minute or more of it last ended.
        self.received_s = 0.0  # Beat time, counting the beats that cleaning holds back,
        self._held_back = 0  # and their number.
        self._lead_in = LeadIn(self.settings.engine.window_s)
        self._told_walking, self._told_until_s = False, -math.inf  # In beat time.
        self.alerted_s = -math.inf  # The beat time of the last reading with an alert.
        self._in_alert = self._is_alert_resumed = False
        self._alert_starts: list[Reading] = []  # Among the readings of the latest event.
        self._episode_starts: list[Reading] = []
        self.latest = self._status_reading(Status.DISCONNECTED, None)

    @property
    def waits_for_engine(self) -> bool:
        """Whether their beats are only being kept, until the engine is compiled."""
        return isinstance(self.monitor, IdleMonitor)

    def events_for(self, event: Event) -> Iterator[Event]:
        """Yield what a source's event means for this wearer. Each must be handled before the next is asked for."""
        if isinstance(event, events.Arrival):
            saved, self.saved, self._arrived_s = self.saved, None, event.steady_s
            if saved and (resume := saved.resume_into(self.snapshot(), event.length_s + steady_s() - event.steady_s)):
                yield replace(resume, held=self.held, fake_intervals=self.fake_intervals)
            yield from self.timekeeper.events_for(event, self.timeline, self.received_s)
        elif isinstance(event, Beats) and self.received_s < self._told_until_s:
            walking = self._told_walking or bool(event.signals.walking)
            yield replace(event, signals=event.signals._replace(walking=walking))
        else:
            yield event

    def handle(self, event: Event) -> list[Reading]:
        """Return a reading for each beat that the event releases, and one if it changes the status."""
        self._alert_starts.clear()
        self._episode_starts.clear()
        readings = self._readings_for(event)
        if readings:
            self.latest = readings[-1]
        return readings

    def push_many(
        self, rr_ms: Floats, gap_s: Floats, signals: Mapping[str, Any], *, flush: bool
    ) -> Iterator[States[Row]]:
        """Take beats at compiled speed, past the account, and yield rows that must be used at once."""
        self.received_s += float(rr_ms.sum() / 1000 + gap_s.sum())
        values_ms = np.column_stack([-1000 * gap_s[-MOST_VALUES:], rr_ms[-MOST_VALUES:]]).ravel()
        self._lead_in.extend(values_ms[values_ms != 0].tolist())
        return self.monitor.push_many(rr_ms, gap_s, signals, flush=flush)

    def snapshot(self) -> Snapshot:
        """Return the wearer as they are now. Cleaning must have been flushed."""
        resume = (
            self._resume(self.received_s, self._lead_in.values_ms(), for_restart=False) if self.received_s else None
        )
        time = to_millisecond(self.timeline.at(self.received_s)) if self.timeline else None
        return Snapshot(
            self.monitor.baseline, self.monitor.habits, resume, time, self.label, self.battery_pct, self.is_paced
        )

    def snapshot_for_restart(self) -> SavedSnapshot:
        """Return the wearer as of their last reading, without their beats."""
        resume = self._resume(self.monitor.elapsed_s, (), for_restart=True)
        return SavedSnapshot(Snapshot(self.monitor.baseline, self.monitor.habits, resume), Instant.at(self._arrived_s))

    def pulse_only(self, hr_bpm: float, beats: Beats) -> Reading:
        """Return a reading for beats that the engine cannot take yet. Theirs are still to come."""
        status = Status.WARMING_UP if self._hold_in_force == Status.OK else self._hold_in_force
        self.latest = self._status_reading(status, beats.at, hr_bpm, beats.signals)
        return self.latest

    def farewell(self) -> Reading:
        """Return the reading to leave behind, which has no score and no alert."""
        return replace(self._status_reading(Status.DISCONNECTED, None), alert=False, repeat=False)

    def starts_alert(self, reading: Reading) -> bool:
        """Whether an alert begins with this reading of the latest event."""
        return reading.alert and any(each is reading for each in self._alert_starts)

    def starts_episode(self, reading: Reading) -> bool:
        """Whether that alert is news to the wearer, and not the return of the one before."""
        return reading.alert and any(each is reading for each in self._episode_starts)

    def time_at(self, elapsed_s: float) -> str | None:
        """Return the time of day at a beat time, in ISO 8601, or None if no clock is set."""
        return iso(self.timeline.at(elapsed_s)) if self.timeline else None

    def elapsed_s_of(self, marker: events.Marker) -> float:
        """Return the beat time of a marker that has just been set. It is negative for a time before the session."""
        return self.timeline.elapsed_s(marker.time) if marker.time and self.timeline else self.received_s

    def _resume(self, elapsed_s: float, lead_in_ms: tuple[float, ...], *, for_restart: bool) -> events.Resume:
        state, until_s = self.monitor.scorer_state(for_restart=for_restart), self.monitor.episode_until_s
        return events.Resume(elapsed_s, lead_in_ms, state, self.held, self.fake_intervals, until_s)

    def _readings_for(self, event: Event) -> list[Reading]:
        match event:
            case Beats():
                return self._beats(event)
            case events.Gap():
                self.received_s += event.seconds
                self._lead_in.extend([-1000 * event.seconds])
                return self._filled_in(self.monitor.gap(event.seconds))
            case events.Silence():
                return self._silence(event)
            case events.Outage():
                self.outage = event.status
                held_back = self._filled_in(self.monitor.flush())
                return [*held_back, self._status_reading(event.status, event.at, event.hr_bpm, event.signals)]
            case events.Hold():
                return self._hold(event)
            case events.Leave() | events.Flush():
                return self._filled_in(self.monitor.flush())
        self._instruct_monitor(event)
        self._note(event)
        return []

    def _instruct_monitor(self, event: Event) -> None:
        match event:
            case events.NewBaseline(baseline):
                self.earlier_baselines = earlier_after_change(self.earlier_baselines, self.monitor.baseline, baseline)
                self.monitor.baseline = baseline
            case events.KnownHabits():
                self.monitor.habits = event.habits
            case events.MovementSource():
                self.monitor.take_movement_from(event.name)
            case events.FakeIntervals():
                self.fake_intervals = event.found
                self.monitor.hold(self._hold_in_force)
            case events.Pacing():
                self._pace(event.is_on)
            case events.Resume():
                self._go_on_from(event)

    def _pace(self, is_on: bool) -> None:
        if self.is_paced and self.received_s - self.paced_from_s >= MINUTE_S:
            self.paced_until_s = self.received_s
        self.is_paced, self.paced_from_s = is_on, self.received_s
        self.monitor.pace(is_on)

    def _go_on_from(self, event: events.Resume) -> None:
        self.monitor.resume(event.elapsed_s, np.array(event.lead_in_ms), event.scorer_state, event.episode_until_s)
        self._told_until_s += event.elapsed_s - self.received_s
        self.received_s, self.held, self.fake_intervals = event.elapsed_s, event.held, event.fake_intervals
        self._lead_in, self.timeline = LeadIn(self.settings.engine.window_s, event.lead_in_ms), Timeline()
        self.monitor.hold(self._hold_in_force)
        self.monitor.pace(self.is_paced)
        self._is_alert_resumed = self.monitor.alert
        self.account.begin_session(warms_up=False)

    def _note(self, event: Event) -> None:
        match event:
            case events.Clock():
                self.timeline.set(self.received_s, event.time)
            case events.ClockMoved():
                self.timeline.move(self.monitor.elapsed_s if event.beats else self.received_s, event.seconds)
                self.account.move(event.seconds, event.beats - self._held_back)
            case events.Walking():
                self._told_walking = event.walking
                self._told_until_s = self.received_s + self.settings.mqtt.walking_lapses_s
            case events.Battery():
                self.battery_pct = event.percent
            case events.Label():
                self.label = event.text
            case events.Source():
                self.source = event.text

    def _beats(self, event: Beats) -> list[Reading]:
        self.outage, readings, signals = None, [], {} if event.signals == UNKNOWN else event.signals._asdict()
        self._held_back += len(event.rr_ms)
        self._lead_in.extend(event.rr_ms)
        for rr_ms in event.rr_ms:
            self.received_s += rr_ms / 1000
            readings += self.monitor.push(rr_ms, **signals)
        return self._filled_in(readings)

    @property
    def _hold_in_force(self) -> Status:
        return Status.NO_RR if self.fake_intervals and self.held == Status.OK else self.held

    def _silence(self, event: events.Silence) -> list[Reading]:
        if not self.monitor.alert:
            return []
        readings = self._filled_in(self.monitor.flush())
        self.monitor.end_alert()
        return [*readings, self._status_reading(self.outage or Status.DISCONNECTED, event.at)]

    def _hold(self, event: events.Hold) -> list[Reading]:
        if event.status == self.held:
            return []
        readings = self._filled_in(self.monitor.flush())
        self.held = event.status
        self.monitor.hold(self._hold_in_force)
        if event.status != Status.OK:  # The next beat announces the end of a hold.
            readings.append(self._status_reading(self.outage or event.status, event.at))
        return readings

    def _status_reading(
        self, status: Status, at: datetime | None, hr_bpm: float | None = None, signals: Signals = UNKNOWN
    ) -> Reading:
        """Return a reading that stands for no beat. It has no score and no index, so none can be stale."""
        reading = Reading(
            elapsed_s=self.monitor.elapsed_s,
            window_s=0.0,
            status=status.word,
            alert=self.monitor.alert,
            repeat=self.monitor.repeat,
            baseline=self.monitor.baseline.kind,
            hr_bpm=hr_bpm,
            hr_fast_bpm=hr_bpm,
            **signals._asdict(),
        )
        self._filled_in([reading])
        reading.time = iso(at) if at else reading.time
        return reading

    def _filled_in(self, readings: list[Reading]) -> list[Reading]:
        """Add what the engine does not know, and enter each beat in the account."""
        for reading in readings:
            origin_s, offset_s = self.timeline.setting_at(reading.elapsed_s - (reading.rr_ms or 0.0) / 2000)
            reading.time = iso(time_of(origin_s + reading.elapsed_s, offset_s)) if self.timeline else None
            reading.wearer, reading.battery_pct, reading.simulated = self.name, self.battery_pct, self.simulated
            is_announced = self._follow_alert(reading)
            if reading.rr_ms:
                self._held_back -= 1
                score = math.nan if reading.score_fast is None else reading.score_fast
                self.account.add(
                    reading, origin_s, offset_s, marks_of(score, reading.alert, is_announced, self.settings.alerts)
                )
        return readings

    def _follow_alert(self, reading: Reading) -> bool:
        """Return whether the reading starts an episode."""
        starts, self._in_alert = reading.alert and not self._in_alert, reading.alert
        self._is_alert_resumed &= reading.alert
        if reading.alert:
            self.alerted_s = reading.elapsed_s
        if starts:
            self._alert_starts.append(reading)
        if is_announced := starts and not (reading.repeat or self._is_alert_resumed):
            self._episode_starts.append(reading)
        return is_announced
