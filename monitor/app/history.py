"""`history`."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from monitor.app.files import settings_for
from monitor.app.waiting import warm_kernels
from monitor.core.errors import InputError
from monitor.core.reading import QUANTITIES
from monitor.core.text import clock_face
from monitor.formats import read_intervals
from monitor.session.events import iso
from monitor.session.wearer import Wearer
from monitor.storage.config import data_dir, load_settings
from monitor.storage.recordings import Recordings
from monitor.study.hindsight import LEVELS, hindsight_of
from monitor.study.playback import readings_of
from monitor.study.tables import Table

log = logging.getLogger(__name__)


def sessions(config: Path | None, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield a summary of each readable recording, oldest first, scored as it was live."""
    settings = load_settings(config, **options)
    recordings = Recordings(data_dir(settings))
    found = recordings.find(settings.wearer)
    log.info("recordings in %s: %d", recordings.folder, len(found))
    if found:
        warm_kernels()
    for wearer, path in found:
        try:
            intervals = read_intervals(path)
        except InputError as error:
            log.warning("%s", error)
            continue
        recorded = settings_for(intervals, config, options)
        totals = hindsight_of(readings_of(intervals, Wearer(wearer, recorded)), recorded.alerts).totals()
        yield {
            "wearer": wearer,
            "file": str(path),
            "time": intervals.start and iso(intervals.start),
            "duration_s": float(intervals.time_s[-1]),
            "score": totals.mean_score,
            **{f"{level}_s": seconds for level, seconds in totals.level_s.items()},
            "alerts": totals.alerts,
        }


def table_of(found: list[dict[str, Any]]) -> Table:
    """Lay out the summaries from `sessions`, one recording a row."""
    rows = [
        (
            Path(each["file"]).name,
            clock_face(each["duration_s"]),
            QUANTITIES["score"].show(each["score"]),
            *(clock_face(each[f"{level}_s"]) for level in LEVELS),
            str(each["alerts"]),
        )
        for each in found
    ]
    return Table("Recordings", ("File", "Length", "Score", *map(str.title, LEVELS), "Alerts"), rows)
