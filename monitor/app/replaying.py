"""`replay` and `demo`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from monitor.app import launch
from monitor.config import load_settings
from monitor.errors import InputError
from monitor.events import Event, Gap, Source
from monitor.formats import read_intervals
from monitor.scoring.baseline import Baseline
from monitor.session import Session
from monitor.sources.replay import events_of, replay
from monitor.wearer import Wearer


def play(
    files: Sequence[Path],
    speed: float,
    rest_file: Path | None,
    config: Path | None,
    options: dict[str, Any],
    *,
    as_json: bool,
) -> None:
    settings = load_settings(config, **options)
    recordings = [read_intervals(path) for path in files]
    name = settings.wearer or "replay"
    launch.warm_kernels()
    baseline = None
    if rest_file:
        rest = read_intervals(rest_file)
        try:
            baseline = Baseline.from_intervals(rest.rr_ms, rest.gap_s, clean=settings.engine.clean)
        except InputError as error:
            raise InputError(f"{rest_file}: {error}") from None

    def events() -> Iterator[Event]:
        for number, (path, recording) in enumerate(zip(files, recordings, strict=True)):
            if number:
                yield Gap(0)
            yield Source(
                f"replaying {path.name} at {'full speed' if speed == float('inf') else f'{speed:g}×'}"
            )
            yield from events_of(recording)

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
