"""How often a bare list of numbers is taken for beats, rightly and wrongly. `make evidence` prints the table."""

from collections import Counter
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from monitor import InputError, read_intervals
from monitor.formats.checks.evidence import Evidence, check_evidence
from monitor.formats.request import Request

WINDOWS = (30, 100, 300, 3000)


def _between(chance, low, high):
    return float(np.exp(chance.uniform(np.log(low), np.log(high))))


def _phases(chance, count):
    return np.arange(count) / _between(chance, 4, 400) + chance.random()


def _resonance(chance, count):
    radius, angle = chance.uniform(0.8, 0.99), 2 * np.pi / _between(chance, 4, 100)
    return lfilter([1], [1, -2 * radius * np.cos(angle), radius**2], chance.normal(size=count))


SHAPES = {
    "smoothed noise": lambda chance, count: gaussian_filter1d(chance.normal(size=count), _between(chance, 3, 100)),
    "drift": lambda chance, count: np.cumsum(np.cumsum(chance.normal(size=count))),
    "random walk": lambda chance, count: np.cumsum(chance.normal(size=count)),
    "bursts that decay": lambda chance, count: lfilter([1], [1, -0.99], chance.random(count) < 0.02),
    "white noise": lambda chance, count: chance.normal(size=count),
    "uniform noise": lambda chance, count: chance.random(count),
    "red noise": lambda chance, count: lfilter([1], [1, -chance.uniform(0.3, 0.98)], chance.normal(size=count)),
    "resonance": _resonance,
    "sine": lambda chance, count: np.sin(2 * np.pi * _phases(chance, count)),
    "square wave": lambda chance, count: (_phases(chance, count) % 1 < 0.5) * 1.0,
    "counter that wraps": lambda chance, count: np.arange(count) % round(_between(chance, 8, 256)) * 1.0,
    "counter": lambda chance, count: np.arange(count) * 1.0,
    "constant with jitter": lambda chance, count: chance.integers(-1, 2, count) * 1.0,
}


def signals(each, seed=0):
    """Yield kinds and values that are no beats, but lie among heart intervals, in seconds or milliseconds."""
    chance = np.random.default_rng(seed)
    for kind, shape_of in [pair for pair in SHAPES.items() for _ in range(each)]:
        count, level = round(_between(chance, 300, 5000)), _between(chance, 300, 2000)
        shape = shape_of(chance, count)
        shape = (shape - shape.mean()) / (shape.std() or 1) + chance.choice([0, 0.01, 0.1]) * chance.normal(size=count)
        values = level * (1 + _between(chance, *((0.0005, 0.004) if "jitter" in kind else (0.005, 0.25))) * shape)
        yield kind, np.abs(values / 1000 if chance.random() < 0.3 else values.round())


@cache
def _real_beats(data):
    folders = ("gudb", "eegmat", "mitdb", "nsrdb", "mmash", "galaxy", "office")
    paths = sorted(each for folder in folders for each in (data / folder).iterdir() if "in_bed" not in each.name)
    return [read_intervals(path).rr_ms for path in paths]


def real_windows(data, size):
    """Yield every window of each recording of beats, side by side."""
    for rr_ms in _real_beats(data):
        yield from rr_ms[: len(rr_ms) // size * size].reshape(-1, size)


def verdict(values):
    try:
        return "warned" if check_evidence(values, Evidence(), Request()) else "accepted"
    except InputError:
        return "refused"


def shares_pct(lists):
    counts = Counter(map(verdict, lists))
    return {name: 100 * counts[name] / counts.total() for name in ("accepted", "warned", "refused")}


def rows(data):
    yield "Bare lists", "Accepted", "Accepted with a warning", "Refused"
    cases = {f"Windows of {size:,} real beats": real_windows(data, size) for size in WINDOWS}
    cases["Signals that are no beats"] = (values for _, values in signals(200, seed=1))
    for name, lists in cases.items():
        yield name, *(f"{each:.2f} %" for each in shares_pct(lists).values())
