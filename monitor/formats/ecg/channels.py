"""From the channels of a recording to the intervals in its ECG."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, Intervals, Note
from monitor.core.text import quoted
from monitor.formats.checks.names import Name, find_column
from monitor.formats.checks.series import from_beat_times
from monitor.formats.checks.waveform import looks_like_ecg, looks_like_wave, pulse_wave_error
from monitor.formats.ecg.packets import MOST_RATE_ERROR, evenly_sampled
from monitor.formats.request import Request, no_intervals, parsing

RATES_HZ = (64, 20_000)
SHORTEST_RUN_S = 3.0
NOTICED_RATE_ERROR = 0.02
FLAT_S = 0.75  # One value for this long is padding or a loose lead, whose edges look like beats.
TRIAL_S = 120  # So much of each channel is tried, to choose among them.
FEWEST_LEVELS = 12  # A channel with fewer is a switch or a trigger.
LEAST_USABLE_SHARE = 0.3  # Needed to take a channel for an ECG by its content alone.
LOST_WITHOUT_WARNING_S = 5.0  # The time before the first beat and after the last.

SOME_DAY = datetime(2000, 1, 1, tzinfo=UTC)  # Stands in for a missing start, so the first beat's offset is kept.

Signal = tuple[Floats, float]  # The samples, and their rate in Hz.


class Ecg(NamedTuple):
    """The samples in which beats were found."""

    signal: Floats
    rate_hz: float
    time_s: Floats | None  # Of each sample, from 0 on, unless they are evenly spaced.

    def between(self, from_s: float, to_s: float) -> tuple[Floats, Floats]:
        """Return the time and the value of each sample between two times, which count from the first sample."""
        if self.time_s is None:
            first, end = np.ceil(np.multiply([from_s, to_s], self.rate_hz)).clip(0, len(self.signal)).astype(int)
            return np.arange(first, end) / self.rate_hz, self.signal[first:end]
        first, end = np.searchsorted(self.time_s, [from_s, to_s])
        return self.time_s[first:end], self.signal[first:end]


@dataclass(frozen=True, kw_only=True, eq=False)
class EcgRecording(Intervals):
    """Intervals that were found in an ECG."""

    ecg: Ecg | None  # None once it has been let go.


def choose_channel(
    names: Sequence[str], request: Request, channel_at: Callable[[int], Signal], sensors: Sequence[str] = ()
) -> int:
    """Return the index of the ECG: by `--column`, else by its name or its sensor's, else by its content."""
    if request.column:
        by_sensor = request.column.strip().casefold() in map(str.casefold, sensors)
        return find_column(sensors if by_sensor else names, request.column)
    named = sorted({place for texts in (names, sensors) for place, text in enumerate(texts) if _names_an_ecg(text)})
    if len(named) == 1:
        return named[0]
    others = {place for texts in (names, sensors) for place, text in enumerate(texts) if Name(text).cannot_be_ecg}
    places = named or [place for place in range(len(names)) if place not in others]
    if (best := clearest_ecg([_middle(*channel_at(place)) for place in places])) is not None or named:
        return places[best or 0]
    listed = ", ".join(map(quoted, names[:12]))
    raise no_intervals(
        "", f"none of its signals ({listed}) is named as an ECG or looks like one, unless --column says so"
    )


def clearest_ecg(channels: Sequence[Signal]) -> int | None:
    """Return the index of the first channel that is about as usable an ECG as any, or None if none is one."""
    shares = np.array([_usable_share(*channel) for channel in channels])
    return int(np.argmax(shares > 0.95 * shares.max())) if (shares > LEAST_USABLE_SHARE).any() else None


def from_ecg(
    signal: Floats, rate_hz: float, description: str, start: datetime | None, time_s: Floats | None = None
) -> Intervals:
    """Return the intervals between R peaks; missing samples, noise, flat stretches and jumps in `time_s` are gaps."""
    if not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        if looks_like_wave(signal) and not looks_like_ecg(signal):
            raise pulse_wave_error(f"it has no QRS, and {rate_hz:.3g} samples a second")
        raise InputError(
            f"an ECG needs {RATES_HZ[0]} to {RATES_HZ[1]} samples a second, not {rate_hz:g}; see --sample-rate"
        )
    runs_s, has_slow_waves = _runs(signal, rate_hz, time_s)
    if not runs_s and (has_slow_waves or (looks_like_wave(signal) and not looks_like_ecg(signal))):
        raise pulse_wave_error(
            f"at {rate_hz:.5g} Hz its waves are too slow for an ECG's, unless --sample-rate is wrong"
        )
    found, whole_s = from_beat_times(runs_s, f"{description} at {rate_hz:.5g} Hz", start), len(signal) / rate_hz
    lost_s = whole_s - found.rr_ms.sum() / 1000
    warning = f"{lost_s:.0f} of its {whole_s:.0f} s show no usable ECG, and are left out"
    return EcgRecording(
        rr_ms=found.rr_ms,
        gap_s=found.gap_s,
        start=found.start,
        description=found.description,
        warnings=(warning,) * bool(lost_s > LOST_WITHOUT_WARNING_S),
        lead_s=next(float(run[0]) for run in runs_s if len(run) > 1),
        ecg=Ecg(signal, rate_hz, time_s),
    )


def from_stamped_ecg(
    signal: Floats,
    stamps_s: Floats,
    stated_hz: float | None,
    request: Request,
    description: str,
    start: datetime | None,
) -> tuple[Intervals, float] | None:
    """Return the intervals of an ECG whose samples have stamps, and the beat time that a second of those takes.

    None means that the stamps do not advance. A rate that is given or stated counts, unless the stamps rule it out.
    """
    if (sampled := evenly_sampled(signal, stamps_s, request.sample_rate_hz or stated_hz)) is None:
        return None
    is_a_clock = RATES_HZ[0] <= sampled.rate_hz <= RATES_HZ[1]  # A column that is named as the time may only count.
    off = abs(stated_hz / sampled.rate_hz - 1) if stated_hz and is_a_clock and not request.sample_rate_hz else 0.0
    rate_hz = request.sample_rate_hz or (stated_hz if stated_hz and off < MOST_RATE_ERROR else sampled.rate_hz)
    scale = sampled.rate_hz / rate_hz
    intervals = from_ecg(sampled.signal, rate_hz, description, start, sampled.time_s * scale)
    doubt = f"it states {stated_hz or 0:g} Hz, and its times show {sampled.rate_hz:.4g} Hz; --sample-rate settles it"
    warnings = (*[doubt] * (off > NOTICED_RATE_ERROR), *sampled.warnings, *intervals.warnings)
    return replace(intervals, warnings=warnings), scale


def with_markers(intervals: Intervals, markers: Iterable[tuple[float, str]], origin: datetime = SOME_DAY) -> Intervals:
    """Add markers whose times count from the `origin`, as the start of the intervals does."""
    ends_s = intervals.time_s + ((intervals.start or origin) - origin).total_seconds()
    return replace(
        intervals, markers=tuple(Note(int(np.searchsorted(ends_s, at_s)), text) for at_s, text in sorted(markers))
    )


def _names_an_ecg(text: str) -> bool:
    return Name(text).is_ecg or bool(re.fullmatch(r"(?i)e[ck]g[a-z]{1,4}", text))  # As in ECGBIT.


def _middle(signal: Floats, rate_hz: float) -> Signal:
    """Return a copy of the channel's middle, since the electrodes are often not yet on at the start.

    Copying lets the rest of the channel be freed.
    """
    size = round(TRIAL_S * rate_hz)
    return signal[max(len(signal) - size, 0) // 2 :][:size].copy(), rate_hz


def _usable_share(signal: Floats, rate_hz: float) -> float:
    if not RATES_HZ[0] <= rate_hz <= RATES_HZ[1] or len(np.unique(signal)) < FEWEST_LEVELS:
        return 0.0
    return float(sum(map(np.ptp, _runs(signal, rate_hz, None)[0])) * rate_hz / len(signal))


def _runs(signal: Floats, rate_hz: float, time_s: Floats | None) -> tuple[list[Floats], bool]:
    """Runs of beat times in seconds, and whether any were dropped for being too slow to be QRS complexes."""
    with parsing("ECG"), np.errstate(all="ignore"):
        from monitor.formats.ecg import r_peaks  # scipy is slow to import, and only an ECG needs it.

        runs_s, has_slow_waves = [], False
        for first, end in _unbroken(signal, rate_hz, time_s):
            if not (found_s := r_peaks.find_runs(signal[first:end], rate_hz)):
                continue
            if r_peaks.has_sharp_beats(signal[first:end], np.concatenate(found_s), rate_hz):
                offset_s = first / rate_hz if time_s is None else time_s[first] - time_s[0]
                runs_s += [offset_s + run_s for run_s in found_s]
            else:
                has_slow_waves = True
    return runs_s, has_slow_waves


def _unbroken(signal: Floats, rate_hz: float, time_s: Floats | None) -> list[tuple[int, int]]:
    present = np.isfinite(signal) & ~_is_flat(signal, round(FLAT_S * rate_hz))
    breaks = np.diff(present)
    if time_s is not None:
        breaks |= np.diff(time_s) > 1.5 / rate_hz
    spans = pairwise([0, *(np.flatnonzero(breaks) + 1).tolist(), len(signal)])
    return [(first, end) for first, end in spans if end - first > SHORTEST_RUN_S * rate_hz and present[first]]


def _is_flat(signal: Floats, least_samples: int) -> NDArray[np.bool]:
    lengths = np.diff(np.flatnonzero(np.diff(signal, prepend=np.nan, append=np.nan) != 0))
    return np.repeat(lengths >= least_samples, lengths)
