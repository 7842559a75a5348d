"""Times of day and dates, however they are spelled."""

import contextlib
import math
import re
import time
import warnings
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np

from monitor.core.intervals import Floats
from monitor.formats.checks.series import with_zone
from monitor.formats.table.numbers import parse_column

DAY_S, LEAST_CHANGE_S = 86_400, 1500
_EPOCH = datetime(1970, 1, 1)
_STAMP = re.compile(
    r"(?i)(?P<date>.{6,30}?[ T_,/]+)??(?P<first>\d{1,3}):(?P<second>\d\d)(?::(?P<third>\d\d))?"
    r"(?:[.,:](?P<fraction>\d+))?\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>z|utc|gmt|[+-]\d\d:?(?:\d\d)?)?"
)
DATE = re.compile(r"\d{1,4}[-./](?:\d\d?|[^\W\d]{3,9})[-./]\d{2,4}")


def is_stamp(cell: str) -> bool:
    """Whether the cell is written as a clock time, with or without a date."""
    return ":" in cell and _STAMP.fullmatch(cell.strip()) is not None


class Stamps:
    """Reads a column of stamps as seconds, in as many pieces as it comes in."""

    def __init__(self, sample: Sequence[str]) -> None:
        self.first: datetime | None = None  # Stays None if the stamps have no date, or an ambiguous one.
        self._first_s = math.nan  # That stamp as `seconds` gives it.
        self.warning: str | None = None
        self._is_new, self._seen_any, self._has_zone = True, False, False
        dates = list(
            dict.fromkeys(
                found["date"] for cell in sample if (found := _STAMP.fullmatch(cell.strip())) and found["date"]
            )
        )[:50]
        self._day_first, self._certain = _order_of(dates)

    def seconds(self, cells: Sequence[str]) -> Floats:
        """Return the stamps as seconds, with NaN where a cell is no stamp."""
        first_s = self._parse_stamp(cells[0])  # Sets `first`, which the fast path below would not.
        self._first_s = first_s if self._is_new else self._first_s
        self._is_new = False
        if re.match(r"\d{4}-\d\d-\d\d[T ]", cells[0]) and len(set(map(len, cells))) == 1:
            with contextlib.suppress(ValueError, Warning), warnings.catch_warnings():
                warnings.simplefilter("error")  # NumPy, which is far faster, only warns of a zone.
                return np.array(cells, "datetime64[us]").astype(np.int64) / 1e6
        return np.fromiter(map(self._parse_stamp, cells), float, len(cells))

    def time_of(self, clock_s: float) -> datetime | None:
        """Return the date and time of a stamp near the start, since the first rows may hold no beat."""
        since_s = clock_s - self._first_s
        return self.first and self.first + timedelta(seconds=since_s if abs(since_s) < 365 * DAY_S else 0)

    def without_clock_changes(self, clock_s: Floats) -> Floats:
        """Take out of local stamps the jumps that this machine's zone explains, as at the start of summer time."""
        if self._has_zone or not self.first:
            return clock_s
        moved_s, steps_s = np.zeros(len(clock_s)), np.diff(clock_s)
        for place in np.flatnonzero(np.abs(steps_s) > LEAST_CHANGE_S)[:1000]:
            with contextlib.suppress(ValueError, OverflowError, OSError):
                before, after = (_EPOCH + timedelta(seconds=each) for each in clock_s[place : place + 2])
                passed_s = after.replace(fold=int(steps_s[place] < 0)).timestamp() - before.timestamp()
                moved_s[place + 1] = round(passed_s - steps_s[place])
                if 0 < passed_s - 3600 < 5 and before.hour < 3 and after.hour == before.hour + 2:
                    cure = "if summer time began, set TZ to the zone of the recording"
                    self.warning = f"its times jump from {before:%H:%M} to {after:%H:%M}, which is a gap; {cure}"
        return clock_s + np.cumsum(moved_s)

    def _parse_stamp(self, cell: str) -> float:
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            return self._parse_non_iso(cell)
        if not self._seen_any:
            self._seen_any, self.first, self._has_zone = True, with_zone(moment), bool(moment.tzinfo)
        return moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds()

    def _parse_non_iso(self, cell: str) -> float:
        if not (found := _STAMP.fullmatch(cell.strip())):
            return math.nan
        first, second, fraction = (int(found["first"]), int(found["second"]), float(f"0.{found['fraction'] or 0}"))
        if found["half"]:
            first = first % 12 + 12 * (found["half"][0] in "pP")
        if not (found["third"] or found["date"] or found["half"]):
            return 60 * first + second + fraction
        clock_s = 3600 * first + 60 * second + int(found["third"] or 0) + fraction
        day = _date(found["date"], self._day_first) if found["date"] else None
        if day is None:
            return math.nan if found["date"] else clock_s
        if not self._seen_any:
            self._note_first(day + timedelta(seconds=clock_s), found["zone"], found["date"])
        return (day - _EPOCH).total_seconds() + clock_s

    def _note_first(self, moment: datetime, zone: str | None, date: str) -> None:
        self._seen_any, self._has_zone = True, bool(zone)
        if not self._certain:
            self.warning = f"the date {date.strip()} could be day or month first, so there is no start time"
            return
        with contextlib.suppress(ValueError):
            suffix = "" if not zone else zone if zone[0] in "+-" else "Z"
            self.first = with_zone(datetime.fromisoformat(moment.isoformat() + suffix))


@lru_cache(maxsize=256)
def _date(text: str, day_first: bool) -> datetime | None:
    from dateutil import parser

    text = text.strip(" T_,/")
    with contextlib.suppress(ValueError, OverflowError, TypeError):
        day = parser.parse(text, default=_EPOCH, ignoretz=True, dayfirst=day_first and not re.match(r"\d{4}", text))
        is_year_first = day.year > time.gmtime().tm_year and re.fullmatch(
            r"\d\d-\d\d-\d\d", text
        )  # It cannot be yet to come.
        return parser.parse(text, yearfirst=True) if is_year_first else day
    return None


def _order_of(dates: Sequence[str]) -> tuple[bool, bool]:
    """Whether the day comes first, and whether that is certain."""
    ways = [[day for text in dates if (day := _date(text, day_first))] for day_first in (True, False)]
    if ways[0] == ways[1] or not all(ways) or "." in dates[0] or dates[0].endswith("/"):  # The last is VU-AMS.
        return True, True
    spans = [max(days) - min(days) for days in ways]  # Past midnight, the right order gives the shorter span.
    return spans[0] <= spans[1], spans[0] != spans[1]


class Counts:
    """Reads a column of plain numbers, whose unit is settled afterwards."""

    first = warning = None
    seconds = staticmethod(parse_column)


def unwrap_clock(clock_s: Floats) -> Floats:
    """Unwrap stamps that start again: each day if they have no date, and each hour if they have only minutes."""
    period_s = DAY_S if clock_s.max() >= 3600 else 3600
    unwrapped: Floats = clock_s + period_s * np.cumsum(np.diff(clock_s, prepend=clock_s[0]) < -0.9 * period_s)
    return unwrapped


def epoch_scale(value: float) -> float | None:
    """The seconds in one count, if the value is a Unix time in s, ms, µs or ns between 1985 and 2100."""
    return next((scale for scale in (1, 1e-3, 1e-6, 1e-9) if 4.7e8 < value * scale < 4.1e9), None)
