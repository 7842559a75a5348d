"""How well walking is told from the chest's acceleration. Part of `make evidence`."""

import itertools
from collections import defaultdict
from functools import cache

import numpy as np

from monitor.core.motion import MotionMeter

RATE_HZ, FRAME = 25, 36  # As an H10 sends them.
ON_FOOT = ("walking", "treadmill", "stairsup", "stairsdown", "running")
STILL = ("sitting", "standing", "lyingback", "lyingside")


@cache
def read_mg(data):
    found = defaultdict(dict)
    for path in sorted(data.glob("torso/*.csv.gz")):
        person, activity = path.name.removesuffix(".csv.gz").split("_")
        found[person][activity] = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]
    return found


def walking_each_frame(samples_mg):
    """An unknown counts as not walking."""
    meter, found = MotionMeter(RATE_HZ), []
    for end in range(FRAME, len(samples_mg) + 1, FRAME):
        meter.take(samples_mg[end - FRAME : end].tolist(), end / RATE_HZ)
        found.append(bool(meter.motion(end / RATE_HZ).walking))
    return np.array(found)


def walking_pcts(data, turn):
    """By person and activity, with the axes turned by a matrix."""
    return {
        person: {name: 100 * walking_each_frame(mg @ turn).mean() for name, mg in activities.items()}
        for person, activities in read_mg(data).items()
    }


def delays_s(data):
    """From each change between stillness and going on foot until the first frame that shows it."""
    for activities, still, on_foot in itertools.product(read_mg(data).values(), STILL, ON_FOOT):
        for before, after in ((still, on_foot), (on_foot, still)):
            samples_mg = np.concatenate([activities[before][-10 * FRAME :], activities[after][: 20 * FRAME]])
            followed = np.append(walking_each_frame(samples_mg)[10:] == (after == on_foot), True)
            yield (followed.argmax() + 1) * FRAME / RATE_HZ


def rows(data):
    shares = walking_pcts(data, np.eye(3)).values()
    yield "Activity", "Called walking, lowest person", "Highest"
    for name in (*ON_FOOT, *STILL, "shuffling", "cycling"):
        yield name, *(f"{pick(each[name] for each in shares):.1f} %" for pick in (min, max))
    yield "Longest delay", f"{max(delays_s(data)):.1f} s", ""
