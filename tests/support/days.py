"""Recordings of whole days, written as the recorder would."""

from datetime import datetime, timedelta

import numpy as np

from monitor.core.settings import Settings
from monitor.core.signals import Signals
from monitor.formats.recording.rows import RowWriter
from monitor.session.events import Beats, Clock, Gap, Marker, MovementSource
from monitor.session.wearer import Wearer
from monitor.sources.simulator import REST, SITTING_MG, TASK, WALK, WALKING_MG, simulate


def recording_bytes(start, rr_ms, gap_s=None, movement=None, walking=None, markers=()):
    """`markers` are pairs of a beat time and a text."""
    rows, fresh, count = RowWriter(), Wearer("new", Settings()), len(rr_ms)
    gap_s = np.zeros(count) if gap_s is None else gap_s
    marked = {int(np.searchsorted(np.cumsum(np.divide(rr_ms, 1000) + gap_s), at_s)): text for at_s, text in markers}
    events = [Clock(start), *[MovementSource("strap")] * (movement is not None)]
    for beat in range(count):
        events += [Marker(marked[beat])] if beat in marked else []
        events += [Gap(float(gap_s[beat]))] if gap_s[beat] else []
        motion = () if movement is None else (float(movement[beat]), bool(walking[beat]))
        events.append(Beats([round(float(rr_ms[beat]), 3)], Signals(*motion)))
    opening = rows.opening(fresh.settings, fresh.snapshot())
    return opening + b"".join(map(rows.rows_for, events))


def write_recording(data_dir, wearer, start, *beats, **more):
    start = start if start.tzinfo else start.astimezone()
    path = data_dir / f"recordings/{wearer}_{start:%Y-%m-%d_%H%M%S}.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(recording_bytes(start, *beats, **more))
    return path


def working_day(seed):
    """The beats of eight simulated hours, with a walk at noon, two coffees that do nothing and a tense meeting."""
    chance = np.random.default_rng(seed)
    hr_bpm, phases, markers = 66 + chance.normal(0, 1.5), [], []

    def sit_until(hours):
        while (left_s := 3600 * hours - sum(each.seconds for each in phases)) > 0:
            mood = {"hr_bpm": hr_bpm + chance.normal(1, 2), "breathing_ms": 38 * np.exp((66 - hr_bpm) / 20)}
            phases.append(REST._replace(seconds=min(left_s, chance.uniform(300, 1200)), **mood))

    for hours, text, phase in (
        (1.2, "coffee", None),
        (3.2, None, WALK._replace(seconds=chance.uniform(600, 1800))),
        (5.1, "meeting", TASK._replace(seconds=chance.uniform(600, 2400), hr_bpm=hr_bpm + chance.uniform(4, 18))),
        (6.8, "coffee", None),
    ):
        sit_until(hours + chance.uniform(-0.2, 0.2))
        markers += [(sum(each.seconds for each in phases), text)] * bool(text)
        phases += [phase] * bool(phase)
    sit_until(8)
    rr_ms, labels = simulate(phases, seed)
    walking = np.array(labels) == WALK.label
    movement = (np.where(walking, WALKING_MG, SITTING_MG) * chance.lognormal(0, 0.15, len(rr_ms))).round(1)
    return {"rr_ms": rr_ms, "movement": movement, "walking": walking, "markers": markers}


def write_working_days(data_dir, wearer, days, first=datetime(2026, 3, 2, 9)):
    """Each of the days after the first that `days` names gets a recording of its own."""
    for number in days:
        write_recording(data_dir, wearer, first + timedelta(days=number), **working_day(number))
