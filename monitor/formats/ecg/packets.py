"""The true rate and times of samples that came in packets, some of which may be lost or written twice.

A stamp may be each sample's own, its packet's, or that of the packet's arrival. In the last two cases all samples
of a packet have about the same stamp.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.core.text import counted

LATE_PACKETS = 7  # After a packet that was only delayed, the stream catches up within this many.


class Sampled(NamedTuple):
    """This class holds a signal with the true time of each sample, and warnings of lost or repeated samples."""

    signal: Floats
    time_s: Floats  # Evenly spaced, but for a jump wherever samples were lost.
    rate_hz: float
    warnings: tuple[str, ...]


def evenly_sampled(signal: Floats, stamps_s: Floats) -> Sampled | None:
    """Return the samples on an even clock, without repeats; None if the stamps do not advance."""
    if len(signal) < 3 or not np.ptp(stamps_s) > 0:
        return None
    is_new = _is_new(signal, stamps_s)
    signal, stamps_s = signal[is_new], stamps_s[is_new]
    steps_s = np.diff(stamps_s)
    # Pauses that are long by any measure are left out of the first guess.
    guess_s = float(steps_s[np.abs(steps_s) <= max(20 * np.quantile(steps_s, 0.999), 2)].sum()) / max(len(steps_s), 1)
    if not guess_s > 0:
        return None
    in_packets = bool(np.median(steps_s) < 0.2 * guess_s)
    ends = np.flatnonzero(np.append(steps_s > guess_s / 2, True)) if in_packets else np.arange(len(signal))
    if (found := _losses(ends, stamps_s[ends], in_packets)) is None:
        return None
    period_s, lost_s = found
    jumps_s = np.zeros(len(signal))
    jumps_s[ends[:-1] + 1] = lost_s
    notes = (
        [f"dropped {counted(repeats, 'sample')} that were written twice"] if (repeats := int((~is_new).sum())) else []
    )
    if holes := int(np.count_nonzero(lost_s)):
        notes.append(f"samples were lost in {counted(holes, 'place')}, for {lost_s.sum():.1f} s in all, which are gaps")
    return Sampled(signal, np.arange(len(signal)) * period_s + np.cumsum(jumps_s), 1 / period_s, tuple(notes))


def _is_new(signal: Floats, stamps_s: Floats) -> NDArray[np.bool]:
    """Flag the samples that are not repeats.

    A repeated packet has the values of the samples just before it, and either their stamps or none of its own.
    """
    is_new, steps_s = np.ones(len(signal), bool), np.diff(stamps_s)
    for first in np.flatnonzero(steps_s < 0)[:100_000] + 1:
        recent_s = stamps_s[max(first - 2000, 0) : first]
        count = len(recent_s) - int(np.argmax(recent_s >= stamps_s[first]))
        if count > 2 and np.array_equal(signal[first : first + count], signal[first - count : first]):
            is_new[first : first + count] = False
    if np.median(steps_s) == 0:
        edges = np.flatnonzero(np.diff(stamps_s, prepend=np.nan, append=np.nan) != 0)
        size = int(np.median(np.diff(edges)))
        for first, end in zip(edges[:-1], edges[1:], strict=True) if size > 2 else ():  # noqa: RUF007
            for copy in range(first or size, end - size + 1, size):
                packet = signal[copy : copy + size]
                if copy >= size and np.ptp(packet) and np.array_equal(packet, signal[copy - size : copy]):
                    is_new[copy : copy + size] = False
    return is_new


def _losses(ends: NDArray[np.intp], ends_s: Floats, in_packets: bool) -> tuple[float, Floats] | None:
    """Return the time between samples, and the seconds lost after each packet's end but the last."""
    if len(ends) < 2:
        return None
    sizes, steps_s = np.diff(ends), np.diff(ends_s)
    period_s = float(np.median(steps_s / sizes))
    # An arrival is late by a varying time, but never early. So a loss shows in the least lag on either side.
    reach = LATE_PACKETS if in_packets or np.mean(np.abs(steps_s / period_s - 1) > 0.5) > 0.05 else 1
    for _ in range(4):
        if not period_s > 0:
            return None
        lag_s = np.pad(ends_s - ends * period_s, (0, reach - 1), "edge")
        least_s = np.lib.stride_tricks.sliding_window_view(lag_s, reach).min(axis=1)
        jitter_s = float(np.quantile(np.abs(steps_s - sizes * period_s), 0.75))
        smallest_s = 0.6 * float(np.median(sizes)) * period_s if in_packets else max(2.5 * period_s, 4 * jitter_s)
        lost_s = np.where(np.diff(least_s) > smallest_s, np.diff(least_s), 0.0)
        period_s = _fitted_period_s(ends, ends_s, lost_s > 0) or period_s
    return period_s, lost_s


def _fitted_period_s(ends: NDArray[np.intp], ends_s: Floats, is_hole: NDArray[np.bool]) -> float:
    """Fit the time between samples, as one slope shared by all the stretches between holes."""
    stretch = np.append(0, np.cumsum(is_hole))
    places, times_s = (each - (np.bincount(stretch, each) / np.bincount(stretch))[stretch] for each in (ends, ends_s))
    return float(places @ times_s / (places @ places)) if places.any() else 0.0
