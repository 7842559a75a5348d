"""A wearer's last hour, thinned for the trend and the sparklines."""

import numpy as np

from monitor.core.intervals import Floats
from monitor.core.reading import INDICES, Reading
from monitor.views.live import HISTORY_STEP_S

STEPS = 720
_COLUMNS = {name: place for place, name in enumerate(("score_fast", "hr_fast_bpm", *INDICES))}


class LastHour:
    """This class keeps one reading every `HISTORY_STEP_S` of a wearer's last hour, for plotting."""

    def __init__(self) -> None:
        self._samples = np.full((STEPS, len(_COLUMNS)), np.nan, np.float32)
        self.step = -1

    def add(self, reading: Reading) -> None:
        """Keep the reading if it is the first of its `HISTORY_STEP_S` of beat time; skipped steps become NaN."""
        step = int(reading.elapsed_s / HISTORY_STEP_S)
        if step > self.step:
            for skipped in range(max(self.step + 1, step - STEPS), step):
                self._samples[skipped % STEPS] = np.nan
            self._samples[step % STEPS] = [getattr(reading, name) for name in _COLUMNS]
            self.step = step

    def series(self, name: str) -> Floats:
        """Return a field's values, oldest first, one each `HISTORY_STEP_S`, with NaN where there was none."""
        steps = np.arange(max(self.step + 1 - STEPS, 0), self.step + 1)
        return np.array(self._samples[steps % STEPS, _COLUMNS[name]], dtype=float)
