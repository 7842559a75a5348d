"""Every index from scratch, straight from its definition. It shares no code with the product."""

from functools import cache

import numpy as np

FREQUENCIES_HZ = np.arange(1, 513) / 1024
BANDS = [(low <= FREQUENCIES_HZ) & (high > FREQUENCIES_HZ) for low, high in ((0.003, 0.04), (0.04, 0.15), (0.15, 0.4))]


def ratio(part, whole):
    return part / whole if whole else np.nan


def sd(values):
    return (values - values[0]).std(ddof=1) if len(values) > 1 else np.nan


def gini(values_ms):
    bins, counts = np.unique(values_ms // 7.8125, return_counts=True)
    wealth = counts * (bins + 0.5) * 7.8125
    p, q = (np.append(0, np.cumsum(each) / each.sum()) for each in (counts, wealth))
    return 1 - np.sum((p[1:] - p[:-1]) * (q[1:] + q[:-1]))


@cache
def _residual_maker(size):
    line = np.column_stack([np.ones(size), np.arange(size)])
    return np.eye(size) - line @ np.linalg.pinv(line)


def box_fluctuations(rr_ms, run, size):
    """For the box that begins at each beat, its mean squared residual and whether no gap lies in it.

    Taking the mean off the intervals would only add a straight line to a box, so any window can use these.
    """
    if len(rr_ms) < size:
        return np.zeros(0), np.zeros(0, bool)
    boxes = np.lib.stride_tricks.sliding_window_view(rr_ms, size)
    profiles = np.cumsum(boxes - boxes[:, 1:2], axis=1)
    residuals = (profiles - profiles[:, :1]) @ _residual_maker(size)
    whole = run[size - 1 :] == run[: len(run) - size + 1]
    return (residuals**2).mean(axis=1) * whole, whole


def alphas(boxes_by_size):
    """Sliding, then classic."""
    sizes = np.array(list(boxes_by_size))
    squared = [
        [ratio(residuals[::step].sum(), np.count_nonzero(whole[::step])) for step in (1, size)]
        for size, (residuals, whole) in boxes_by_size.items()
    ]
    log_f = np.log(np.where(np.array(squared) > 1e-12, squared, np.nan)) / 2
    log_n = np.log(sizes) - np.log(sizes).mean()
    return log_n @ log_f / (log_n @ log_n)


def beat_indices(rr_ms, run, boxes_by_size):
    """Intervals with the same `run` have no gap between them."""
    joined = run[1:] == run[:-1]
    earlier, later = rr_ms[:-1][joined], rr_ms[1:][joined]
    d, every_d = later - earlier, np.diff(rr_ms)
    twice = joined[1:] & joined[:-1]
    first, second = every_d[:-1][twice], every_d[1:][twice]
    angles = np.abs(np.pi / 4 - np.arctan(later / earlier))
    sliding, classic = alphas(boxes_by_size)
    return {
        "beats": len(rr_ms),
        "hr_bpm": 60000 / rr_ms.mean(),
        "mean_rr_ms": rr_ms.mean(),
        "sdnn_ms": sd(rr_ms),
        "rmssd_ms": np.sqrt(ratio(d @ d, len(d))),
        "pnn50_pct": 100 * ratio((np.abs(d) > 50).sum(), len(d)),
        "sd1_ms": sd(d) / np.sqrt(2),
        "sd2_ms": sd(later + earlier) / np.sqrt(2),
        "inflection_pct": 100 * ratio((first * second < 0).sum(), len(first)),
        "difference_autocorr": ratio(first @ second, (first @ first + second @ second) / 2),
        "gini_sequential": gini(np.abs(d)) if d.any() else np.nan,
        "gini_nonsequential": gini(rr_ms) if np.ptp(rr_ms) else np.nan,
        "porta_pct": 100 * ratio((d < 0).sum(), (d != 0).sum()),
        "guzik_pct": 100 * ratio(d[d > 0].sum(), np.abs(d).sum()),
        "guzik_squared_pct": 100 * ratio(d[d > 0] @ d[d > 0], d @ d),
        "slope_pct": 100 * ratio(angles[d > 0].sum(), angles[d != 0].sum()),
        "dfa_alpha1": sliding,
        "dfa_alpha1_classic": classic,
    }


def density(rr_ms, time_s):
    from scipy.signal import lombscargle

    power = lombscargle(time_s - time_s[0], rr_ms - rr_ms.mean(), 2 * np.pi * FREQUENCIES_HZ)
    return power * 2 * rr_ms.mean() / 1000


def theil(values, exponent):
    r = values / values.mean()
    if exponent in (0, 1):
        return np.mean(r * np.log(r)) if exponent else -np.mean(np.log(r))
    return np.mean(r**exponent - 1) / (exponent**2 - exponent)


def spectral_indices(y):
    parts = [y[band] for band in BANDS]
    inside, lf = np.concatenate(parts), parts[1]
    return {
        "lf_ms2": lf.sum() / 1024,
        "hf_ms2": parts[2].sum() / 1024,
        "spectral_gini_lf": np.abs(lf[:, None] - lf).sum() / (2 * len(lf) ** 2 * lf.mean()),
        **{f"theil_{exponent}": theil(y, exponent) for exponent in (0, 1, 2)},
        "theil_within": sum(part.sum() / inside.sum() * theil(part, 1) for part in parts),
        "theil_between": theil(np.concatenate([np.full(len(part), part.mean()) for part in parts]), 1),
    }


class Windows:
    """The window that ends at each beat."""

    def __init__(self, rr_ms, gap_s=None, window_s=300):
        gap_s = np.zeros(len(rr_ms)) if gap_s is None else gap_s
        self.rr_ms, self.run = rr_ms, np.cumsum(gap_s > 0)
        self.end_ms = np.cumsum(np.column_stack([1000 * gap_s, rr_ms]))[1::2]
        self.first = np.searchsorted(self.end_ms, self.end_ms - 1000 * window_s, side="right")
        self._boxes = cache(lambda size: box_fluctuations(rr_ms, self.run, size))

    def held(self, beat):
        return slice(self.first[beat], beat + 1)

    def is_full(self, beat):
        return self.rr_ms[self.held(beat)].sum() >= 55_000

    def indices(self, beat, largest_box=11):
        boxes_by_size = {
            size: [each[self.first[beat] : max(beat + 2 - size, 0)] for each in self._boxes(size)]
            for size in range(4, largest_box + 1)
        }
        return beat_indices(self.rr_ms[self.held(beat)], self.run[self.held(beat)], boxes_by_size)

    def density(self, beat):
        return density(self.rr_ms[self.held(beat)], self.end_ms[self.held(beat)] / 1000)
