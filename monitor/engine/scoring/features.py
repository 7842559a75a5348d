"""Features: the indices of the last 60 s, with those that change by ratios on a log scale.

The model was fitted on 60 s windows, and several indices depend on a window's length. So features
are always taken over 60 s, and a longer window averages them. The spectral indices are the
exception: they add nothing to the score, so they are spared a second spectrum. They come from the
whole window, and a baseline holds them only to be shown.
"""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.core.intervals import Floats
from monitor.core.reading import INDICES, Status
from monitor.engine.indices.dfa import DEFAULT_LARGEST_BOX
from monitor.engine.indices.logarithm import logarithm
from monitor.engine.jit import entry_kernel, kernel
from monitor.engine.scoring.quality import LEAST_COVERED_S, signal_status
from monitor.engine.state import State, States, allocate
from monitor.engine.stream.sliding import measure, span_s
from monitor.engine.stream.stream import (
    LEAST_WINDOW_S,
    MINUTE_S,
    Stream,
    advance,
    checked,
    checked_flags,
    ends_run,
    measure_window,
    set_up_stream,
    take,
)
from monitor.engine.window.ring import MOST_BEATS_PER_S, Ring, new_ring
from monitor.engine.window.row import Row

FEATURES = INDICES[: INDICES.index("breaths_per_min")]  # The breathing rate is last, and often undefined.
COUNT = len(FEATURES)
LOGARITHMIC = np.array(
    [name.endswith(("_bpm", "_ms", "_ms2")) or name in ("gini_nonsequential", "theil_2") for name in FEATURES]
)
LEAST_LOGGED = 1e-3
FIRST_SPECTRAL = FEATURES.index("lf_ms2")


class Minute(State):
    """The last 60 s: its indices, and the same as features."""

    row: Row
    features: Annotated[Floats, COUNT]


def to_features(indices: Mapping[str, float]) -> Floats:
    """Return the indices as an array in the order of `FEATURES`, with the logarithmic ones logged."""
    values = np.array([indices[name] for name in FEATURES])
    return np.where(LOGARITHMIC, np.log(np.maximum(values, LEAST_LOGGED)), values)


def to_indices(features: Floats) -> dict[str, float]:
    """Return the features by name, back in the units of their indices."""
    values = np.exp(features, where=LOGARITHMIC, out=features.copy())
    return dict(zip(FEATURES, values.tolist(), strict=True))


@kernel
def take_minute(stream: Stream, ring: Ring, window_row: Row, minute: Minute) -> Status:
    """Measure the last 60 s. The features are valid only if the status is OK."""
    measure(stream.minute, 0.0, minute.row)
    for place in range(FIRST_SPECTRAL, COUNT):
        minute.row.indices[place] = window_row.indices[place]
    status = signal_status(minute.row, span_s(stream.minute, ring))
    if status != Status.OK:
        return status
    finite = True
    for place in range(COUNT):
        finite &= np.isfinite(minute.row.indices[place])
    if not finite:  # Constant intervals leave indices undefined, and no real heart gives them.
        return Status.POOR_SIGNAL
    for place in range(COUNT):
        value = minute.row.indices[place]
        minute.features[place] = logarithm(max(value, LEAST_LOGGED)) if LOGARITHMIC[place] else value
    return Status.OK


def minute_features(
    rr_ms: ArrayLike, gap_s: ArrayLike | None = None, clean: str = "auto", kept: ArrayLike | None = None
) -> Floats:
    """A row of features for each interval; NaN where the minute before it could not be scored."""
    intervals, gaps = checked(rr_ms, gap_s)
    streams = allocate(Stream)
    set_up_stream(streams[0], MINUTE_S, clean, DEFAULT_LARGEST_BOX)
    features = np.full((len(intervals), COUNT), np.nan)
    ring = new_ring(int(MINUTE_S * MOST_BEATS_PER_S))
    _fill_features(streams, allocate(Minute), ring, intervals, gaps, checked_flags(kept, len(gaps)), features)
    return features


@entry_kernel
def _fill_features(
    streams: States[Stream],
    minutes: States[Minute],
    ring: Ring,
    rr_ms: Floats,
    gap_s: Floats,
    kept: NDArray[np.bool],
    features: Floats,
) -> None:
    stream, minute, done, received_s = streams[0], minutes[0], 0, 0.0
    for beat in range(len(rr_ms)):
        take(stream, rr_ms, gap_s, kept, beat)
        while advance(stream, ring, ends_run(gap_s, beat)) > 0:
            received_s += rr_ms[done] / 1000
            measure_window(stream, LEAST_COVERED_S, minute.row)
            # As for a score: enough beats in all, and a last minute that may have holes.
            full = received_s >= LEAST_WINDOW_S and minute.row.window_s >= LEAST_COVERED_S
            if full and take_minute(stream, ring, minute.row, minute) == Status.OK:
                for place in range(COUNT):
                    features[done, place] = minute.features[place]
            done += 1
