"""Movement and walking from a sensor's acceleration, whichever way up it is worn."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from monitor.core.signals import UNKNOWN, Signals

SOURCE = "acceleration in mg"
SPAN_S = 5
FEWEST_S = 2
STALE_AFTER_S = 6.0
# Between lying, which reaches 35 mg, and the gentlest stairs, at 80 mg.
WALKING_FROM_MG = 60.0


class MotionMeter:
    """Movement is the SD of the acceleration's length over 5 s, in which gravity is a constant."""

    def __init__(self, rate_hz: int) -> None:
        self.rate_hz = rate_hz
        self._lengths_mg: deque[float] = deque(maxlen=SPAN_S * rate_hz)
        self._motion, self._measured_s = UNKNOWN, -math.inf

    def take(self, samples_mg: Iterable[Iterable[float]], now_s: float) -> None:
        """Take a frame's samples of x, y and z."""
        if now_s - self._measured_s > STALE_AFTER_S:
            self._lengths_mg.clear()
        self._lengths_mg.extend(math.hypot(*sample) for sample in samples_mg)
        self._motion, self._measured_s = self._measure(), now_s

    def motion(self, now_s: float) -> Signals:
        """The latest values, or unknown ones if the frames have stopped."""
        return self._motion if now_s - self._measured_s <= STALE_AFTER_S else UNKNOWN

    def _measure(self) -> Signals:
        seconds = len(self._lengths_mg) // self.rate_hz
        if seconds < FEWEST_S:
            return UNKNOWN
        lengths_mg = np.array(self._lengths_mg)[-seconds * self.rate_hz :]
        # Steps shake most of the seconds. Sitting down or a cough shakes one or two.
        typical_mg = np.sort(lengths_mg.reshape(seconds, -1).std(axis=1))[(seconds - 1) // 2]
        return Signals(round(float(lengths_mg.std()), 1), bool(typical_mg >= WALKING_FROM_MG))
