"""Which column of a table is an ECG or a pulse wave, where no name tells."""

from monitor.core.intervals import Floats
from monitor.formats.checks.names import Name
from monitor.formats.checks.waveform import (
    FEWEST_VALUES,
    MOST_VALUES,
    looks_like_ecg,
    looks_like_wave,
    pulse_wave_error,
)
from monitor.formats.ecg.channels import clearest_ecg
from monitor.formats.request import HEART_RATE_BPM, Request
from monitor.formats.table.column import Column
from monitor.formats.table.numbers import parse_column
from monitor.formats.table.sheet import Sheet

MOST_CHANNELS = 32
FEWEST_LEVELS = 20  # More than a switch has, or a sequence number of four bits.


class _EcgName(Name):
    """The name of a column that has turned out to be an ECG, whatever it says."""

    @property
    def is_ecg(self) -> bool:
        """Always true, since the column's values have shown it to be an ECG."""
        return True


def ecg_by_content(columns: list[Column], sheet: Sheet, request: Request) -> Column | None:
    """Return the column whose values are an ECG, from now on named as one; None if there is none."""
    if request.unit:
        return None
    signals = _signals([each for each in columns if request.column or not each.name.cannot_be_ecg], sheet)
    if request.sample_rate_hz:
        best = clearest_ecg([(values, request.sample_rate_hz) for _, values in signals])
        return None if best is None else signals[best][0]
    for column, values in signals:
        if looks_like_ecg(values):
            column.name = _EcgName(column.name.text)
            return column
    return None


def refuse_waves(columns: list[Column], sheet: Sheet) -> None:
    """Raise InputError if a column is a pulse wave or the like, and the table is no log of heart rates."""
    if any(each.name.is_heart_rate and 0 < each.typical < HEART_RATE_BPM[1] for each in columns):
        return
    for column, values in _signals(columns, sheet):
        if looks_like_wave(values) and not looks_like_ecg(values):
            raise pulse_wave_error(f"{column} rises and falls as samples do, unless --column and --unit say otherwise")


def _signals(columns: list[Column], sheet: Sheet) -> list[tuple[Column, Floats]]:
    """Return the columns that could be channels, with their values.

    More rows are read than the sheet's sample has, since at a high rate the sample spans only seconds.
    """
    channels = [each for each in columns if each.is_numeric and not (each.rises or each.name.motion)][:MOST_CHANNELS]
    if not channels or sheet.sample.height < FEWEST_VALUES:
        return []
    rows = next(sheet.chunks(MOST_VALUES))[1]
    signals = [(each, parse_column(rows.at(each.place))) for each in channels]
    return [(column, values) for column, values in signals if len(set(values.tolist())) >= FEWEST_LEVELS]
