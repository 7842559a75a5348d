"""`replay`."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from monitor.app import launch
from monitor.app.compiling import warm_kernels
from monitor.app.files import baseline_from, read_and_log, resolve_latest, settings_for
from monitor.app.wearers import has_counts_today, remembered_wearer
from monitor.core.reading import Status
from monitor.formats.request import Request
from monitor.outputs.terminal.dashboard.screen import draws_dashboard
from monitor.session.events import Event, FakeIntervals, Gap, Hold, Outage, Source
from monitor.session.session import Session
from monitor.session.wearer import Wearer
from monitor.sources.replay import events_of, replay
from monitor.storage.config import load_settings


def play(
    files: Sequence[Path],
    request: Request,
    speed: float,
    rest_file: Path | None,
    config: Path | None,
    options: dict[str, Any],
    *,
    as_json: bool,
    is_demo: bool = False,
) -> None:
    """Replay the files one after another as one wearer's session, on the display and on MQTT."""
    settings = load_settings(config, **options)
    files = [resolve_latest(path, settings) for path in files]
    recordings = [read_and_log(path, request) for path in files]
    rest = read_and_log(rest_file, request) if rest_file else None
    settings = settings_for(recordings[0], config, options)
    name = settings.wearer or "replay"
    warm_kernels()
    baseline = baseline_from(rest, rest_file, settings) if rest else None

    def events() -> Iterator[Event]:
        for number, (path, recording) in enumerate(zip(files, recordings, strict=True)):
            if number:
                yield from (Gap(0), Hold(Status.OK), FakeIntervals(found=False))
            yield Source(f"replaying {path.name} at {'full speed' if math.isinf(speed) else f'{speed:g}×'}")
            yield from events_of(recording, own_baselines=baseline is None)

    simulated = any(recording.simulated for recording in recordings)
    new_wearer = partial(Wearer, baseline=baseline) if baseline else remembered_wearer
    session = Session(lambda name: new_wearer(name, settings, simulated=simulated))
    topics = launch.topics_for(settings, name)
    with launch.opened_connection(settings, topics) as connection:
        command = "demo" if is_demo else "replay"
        page = launch.show(session, settings, connection, command, config, as_json=as_json, sped_up=speed > 1)
        # A real person's counts must not be overwritten.
        launch.publish(session, settings, connection, topics, None if has_counts_today(name, settings) else {})

        async def source() -> None:
            await replay(events(), name, speed, session.feed, session.keep_up)
            if (
                is_demo and page.is_watched and draws_dashboard(as_json=as_json)
            ):  # Its weeks take longer to look through.
                session.feed(name, Source("the demo has ended, and stays until its page is closed"))
                session.feed(name, Outage(Status.DISCONNECTED))
                await page.until_unwatched()

        launch.run_session(session, [source])
