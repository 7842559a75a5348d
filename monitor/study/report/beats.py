"""Single beats, for a timeline that is zoomed in."""

import numpy as np

from monitor.session.spans import Readings, kinds_of, middles_of
from monitor.session.timeline import Timeline
from monitor.views.charts import Beats


def beats_of(readings: Readings, timeline: Timeline) -> Beats:
    """Return the beats on a timeline's scale. An empty timeline leaves them in beat time."""
    ends_ms = np.rint(1000 * (timeline.settings_at(middles_of(readings))[0] + readings["elapsed_s"]))
    ends_ms, rr_ms = np.maximum.accumulate(ends_ms).astype(np.int64), np.rint(readings["rr_ms"]).astype(np.int64)
    kinds = kinds_of(readings["level_fast"].astype(np.intp), readings["status"]) + ord("0")
    movement = readings["movement"].round(0 if np.nanmax(readings["movement"], initial=0) > 50 else 2)
    return Beats(
        from_s=float(ends_ms[0] - rr_ms[0]) / 1000,
        rr_ms=rr_ms.tolist(),
        gap_ms=(np.diff(ends_ms, prepend=ends_ms[0] - rr_ms[0]) - rr_ms).tolist(),
        score=np.nan_to_num(np.rint(readings["score_fast"]), nan=-1).astype(int).tolist(),
        kinds=kinds.astype(np.uint8).tobytes().decode(),
        movement=[]
        if np.isnan(movement).all()
        else [int(each) if each.is_integer() else each for each in movement.tolist()],
        changes=[(place, "corrected") for place in np.flatnonzero(readings["corrected"]).tolist()],
    )
