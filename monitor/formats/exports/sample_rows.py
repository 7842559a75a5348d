"""The rows of samples below an export's header, with a channel in each column."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from monitor.core.errors import InputError
from monitor.core.intervals import Floats, Intervals
from monitor.formats.ecg.channels import TRIAL_S, choose_channel, from_ecg
from monitor.formats.request import Request
from monitor.formats.table.numbers import parse_column
from monitor.formats.table.rows import MOST_COLUMNS, Rows

ROWS_AT_ONCE = 20_000


class SampleColumns:
    """This class reads the columns of samples in an export, and finds the ECG and its beats among them."""

    def __init__(self, lines: Sequence[str], separator: str, stated_rate_hz: float, request: Request) -> None:
        self.lines = [line for line in lines if line.strip()]
        self.separator, self.request = separator, request
        self.rate_hz = request.sample_rate_hz or stated_rate_hz
        if not self.lines:
            raise InputError("it holds no samples below its header")
        if not 0 < self.rate_hz < np.inf:
            raise InputError("its header states no usable sample rate; give --sample-rate")

    def column(self, place: int) -> Floats:
        """Return a column's samples, with NaN where a cell is no number."""
        parts = (self.lines[first : first + ROWS_AT_ONCE] for first in range(0, len(self.lines), ROWS_AT_ONCE))
        return np.concatenate([parse_column(Rows.of(part, self.separator).at(place)) for part in parts])

    def choose(self, names: Sequence[str], sensors: Sequence[str]) -> int:
        """Return the index of the ECG's column."""
        size = round(min(TRIAL_S * self.rate_hz, len(self.lines)))
        middle = Rows.of(self.lines[(len(self.lines) - size) // 2 :][:size], self.separator)
        return choose_channel(
            names[:MOST_COLUMNS],
            self.request,
            lambda place: (parse_column(middle.at(place)), self.rate_hz),
            sensors[:MOST_COLUMNS],
        )

    def beats(self, signal: Floats, where: str, start: datetime | None) -> Intervals:
        """Return the intervals in one of the columns."""
        return from_ecg(signal, self.rate_hz, f"{where}, an ECG", start)
