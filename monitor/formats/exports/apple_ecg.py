"""An Apple Watch ECG, as the Health app exports it. The keys are translated, so the header is known by its values."""

import re

from monitor.core.intervals import Intervals
from monitor.formats.checks.series import iso_time
from monitor.formats.exports.sample_rows import SampleColumns
from monitor.formats.request import Request
from monitor.formats.table.dialect import ONE_COLUMN

_UNIT = re.compile(r'(?m)^[^\d\n,;]+[,;]"?(?:[µμu]V|мкВ|微伏)"?[,; ]*$')
_RATE = re.compile(r'(?m)^[^\d\n,;]+[,;]"?(\d{3}(?:[.,]\d+)?)\s?[^\W\d]+"?[,; ]*$')
_RECORDED = re.compile(r"(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d) ?([+-]\d{4})")


def is_apple_ecg(opening: str) -> bool:
    """Whether lines of keys and values state a rate and then microvolts, above a single column."""
    unit = _UNIT.search(opening)
    if unit is None or not _RATE.search(opening, 0, unit.start()):
        return False
    return bool(re.match(r'(\s+"?[-−]?\d+([.,]\d+)?"?[,;]*(?=\n)){5}', opening[unit.end() :]))


def read_apple_ecg(text: str, request: Request) -> Intervals:
    """Find the beats. A comma in a sample is a decimal mark, though it separates the cells of the header."""
    header, samples = _UNIT.split(text.lstrip(), maxsplit=1)
    rate, recorded = _RATE.findall(header)[-1], _RECORDED.search(header)
    lines = [line.strip('",; ') for line in samples.replace("−", "-").split("\n")]
    channels = SampleColumns(lines, ONE_COLUMN, float(rate.replace(",", ".")), request)
    start = iso_time(recorded[1] + recorded[2]) if recorded else None
    return channels.beats(channels.column(0), "Apple Watch export", start)
