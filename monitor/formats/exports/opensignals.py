"""OpenSignals text files, from BITalino and biosignalsplux devices. The header is a line of JSON."""

import json
import re
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import Floats, Intervals
from monitor.core.text import quoted
from monitor.formats.checks.series import number_or_nan, with_zone
from monitor.formats.exports.sample_rows import SampleColumns
from monitor.formats.request import Request, parsing
from monitor.formats.table.dialect import SPACES

Device = dict[str, Any]


def is_opensignals(opening: str) -> bool:
    """Whether the text opens with the format's title, and a header that names the columns."""
    return bool(re.match(r"(?i)#\s*OpenSignals[^\n]*\s+#\s*\{", opening))


def read_opensignals(text: str, request: Request) -> Intervals:
    """Find the beats in the ECG. The columns of several devices lie side by side."""
    lines = text.lstrip().split("\n")
    with parsing("OpenSignals"):
        header = json.loads(next(line for line in lines[1:] if line.strip()).lstrip("# "))
        devices = sorted(header.values(), key=lambda device: device.get("position", 0))
        names, sensors = zip(*(column for device in devices for column in _columns(device)), strict=True)
        rate_hz = number_or_nan(devices[0].get("sampling rate"))
    channels = SampleColumns([line for line in lines if not line.startswith("#")], SPACES, rate_hz, request)
    place = channels.choose(names, sensors)
    signal = channels.column(place)
    if counters := [at for at in range(place) if names[at] == "nSeq"]:
        signal[_follows_a_loss(channels.column(counters[-1]))] = np.nan
    return channels.beats(signal, f"OpenSignals column {place + 1}, {quoted(names[place])}", _start(devices[0]))


def _columns(device: Device) -> list[tuple[str, str]]:
    """Each column's name and sensor. Sensors and labels are listed only for the last columns, the analog ones."""
    names, sensors, labels = (list(map(str, device.get(key, ()))) for key in ("column", "sensor", "label"))
    sensors, labels = (([""] * len(names) + each)[len(each) :] for each in (sensors, labels))
    return [
        (name, label if sensor.upper() in ("", "RAW") else sensor)
        for name, sensor, label in zip(names, sensors, labels, strict=True)
    ]


def _follows_a_loss(counter: Floats) -> NDArray[np.bool]:
    """Flag the samples where the sequence number skips; none if the device does not keep that number up."""
    skips = (np.diff(counter) != 1) & ~((counter[1:] == 0) & (counter[:-1] == np.nanmax(counter, initial=0)))
    return np.append(False, skips & (skips.sum() < 0.01 * len(counter)))


def _start(device: Device) -> datetime | None:
    """Parse the start time, whose fields are not padded with zeros, as in 2017-5-22 and 9:39:1.0."""
    try:
        hours, minutes, seconds = map(float, str(device.get("time")).split(":"))
        year, month, day = map(int, str(device.get("date")).split("-"))
        return with_zone(datetime(year, month, day) + timedelta(hours=hours, minutes=minutes, seconds=seconds))
    except (ValueError, OverflowError):
        return None
