"""`replay` and `demo`."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from monitor.app import launch
from monitor.app.files import read_aloud
from monitor.app.waiting import warm_kernels
from monitor.app.wearers import usable_profile
from monitor.config import load_settings
from monitor.errors import InputError
from monitor.events import Event, Gap, Hold, NewBaseline, Source
from monitor.formats.request import Request
from monitor.formats.session import SessionRecording
from monitor.intervals import Intervals
from monitor.reading import Status
from monitor.scoring.baseline import Baseline
from monitor.session import Session
from monitor.sources.replay import events_of, replay
from monitor.wearer import Wearer


def play(
    files: Sequence[Path],
    request: Request,
    speed: float,
    rest_file: Path | None,
    config: Path | None,
    options: dict[str, Any],
    *,
    as_json: bool,
) -> None:
    load_settings(config, **options)  # So that a bad option is found before a long read.
    recordings = [read_aloud(path, request) for path in files]
    rest = read_aloud(rest_file, request) if rest_file else None
    first = recordings[0]
    settings = load_settings(
        config, first.settings if isinstance(first, SessionRecording) else None, **options
    )
    name = settings.wearer or "replay"
    warm_kernels()
    baseline = (
        baseline_of(rest, rest_file, settings.engine.clean)
        if rest
        else usable_profile(name, settings).baseline
    )

    def events() -> Iterator[Event]:
        for number, (path, recording) in enumerate(zip(files, recordings, strict=True)):
            if number:
                yield from (Gap(0), Hold(Status.OK))
            yield Source(
                f"replaying {path.name} at {'full speed' if math.isinf(speed) else f'{speed:g}×'}"
            )
            yield from (
                each
                for each in events_of(recording)
                if not (rest and isinstance(each, NewBaseline))
            )

    simulated = any(recording.simulated for recording in recordings)
    session = Session(lambda name: Wearer(name, settings, baseline, simulated=simulated))
    topics = launch.topics_for(settings, name)
    with launch.opened_connection(settings, topics) as connection:
        session.outputs.append(
            launch.display(session, settings, connection, as_json=as_json, sped_up=speed > 1)
        )
        launch.publish(session, settings, connection, topics)
        launch.run_session(
            session, [lambda: replay(events(), name, speed, session.feed, session.keep_up)]
        )


def baseline_of(rest: Intervals, path: Path | None, clean: str) -> Baseline:
    try:
        return Baseline.from_intervals(rest.rr_ms, rest.gap_s, clean=clean)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
