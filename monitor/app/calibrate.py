"""The `calibrate` command. The profile is written only at the very end, so an interruption leaves it as it was."""

import logging
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from monitor.app import launch
from monitor.app.compiling import warm_kernels
from monitor.app.files import read_and_log
from monitor.app.straps import choose_straps
from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.settings import Settings
from monitor.core.text import quoted
from monitor.engine.scoring.baseline import baseline_in_words
from monitor.formats.request import Request
from monitor.outputs.disk.recorder import Recorder
from monitor.outputs.terminal.dashboard.screen import Screen
from monitor.outputs.terminal.guide import Guide, Stage
from monitor.session.session import Session
from monitor.session.wearer import Wearer
from monitor.sources.strap.link import Strap
from monitor.sources.strap.radio import Radio
from monitor.storage.config import data_dir
from monitor.storage.profiles import KnownStrap, Profiles
from monitor.study.analysis.protocol import REST, STRESS, condition_of
from monitor.study.analysis.segments import part, spans
from monitor.study.tables import print_tables
from monitor.study.validation.separation import calibrate

log = logging.getLogger(__name__)


def calibrate_from_files(files: Sequence[Path], request: Request, settings: Settings) -> None:
    """Save the wearer's baseline from a recording of rest and any of the task, and print the result."""
    if len(files) > 2:
        raise InputError("give a file of rest and one of the task, or one file that is labelled with both")
    recordings = [read_and_log(path, request) for path in files]
    rest = _longest_part_labelled(recordings[0], REST)
    labels = dict.fromkeys(text for _, text in recordings[0].labels if text)
    if rest is None and (len(labels) > 1 or _longest_part_labelled(recordings[0], STRESS)):
        raise InputError(f"{files[0]} is labelled {', '.join(map(quoted, labels))} and not rest; give the rest first")
    rest = rest or recordings[0]
    task = _longest_part_labelled(recordings[-1], STRESS) or (recordings[1] if len(files) == 2 else None)
    warm_kernels()
    _save_calibration(settings.wearer or "default", rest, task, settings)


def restore_baseline(settings: Settings) -> None:
    """Go back to the previous baseline. The present one is kept, so that it can be restored too."""
    name, profiles = settings.wearer or "default", Profiles(data_dir(settings))
    if not (earlier := profiles.load(name).earlier_baselines):
        raise InputError(f"{name} has no earlier baseline to go back to")
    profiles.set_baseline(name, earlier[0].baseline)
    log.info("%s: back to the %s", name, baseline_in_words(earlier[0].baseline))


def _longest_part_labelled(recording: Intervals, condition: str) -> Intervals | None:
    labelled = spans(recording.labels, len(recording))
    parts = [part(recording, first, end) for name, first, end in labelled if condition_of(name) == condition]
    return max(parts, key=len, default=None)


def calibrate_live(rest_s: float, task_s: float, settings: Settings) -> None:
    """Guide the wearer through the rest and the task on one strap, and save the profile unless interrupted."""
    (name, wanted), *others = choose_straps(settings).items()
    if others:
        raise InputError("calibrate takes one strap; name it with --device")
    Profiles(data_dir(settings)).check_writable(name)  # Fail now, not after ten minutes of calibrating.
    screen = Screen() if sys.stdout.isatty() and sys.stdin.isatty() else None
    if screen is None:
        log.info("sit still for %g s%s", rest_s, "; the task needs a terminal, so it is left out" if task_s else "")
    warm_kernels()
    session = Session(lambda name: Wearer(name, settings))
    guide = Guide(rest_s, task_s if screen else 0, session.feed, session.stop, screen)
    session.outputs += [guide, Recorder(data_dir(settings), session.feed)]
    topics = launch.topics_for(settings, name)
    with launch.opened_connection(settings, topics) as connection:
        launch.publish(session, settings, connection, topics)
        launch.run_session(session, [Strap(name, wanted, Radio([wanted]), settings.strap, session.feed).run])
    if guide.stage != Stage.DONE:
        log.info("calibration interrupted; the profile is as it was, and any beats are in the recording")
        return
    strap = KnownStrap(guide.strap.address, guide.strap.name) if guide.strap else None
    _save_calibration(name, guide.rest.intervals, guide.task.intervals, settings, strap=strap)


def _save_calibration(name: str, rest: Intervals, task: Intervals | None, settings: Settings, **changes: Any) -> None:
    profiles = Profiles(data_dir(settings))
    baseline, table = calibrate(rest, task, settings.engine)
    profiles.set_baseline(name, baseline, **changes)
    print_tables([table])
    log.info("saved %s", profiles.path(name))
