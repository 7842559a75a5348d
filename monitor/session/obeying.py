"""Which event carries a command out, and when a wearer's state forbids it."""

from monitor.core.errors import InputError
from monitor.core.reading import BaselineKind, Level, Status
from monitor.core.text import clock_face, printable
from monitor.engine.scoring.baseline import Baseline, baseline_in_words
from monitor.session.clock import checked_past, now
from monitor.session.commands import Command
from monitor.session.events import Event, Hold, Marker, NewBaseline, Walking
from monitor.session.wearer import Wearer


def event_for(wearer: Wearer, command: Command) -> Event:
    """Return the event that carries out a command, or raise InputError if the wearer's state forbids it."""
    if command.command == "marker":
        return Marker(
            printable(command.text.strip()) or "marker", command.time and checked_past(command.time), at=now()
        )
    if command.time:
        raise InputError(f"only a marker takes a time, and {command.command} does not")
    if command.command in ("walking", "still"):
        return Walking(command.command == "walking", at=now())
    if wearer.held == Status.CALIBRATING:
        raise InputError(f"{command.command} has to wait until the calibration ends")
    if command.command == "set_baseline":
        return NewBaseline(_baseline_of_the_window(wearer), at=now())
    if command.command == "restore_baseline":
        if not wearer.earlier_baselines:
            raise InputError("there is no earlier baseline to go back to")
        return NewBaseline(wearer.earlier_baselines[0], at=now())
    return Hold(Status.PAUSED if command.command == "pause" else Status.OK, at=now())


def done_in_words(command: Command, event: Event) -> str:
    """What to tell the user of a command that was carried out."""
    match event:
        case NewBaseline() if command.command == "set_baseline":
            return f"baseline set from the last {event.baseline.minutes:.1f} minutes; the one before is kept"
        case NewBaseline():
            return f"back to the {baseline_in_words(event.baseline)}"
        case Marker():
            return f"marked '{event.text}'" + (f" at {event.time:%Y-%m-%d %H:%M}" if event.time else "")
        case Walking():
            return "taken to be walking" if event.walking else "taken to be still"
    return "paused" if command.command == "pause" else "resumed"


def _baseline_of_the_window(wearer: Wearer) -> Baseline:
    baseline = None if wearer.outage else wearer.monitor.baseline_from_window()
    if baseline is None:
        raise InputError(f"a baseline needs a scored signal, and the status is {wearer.latest.status}")
    if wearer.monitor.alert:
        raise InputError("an alert is on, so this is no rest; the baseline stays")
    if (wait_s := wearer.alerted_s + wearer.settings.engine.window_s - wearer.monitor.elapsed_s) > 0:
        raise InputError(f"the last minutes hold an alert; rest for {clock_face(wait_s)} more")
    if wearer.is_paced or wearer.monitor.elapsed_s - wearer.paced_until_s < wearer.settings.engine.window_s:
        raise InputError("the last minutes hold paced breathing, which is no ordinary rest; breathe freely first")
    if baseline.indices["hr_bpm"] >= wearer.settings.engine.activity_bpm:
        raise InputError(f"a heart rate of {baseline.indices['hr_bpm']:.0f} bpm is no rest; sit for some minutes first")
    if wearer.latest.level == Level.HIGH.word and wearer.latest.baseline == BaselineKind.PERSONAL.word:
        raise InputError("the level is high, so this is no rest; use calibrate if it is")
    return baseline
