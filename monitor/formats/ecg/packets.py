"""The true rate and times of samples that came in packets, some of which may be lost or written twice.

A stamp may be each sample's own, its packet's, or that of the packet's arrival, from which Lab Streaming Layer counts
back. A sample's lag is its stamp less the time of the samples before it. An arrival is late by a varying time, but
never early. So jitter raises the lag for a while, and only a loss raises the least lag for good.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.core.text import counted

LASTING_S, LASTING_PACKETS, LONGEST_LASTING_S = 5.0, 16, 120.0  # After a delay, the stream catches up within both.
LEAST_LOSS_SAMPLES, ONE_LOSS_WITHIN_S = 2.5, 2.0
# In multiples of the jitter. The first is safe because it has to last, and no late packet reaches the second.
LOSS_FROM, CERTAIN_FROM = 0.7, 1.15
MOST_RATE_ERROR = 0.25  # A stated rate that is further from the stamps' is not that of these samples.


class Sampled(NamedTuple):
    """This class holds a signal with the true time of each sample, and warnings of lost or repeated samples."""

    signal: Floats
    time_s: Floats  # Evenly spaced, but for a jump wherever samples were lost.
    rate_hz: float
    warnings: tuple[str, ...]


class _Loss(NamedTuple):
    """It lies before one of the stamps from `first` to `last`, which jitter may not allow to tell apart."""

    first: int
    last: int


def evenly_sampled(signal: Floats, stamps_s: Floats, stated_hz: float | None = None) -> Sampled | None:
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
    share_stamps = np.mean(np.abs(steps_s) < 0.2 * guess_s) > 0.4  # Then only that of a packet's last sample is true.
    ends = np.flatnonzero(np.append(np.abs(steps_s) > guess_s / 2, True)) if share_stamps else np.arange(len(signal))
    if (found := _fit(ends, stamps_s[ends], guess_s, stated_hz)) is None:
        return None
    period_s, losses = found
    firsts = [0, *(each.last for each in losses)]
    lost_s = np.diff(np.minimum.reduceat(stamps_s[ends] - ends * period_s, firsts)).clip(min=2 * period_s)
    jumps_s = np.zeros(len(signal))
    jumps_s[ends[np.array(firsts[1:], int) - 1] + 1] = lost_s
    for first, last in losses:
        signal[ends[first - 1] + 1 : ends[last - 1] + 1] = np.nan
    notes = (
        [f"dropped {counted(repeats, 'sample')} that were written twice"] if (repeats := int((~is_new).sum())) else []
    )
    if losses:
        notes.append(
            f"samples were lost in {counted(len(losses), 'place')}, for {lost_s.sum():.1f} s in all, which are gaps"
        )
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


def _fit(
    ends: NDArray[np.intp], ends_s: Floats, guess_s: float, stated_hz: float | None
) -> tuple[float, list[_Loss]] | None:
    """Return the time between samples, and the losses. Each depends on the other, so they are found in turns."""
    if len(ends) < 2:
        return None
    stamps_a_second = len(ends) / (ends[-1] * guess_s)
    period_s = _first_period_s(ends, ends_s, min(LASTING_S * stamps_a_second, len(ends) / 4))
    if stated_hz and abs(period_s * stated_hz - 1) < MOST_RATE_ERROR:
        period_s = 1 / stated_hz
    arrivals = np.flatnonzero(np.abs(np.diff(ends_s - ends * period_s)) > period_s / 2)
    stamps_a_packet = int(np.median(np.diff(arrivals))) if len(arrivals) > 2 else 1
    reach = max(
        LASTING_S * stamps_a_second, min(LASTING_PACKETS * stamps_a_packet, LONGEST_LASTING_S * stamps_a_second)
    )
    least_samples = max(LEAST_LOSS_SAMPLES, 0.6 * float(np.median(np.diff(ends))))
    losses: list[_Loss] = []
    for _ in range(4):
        if not period_s > 0:
            return None
        found = _losses(ends_s - ends * period_s, int(reach) + 2, stamps_a_packet, least_samples * period_s)
        losses = _joined(found, ONE_LOSS_WITHIN_S * stamps_a_second)
        is_hole = np.isin(
            np.arange(1, len(ends)), [place for first, last in losses for place in range(first, last + 1)]
        )
        period_s = _fitted_period_s(ends, ends_s, is_hole) or period_s
    return period_s, losses


def _first_period_s(ends: NDArray[np.intp], ends_s: Floats, furthest: float) -> float:
    """Stamps that lie near each other suffer from jitter, and distant ones from losses. Take those that agree best."""
    guesses, every = [], len(ends) // 100_000 + 1
    for apart in (1 << power for power in range(int(max(furthest, 1)).bit_length())):
        periods_s = (ends_s[apart::every] - ends_s[:-apart:every]) / (ends[apart::every] - ends[:-apart:every])
        lower_s, median_s = np.quantile(periods_s, [0.25, 0.5])
        guesses.append((median_s - lower_s if median_s > 0 else np.inf, float(median_s)))
    return min(guesses)[1]


def _losses(lag_s: Floats, reach: int, stamps_a_packet: int, least_s: float) -> Iterator[_Loss]:
    """Yield each place after which the least lag within `reach` stamps is clearly higher than before it."""
    from scipy.ndimage import minimum_filter1d  # scipy is slow to import, and only an ECG needs it.

    reach = min(reach, len(lag_s))
    after_s = minimum_filter1d(lag_s, reach, mode="nearest", origin=-(reach // 2))
    before_s = minimum_filter1d(lag_s, reach, mode="nearest", origin=(reach - 1) // 2)
    jitter_s = float(np.quantile(lag_s - np.maximum(before_s, after_s), 0.99))
    needed_s = np.full(len(lag_s), max(LOSS_FROM * jitter_s, least_s))
    needed_s[-reach // 2 :] = max(2 * jitter_s, least_s)  # Too little follows to show that it lasts.
    rises, last = np.flatnonzero(after_s[1:] - before_s[:-1] > needed_s[1:]) + 1, 0
    while True:
        # Shortly after a loss, only the lags since then count as before.
        end = min(last + reach, len(lag_s) - 1)
        before_s[last:end] = np.minimum.accumulate(lag_s[last:end])
        near = (
            np.flatnonzero(after_s[last + 1 : end + 1] - before_s[last:end] > needed_s[last + 1 : end + 1]) + last + 1
        )
        if not len(found := near if len(near) else rises[np.searchsorted(rises, end + 1) :]):
            return
        first = int(found[0])
        is_certain = after_s[first : first + 4 * stamps_a_packet + 1] - before_s[first - 1] > CERTAIN_FROM * jitter_s
        yield _Loss(first, last := first + int(np.argmax(is_certain)))


def _joined(losses: Iterable[_Loss], within_stamps: float) -> list[_Loss]:
    """Lateness that builds up just before a loss looks like one of its own."""
    joined: list[_Loss] = []
    for each in losses:
        goes_on = joined and each.first - joined[-1].last < within_stamps
        joined.append(_Loss(joined.pop().first, each.last) if goes_on else each)
    return joined


def _fitted_period_s(ends: NDArray[np.intp], ends_s: Floats, is_hole: NDArray[np.bool]) -> float:
    """Fit the time between samples, as one slope shared by all the stretches between holes."""
    stretch = np.append(0, np.cumsum(is_hole))
    places, times_s = (each - (np.bincount(stretch, each) / np.bincount(stretch))[stretch] for each in (ends, ends_s))
    return float(places @ times_s / (places @ places)) if places.any() else 0.0
