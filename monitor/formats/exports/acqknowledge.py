"""Text exports of BIOPAC's AcqKnowledge and Student Lab."""

import re

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.text import quoted
from monitor.formats.checks.series import iso_time, number_or_nan
from monitor.formats.exports.sample_rows import SampleColumns
from monitor.formats.request import Request
from monitor.formats.table.dialect import SPACES, split

_HEADER = re.compile(r"(?m)^(\d[\d.,eE+-]{0,20}) (m?)sec/sample.*\n(\d{1,3}) channels?\b.*\n")


def is_acqknowledge(opening: str) -> bool:
    """Whether the text states the time of a sample, and then the number of channels."""
    return bool(_HEADER.search(opening))


def read_acqknowledge(text: str, request: Request) -> Intervals:
    """Find the beats in the ECG. Each channel has a line for its name and one for its unit, above the table."""
    if (header := _HEADER.search(text)) is None:
        raise InputError("its AcqKnowledge header is damaged")
    count, lines = int(header[3]), text[header.end() :].split("\n")
    labels, table = [line.strip(" \t,;") for line in lines[: 2 * count : 2]], lines[2 * count :]
    if len(table) < 3:
        raise InputError("it holds no samples below its header")
    separator = next((each for each in "\t;," if each in table[0]), SPACES)
    names = [name.strip() for name in split(table[0], separator) if name.strip()]
    sensors = [""] * (len(names) - count) + labels  # The column of times is optional.
    step_s = number_or_nan(header[1].replace(",", ".")) / (1000 if header[2] else 1)
    channels = SampleColumns(table[2:], separator, step_s and 1 / step_s, request)  # The second row counts the samples.
    place = channels.choose(names, sensors[: len(names)])
    recorded = re.search(r"Recording on: *([\d :.-]+)", text[: header.start()])
    where = f"AcqKnowledge channel {quoted(sensors[place] or names[place])}"
    return channels.beats(channels.column(place), where, iso_time(recorded[1]) if recorded else None)
