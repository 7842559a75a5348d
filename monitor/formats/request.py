"""The user's options for reading a file, and the errors for a file that holds no beats."""

import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.core.errors import InputError, how_to_install
from monitor.core.intervals import Floats, Intervals
from monitor.core.text import quoted

UNITS_MS = {"ms": 1.0, "s": 1000.0, "us": 0.001}
HEARTBEAT_MS = (230.0, 3000.0)  # Where a file's typical interval has to lie.
HEART_RATE_BPM = (25.0, 230.0)
NAMES_LISTED = 8

EXPORT_HINTS = {
    "Polar Sensor Logger": "use the _RR.txt file beside it",
    "Polar Flow": "in Polar Flow, export the session's HRV data (CSV), not the session itself",
    "Polar": "record with R-R data switched on, which gives Interval=238",
    "Polar AccessLink": "record with a chest strap, and fetch the exercise with its samples",
    "Apple Health": "an Apple Watch lists beats with each HRV reading, which a Mindfulness session starts",
    "Elite HRV": "in Elite HRV, use Settings > Export Data, which sends a text file of intervals for each reading",
    "HRV Logger": "use the file with RR in its name, from the same export",
    "Empatica": "use the IBI.csv file beside it",
    "Garmin": "switch on Log HRV on the watch, wear a chest strap, and export the original FIT file",
    "Suunto": "record with a chest strap; a watch's own sensor stores no R-R data",
    "": "export the RR, IBI or raw HRV data from the app that made it",
}


class SeveralPeopleError(InputError):
    """A table holds the beats of several people, and none was chosen."""

    def __init__(self, message: str, names: Sequence[str], read_person: Callable[[str], Intervals]) -> None:
        super().__init__(message)
        self.names, self.read_person = names, read_person


def _no_progress(_share: float) -> None:
    """Unlike a lambda, this can be sent to another process."""


@dataclass(frozen=True)
class Request:
    """This class carries the user's options for reading a file, and a callback for progress."""

    column: str | None = None
    unit: str | None = None
    sample_rate_hz: float | None = None
    participant: str | None = None  # In a table of several people.
    corrections: Literal["apply", "ignore", "leave"] = "apply"  # To ignore them warns, and "leave" is to the caller.
    keeps_ecg: bool = False  # Its samples, which take much memory.
    progress: Callable[[float], None] = _no_progress

    def __post_init__(self) -> None:
        if self.unit is not None:
            _unit_ms(self.unit)
        if self.sample_rate_hz is not None and not 0 < self.sample_rate_hz < math.inf:
            raise InputError(f"--sample-rate must be above 0, not {self.sample_rate_hz}")

    def in_ms(self, values: Floats, stated_unit: str | None = None, app: str = "") -> tuple[Floats, str]:
        """Intervals in ms, and the unit that they were in: the user's, else the file's, else by their size."""
        typical = float(np.median(values))
        unit = self.unit or stated_unit or unit_by_size(typical)
        if unit is None and HEART_RATE_BPM[0] <= typical < HEART_RATE_BPM[1]:
            raise no_intervals(app, f"values near {typical:g} are heart rates, unless --unit says otherwise")
        if unit is None or not (self.unit or HEARTBEAT_MS[0] <= typical * _unit_ms(unit) <= HEARTBEAT_MS[1]):
            raise InputError(
                f"values near {typical:g}{f' {unit}' if unit else ''} are no heartbeats; see --column and --unit"
            )
        # Rounding takes away only the error of the multiplication: 0.809 s is 809 ms.
        return (values if unit == "ms" else np.round(values * _unit_ms(unit), 9)), unit


def unit_by_size(typical: float) -> str | None:
    """Return the unit in which this value would be a heartbeat's length, or None if there is none."""
    return next((unit for unit, ms in UNITS_MS.items() if HEARTBEAT_MS[0] <= typical * ms <= HEARTBEAT_MS[1]), None)


def _unit_ms(unit: str) -> float:
    if unit in UNITS_MS:
        return UNITS_MS[unit]
    if samples := re.fullmatch(r"1/([1-9]\d{0,6})s?", unit):
        return 1000 / int(samples[1])
    raise InputError(f"--unit must be ms, s, us, or a fraction of a second such as 1/1024s, not {quoted(unit)}")


def no_intervals(app: str, why: str = "it holds only heart rates or summaries") -> InputError:
    """Return the error for a file without beats, with advice on how to export them from that app."""
    return InputError(f"no RR intervals, so nothing to score: {why}; {EXPORT_HINTS[app]}")


def find_recording(names: Sequence[str], wanted: str) -> int | None:
    """Return the index of the wanted recording, or None.

    `wanted` is its name, its number from 1, or a part of its name that no other has.
    """
    folded, wanted = [name.casefold() for name in names], wanted.strip().casefold()
    if wanted in folded:
        return folded.index(wanted)
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    holding = [place for place, name in enumerate(folded) if wanted in name]
    is_a_number = wanted.isdecimal() and len(wanted) < 4  # An index out of range must not match a date.
    return holding[0] if len(holding) == 1 and not is_a_number else None


def several_recordings(names: Sequence[str], what: str, wanted: str | None = None) -> InputError:
    """Return the error that lists a file's recordings, and says how to choose one."""
    listed = ", ".join(f"{place} {quoted(name, 80)}" for place, name in enumerate(names[:NAMES_LISTED], 1))
    more = f" and {len(names) - NAMES_LISTED} more" if len(names) > NAMES_LISTED else ""
    problem = f"--column {quoted(wanted)} is not one of its {what}" if wanted else f"it holds {len(names)} {what}"
    return InputError(f"{problem}: {listed}{more}; choose with --column, by number or by a part of the name")


def choose_recording(names: Sequence[str], wanted: str | None, what: str) -> int:
    """The place of the only recording, or of the one that `--column` names; else raise InputError that lists them."""
    place = find_recording(names, wanted) if wanted else 0 if len(names) == 1 else None
    if place is None:
        raise several_recordings(names, what, wanted)
    return place


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn whatever another library's parser raises on a mangled file into InputError, and silence its warnings."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except ModuleNotFoundError as error:
        raise InputError(f"reading {kind} needs {error.name}; {how_to_install('research')}") from None
    except Exception as error:
        raise InputError(f"not a readable {kind} file: {str(error)[:200] or type(error).__name__}") from None
