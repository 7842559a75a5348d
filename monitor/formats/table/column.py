"""What a column's values say about it."""

import itertools
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats
from monitor.core.text import quoted
from monitor.formats.checks.names import Name
from monitor.formats.request import unit_by_size
from monitor.formats.table.numbers import parse_column, parse_list, repair_thousands
from monitor.formats.table.stamps import DATE, is_stamp


class Column:
    """This class describes one column of a table, as far as the first rows show it."""

    def __init__(self, place: int, name: Name, cells: list[str]) -> None:
        self.place, self.name, self._all_cells = place, name, cells
        self.cells = [cell.strip() for cell in cells if cell.strip()]
        values = parse_column(self.cells)
        if not self._rises(values):
            repair_thousands(values, self.cells, name.unit)
        self.values = values[np.isfinite(values)]
        self.is_numeric = len(self.values) > len(self.cells) / 2
        not_finite = sum(each.lower().lstrip("+-") in ("nan", "inf") for each in self.cells)
        self.is_mostly_not_finite = not_finite >= len(self.values) > 0
        self.is_stamps = sum(map(is_stamp, self.cells[:20])) > len(self.cells[:20]) / 2
        self.is_dates = bool(self.cells and DATE.fullmatch(self.cells[0]))
        self.is_whole = not (self.values % 1).any()
        self.rises = self.is_numeric and self._rises(self.values)
        steps = np.diff(self.values)
        self.step = float(np.median(steps)) if len(steps) else 0.0
        self.is_even = self.rises and bool(np.mean(np.abs(steps - self.step) <= 1e-3 * self.step) > 0.9)
        self.rises_unevenly = self.rises and not self.is_even
        self.typical = float(np.median(self.values)) if len(self.values) else 0.0

    def __str__(self) -> str:
        return f"column {quoted(self.name.text) if self.name.text else self.place + 1}"

    @staticmethod
    def _rises(values: Floats) -> bool:
        """Whether the values rise as a clock does, though they may stand still or step back now and then."""
        if len(values) < 3:
            return False
        steps = np.diff(values)
        return bool(np.mean(steps >= 0) >= 0.9 and values[-1] - values[0] > 0.7 * np.nansum(np.abs(steps)))

    @property
    def could_be_beat_times(self) -> bool:
        """Whether the values rise by steps that are a heartbeat's length in some unit."""
        return self.rises and unit_by_size(self.step) is not None

    @property
    def could_be_intervals(self) -> bool:
        """Whether the values have a heartbeat's size; a handful may happen to rise, but not as beat times do."""
        if not self.is_numeric or unit_by_size(self.typical) is None:
            return False
        if self.is_whole and self.typical < 10:  # Flags, laps and counts. No heart beats in whole seconds.
            return False
        like_a_clock = self.rises and (
            self.values[0] < 0.34 * self.values[-1]
            or (self.could_be_beat_times and not self.is_even and len(self.values) > 9)
        )
        return not like_a_clock

    @property
    def holds_numbers(self) -> bool:
        """Whether most cells are numbers, or one of the first holds a list of them."""
        return self.is_numeric or any(map(parse_list, self.cells[:20]))

    def same_as(self, other: "Column") -> bool:
        """Whether both hold the same intervals, perhaps in another unit."""
        if self.values.shape != other.values.shape or not other.typical:
            return False
        return any(np.allclose(self.values, other.values * scale, rtol=2e-3) for scale in (1, 1000, 0.001))

    @cached_property
    def is_filled(self) -> NDArray[np.bool]:
        """Which rows hold something other than 0, with which a device fills an empty slot."""
        return np.array([not is_empty_slot(cell) for cell in self._all_cells], bool)

    @property
    def could_be_slot(self) -> bool:
        """Whether whatever it holds could be further intervals of a packet."""
        filled = Column(self.place, self.name, list(itertools.compress(self._all_cells, self.is_filled)))
        return filled.could_be_intervals or not filled.cells


def slots_after(main: Column, columns: list[Column]) -> list[Column]:
    """Return the columns that are filled when a packet held more beats, as rr2 after rr1.

    One of them must be filled only here and there. Otherwise they may be the series of several people.
    """
    alike = [each for each in columns[main.place + 1 :] if each.name.text and each.name.words == main.name.words]
    slots = [each for each in alike if each.could_be_slot]
    used = [rows for each in slots if len(rows := np.flatnonzero(each.is_filled))]
    is_sparse = (
        len(rows) < 0.9 * min(rows[-1] + 1, main.is_filled.sum()) or len(rows) < 0.1 * len(main.cells) for rows in used
    )
    return slots if not used or any(is_sparse) else []


def is_empty_slot(cell: str) -> bool:
    """Whether a cell beside the first interval of a row holds no further one."""
    return cell.strip().lower() in ("", "0", "0.0", "-1", "nan", "na", "null", "none")
