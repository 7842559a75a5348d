"""What an account is made of. A span is an unbroken run of beats that are alike in status, level, marks and step."""

import struct
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.core.reading import LEVELS, Status
from monitor.core.settings import AlertSettings
from monitor.session.timeline import Timeline

KINDS = (*LEVELS, "activity", "unscored")  # Each second that a strap was worn is of one kind.
LONGEST_BEAT_S = 10.0  # The rest of a longer interval is a time in which no heart was heard.
UNBROKEN_WITHIN_S = 0.0005
STEP_S = 300  # Of the wearer's clock. No span crosses a step's end, so a day's chart follows from its spans.

# The marks of a beat: its fast score is high enough for an episode, or so low that an alert may end; an alert is on;
# and the wearer is told of a new episode.
TENSE, CALM, ALERT, ANNOUNCED = 1, 2, 4, 8

SPAN = np.dtype(
    [
        ("start_s", "<f8"),  # A timestamp, or beat time where there is no clock.
        ("offset_s", "<i4"),  # How far the wearer's zone was ahead of UTC.
        ("status", "u1"),
        ("level", "u1"),
        ("marks", "u1"),
        ("seconds", "<f8"),
        ("beats", "<u4"),
        ("score_sum", "<f4"),  # Of the fast score, over the seconds.
        ("peak", "<f4"),
        ("rise_pct", "<f4"),  # The largest.
    ]
)
pack_span = struct.Struct("<diBBBdIfff").pack
Spans: TypeAlias = NDArray[Any]
Readings: TypeAlias = NDArray[Any]  # With a `Reading`'s numbers, codes for `status` and `level_fast`, and `marks`.


def marks_of(score_fast: Any, alert: Any, announced: Any, settings: AlertSettings) -> Any:
    """Return the marks of a beat, or of each in arrays, under the settings that it was scored with."""
    is_tense, is_calm = score_fast >= min(settings.high_from, settings.alert_from), score_fast < settings.end_below
    return TENSE * is_tense + CALM * is_calm + ALERT * alert + ANNOUNCED * announced


def kinds_of(level: Any, status: Any) -> Any:
    """Return the place among the `KINDS` of a beat or a span, or of each in arrays."""
    return (level > 0) * (level - 1) + (level == 0) * (KINDS.index("unscored") - (status == Status.ACTIVITY.value))


def seconds_of(readings: Readings) -> Floats:
    """Return the time that each beat counts for."""
    return np.asarray(np.minimum(readings["rr_ms"] / 1000, LONGEST_BEAT_S))


def middles_of(readings: Readings) -> Floats:
    """Return the beat time at the middle of each interval, which decides its minute and its day."""
    return np.asarray(readings["elapsed_s"] - readings["rr_ms"] / 2000)


def seconds_by_kind(readings: Readings, places: NDArray[np.intp], count: int) -> Floats:
    """Return the seconds of each kind in `count` groups of beats, given the group of each."""
    cells = places * len(KINDS) + kinds_of(readings["level_fast"].astype(np.intp), readings["status"])
    return np.bincount(cells, seconds_of(readings), count * len(KINDS)).reshape(count, len(KINDS)).astype(float)


def spans_of(readings: Readings, timeline: Timeline) -> Spans:
    """Merge the readings of beats into spans."""
    seconds, middles_s = seconds_of(readings), middles_of(readings)
    origins_s, offsets_s = timeline.settings_at(middles_s)
    starts_s, scores = origins_s + readings["elapsed_s"] - seconds, np.nan_to_num(readings["score_fast"])
    shared = {
        "offset_s": offsets_s,
        "status": readings["status"],
        "level": readings["level_fast"],
        "marks": readings["marks"],
    }
    is_new = abs(starts_s[1:] - starts_s[:-1] - seconds[:-1]) > UNBROKEN_WITHIN_S
    for column in (*shared.values(), (middles_s + origins_s + offsets_s) // STEP_S):
        is_new |= column[1:] != column[:-1]
    firsts = np.flatnonzero(np.append(True, is_new))
    spans = np.zeros(len(firsts), SPAN)
    for name, column in {"start_s": starts_s, **shared}.items():
        spans[name] = column[firsts]
    spans["seconds"], spans["score_sum"] = np.add.reduceat([seconds, scores * seconds], firsts, axis=1)
    spans["peak"], spans["rise_pct"] = np.maximum.reduceat(
        [scores, np.nan_to_num(readings["rise_pct"])], firsts, axis=1
    )
    spans["beats"] = np.diff(firsts, append=len(readings))
    return spans


def split(spans: Spans, shares: Floats) -> Spans:
    """Cut each span in two after that share of its beats, if some lie on both sides."""
    beats = np.rint(shares.clip(0, 1) * spans["beats"])
    is_cut = (beats > 0) & (beats < spans["beats"])
    parts, firsts = np.repeat(spans, 1 + is_cut), (np.arange(len(spans)) + np.cumsum(is_cut) - 1)[is_cut]
    for name in ("seconds", "beats", "score_sum"):
        parts[name][firsts] = spans[name][is_cut] * beats[is_cut] / spans["beats"][is_cut]
        parts[name][firsts + 1] -= parts[name][firsts]
    parts["start_s"][firsts + 1] += parts["seconds"][firsts]
    return parts
