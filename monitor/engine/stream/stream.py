"""Cleans received intervals and feeds them to two windows: one of the configured length, and the last minute."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.core.errors import InputError
from monitor.core.intervals import LONGEST_GAP_S, LONGEST_INTERVAL_MS, Floats, gap_error, interval_error
from monitor.engine.cleaning.cleaner import Cleaner, release, restart, set_mode
from monitor.engine.cleaning.queue import enqueue
from monitor.engine.indices import spectrum
from monitor.engine.indices.dfa import DEFAULT_LARGEST_BOX, LARGEST_BOX, SMALLEST_BOX
from monitor.engine.jit import kernel
from monitor.engine.state import State
from monitor.engine.stream.sliding import Window, admit, expire, measure, set_up_window
from monitor.engine.window import cursor
from monitor.engine.window.ring import Ring
from monitor.engine.window.row import Row

MINUTE_S = 60.0
LEAST_WINDOW_S = 55.0  # Indices appear once a window holds this much.


class Stream(State):
    """Everything between a received interval and its indices."""

    spectrum: spectrum.SpectrumSums
    window: Window
    minute: Window
    cleaner: Cleaner
    cursor: cursor.Cursor


def set_up_stream(stream: Stream, window_s: float, clean: str, dfa_largest_box: int) -> None:
    """Set up a new stream's cleaner and both windows, or raise InputError for a bad mode or box size."""
    if dfa_largest_box not in range(SMALLEST_BOX + 2, LARGEST_BOX + 1):
        raise InputError(f"dfa_largest_box must be from 6 to {LARGEST_BOX}, not {dfa_largest_box!r}")
    set_mode(stream.cleaner, clean)
    set_up_window(stream.window, window_s, int(dfa_largest_box))
    # The score's weights were fitted with the default scales, whatever the readings show.
    set_up_window(stream.minute, MINUTE_S, DEFAULT_LARGEST_BOX)


def checked(rr_ms: ArrayLike, gap_s: ArrayLike | None) -> tuple[Floats, Floats]:
    """Return the intervals, and the gap before each, as the arrays that kernels take, or raise InputError."""
    try:
        intervals = np.array(rr_ms, dtype=float)
        gaps = np.zeros_like(intervals) if gap_s is None else np.array(gap_s, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"intervals and gaps must be numbers: {error}") from None
    if intervals.ndim != 1 or gaps.shape != intervals.shape:
        raise InputError("rr_ms must be a flat sequence, and gap_s one of the same length")
    for bad in np.flatnonzero(~((intervals > 0) & (intervals <= LONGEST_INTERVAL_MS)))[:1]:
        raise InputError(f"rr_ms[{bad}]: {interval_error(intervals[bad])}")
    for bad in np.flatnonzero(~((gaps >= 0) & (gaps <= LONGEST_GAP_S)))[:1]:
        raise InputError(f"gap_s[{bad}]: {gap_error(gaps[bad])}")
    return intervals, gaps


def checked_flags(kept: ArrayLike | None, count: int) -> NDArray[np.bool]:
    """Return whether each interval is to be kept from cleaning, as the array that kernels take, or raise InputError."""
    flags = np.zeros(count, bool) if kept is None else np.array(kept)
    if flags.shape != (count,) or flags.dtype != bool:
        raise InputError(f"kept must have True or False for each of the {count} intervals")
    return flags


@kernel
def advance(stream: Stream, ring: Ring, flushing: bool) -> float:
    """Move one cleaned interval into both windows. Return it as received, or 0 if none is ready."""
    received_ms = release(stream.cleaner, flushing)
    if received_ms > 0:
        stream.cursor.now_ms += received_ms
        for piece in range(cursor.entries(stream.cleaner.verdict)):
            cursor.write(stream.cursor, ring, received_ms, stream.cleaner.verdict, piece)
            for window in (stream.window, stream.minute):
                admit(window, ring)
                expire(window, ring, stream.cursor.now_ms)
            spectrum.follow(stream.spectrum, ring, stream.window.oldest, stream.window.end)
    return received_ms


@kernel
def measure_window(stream: Stream, least_s: float, row: Row) -> None:
    """Write every index of the wearer's window, once it holds `least_s` of beats."""
    measure(stream.window, least_s, row)
    spectrum.measure(stream.spectrum, row)


@kernel
def skip(stream: Stream, gap_s: float) -> None:
    """Mark a gap. The cleaner must have been flushed."""
    cursor.skip(stream.cursor, gap_s)
    restart(stream.cleaner)


@kernel
def take(stream: Stream, rr_ms: Floats, gap_s: Floats, kept: NDArray[np.bool], beat: int) -> None:
    """Hand one interval of an array to the cleaner, after the gap before it."""
    if gap_s[beat] > 0:
        skip(stream, gap_s[beat])
    enqueue(stream.cleaner.queue, rr_ms[beat], kept[beat])


@kernel
def ends_run(gap_s: Floats, beat: int) -> bool:
    """Whether a gap or the end follows, so that the cleaner cannot wait for more."""
    return bool(beat + 1 == len(gap_s) or gap_s[beat + 1] > 0)
