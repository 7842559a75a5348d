"""Welch's spectrum, and the even samples that it and Burg's need."""

import numpy as np

from monitor.core.intervals import Floats

SEGMENT = 128
PADDING = 16
MOST_UNEVEN_SHARE = 1.01e-3  # Of a step. Samples within it count as even.


def resample_evenly(signal: Floats, time_s: Floats, highest_hz: float) -> tuple[Floats, float]:
    """Return evenly spaced samples without their mean, and their rate.

    Uneven samples are interpolated by a cubic spline at four times `highest_hz`.
    """
    from scipy.interpolate import make_interp_spline

    time_s = time_s - time_s[0]
    rate_hz = (len(time_s) - 1) / time_s[-1]
    if np.abs(np.diff(time_s) * rate_hz - 1).max() > MOST_UNEVEN_SHARE:
        rate_hz = 4 * highest_hz
        signal = make_interp_spline(time_s, signal, check_finite=False)(np.arange(0, time_s[-1], 1 / rate_hz))
    return signal - signal.mean(), float(rate_hz)


def density(samples: Floats, rate_hz: float, frequency_hz: Floats, segment: int = SEGMENT) -> Floats:
    """Return the same as `scipy.signal.welch`, without the set-up that takes most of its time on five minutes."""
    length, padded = min(segment, len(samples)), PADDING * segment
    parts = np.lib.stride_tricks.sliding_window_view(samples, length)[:: length - length // 2]
    window = np.hamming(length + 1)[:-1]
    transforms = np.fft.rfft((parts - parts.mean(axis=1, keepdims=True)) * window, padded)
    power = (transforms.real**2 + transforms.imag**2).mean(axis=0) / (rate_hz * (window @ window))
    power[1:-1] *= 2
    return np.asarray(np.interp(frequency_hz, np.fft.rfftfreq(padded, 1 / rate_hz), power, right=0))
