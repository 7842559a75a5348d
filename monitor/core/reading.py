"""A reading, and the one declaration of its fields.

The JSON object, the structured array, the dashboard and Home Assistant's entities follow from it.
"""

from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any, Generic, NamedTuple, TypeVar

import msgspec

SCHEMA = 1


class Code(IntEnum):
    """A word of a reading, as the number that stands for it in kernels."""

    @property
    def word(self) -> str:
        """The name in lower case, as a reading spells it."""
        return self.name.lower()


class Status(Code):
    """Whether a reading has a score, and if not, why."""

    OK = 0
    WARMING_UP = 1
    CALIBRATING = 2
    POOR_SIGNAL = 3
    ACTIVITY = 4
    PAUSED = 5
    NO_CONTACT = 6
    NO_RR = 7
    DISCONNECTED = 8


class Level(Code):
    """The band that a score lies in."""

    NONE = 0
    LOW = 1
    MODERATE = 2
    HIGH = 3


class BaselineKind(Code):
    """Whose rest a score is relative to, and how it was found."""

    POPULATION = 0
    LEARNED = 1
    PERSONAL = 2


class Quantity(NamedTuple):
    """How a number is shown. The indices, and only they, belong to a family."""

    label: str
    unit: str = ""
    decimals: int = 0
    family: str | None = None

    @property
    def heading(self) -> str:
        """The label, with the unit in brackets if there is one."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def show(self, value: float | None) -> str:
        """Format a value to this quantity's decimals, without its unit; None and NaN become a dash."""
        return "–" if value is None or value != value else f"{value:.{self.decimals}f}"


def _number(label: str, unit: str = "", decimals: int = 0, family: str | None = None) -> Any:
    return field(default=None, metadata={"quantity": Quantity(label, unit, decimals, family)})


Number = TypeVar("Number")


@dataclass(slots=True)
class Measures(Generic[Number]):
    """The numbers of a reading. A `Number` that is not defined is None in a `Reading`, and NaN in a kernel."""

    elapsed_s: float = _number("Beat time", "s", 1)
    rr_ms: Number = _number("RR", "ms")
    score: Number = _number("Score")
    score_fast: Number = _number("Fast score")
    rise_pct: Number = _number("Heart rate over expected", "%")
    window_s: float = _number("Window", "s")
    corrected_pct: Number = _number("Corrected", "%", 1)
    movement: Number = _number("Movement", "", 1)
    hr_fast_bpm: Number = _number("Heart rate, 1 min", "bpm")
    breaths_fast_per_min: Number = _number("Breathing, 1 min", "/min", 1)

    hr_bpm: Number = _number("Heart rate", "bpm", 0, "heart_rate")
    mean_rr_ms: Number = _number("Mean RR", "ms", 0, "heart_rate")
    sdnn_ms: Number = _number("SDNN", "ms", 1, "variability")
    rmssd_ms: Number = _number("RMSSD", "ms", 1, "variability")
    pnn50_pct: Number = _number("pNN50", "%", 1, "variability")
    sd1_ms: Number = _number("SD1", "ms", 1, "variability")
    sd2_ms: Number = _number("SD2", "ms", 1, "variability")
    inflection_pct: Number = _number("Inflections", "%", 1, "fragmentation")
    difference_autocorr: Number = _number("Diff autocorr", "", 2, "fragmentation")
    gini_sequential: Number = _number("Gini seq", "", 3, "gini")
    gini_nonsequential: Number = _number("Gini non-seq", "", 3, "gini")
    porta_pct: Number = _number("Porta", "%", 1, "asymmetry")
    guzik_pct: Number = _number("Guzik", "%", 1, "asymmetry")
    guzik_squared_pct: Number = _number("Guzik squared", "%", 1, "asymmetry")
    slope_pct: Number = _number("Slope", "%", 1, "asymmetry")
    dfa_alpha1: Number = _number("DFA α1", "", 2, "dfa")
    dfa_alpha1_classic: Number = _number("α1 classic", "", 2, "dfa")
    lf_ms2: Number = _number("LF", "ms²", 0, "spectrum")
    hf_ms2: Number = _number("HF", "ms²", 0, "spectrum")
    spectral_gini_lf: Number = _number("Gini of LF", "", 3, "spectrum")
    theil_0: Number = _number("Theil 0", "", 2, "spectrum")
    theil_1: Number = _number("Theil 1", "", 2, "spectrum")
    theil_2: Number = _number("Theil 2", "", 2, "spectrum")
    theil_within: Number = _number("Theil within", "", 2, "spectrum")
    theil_between: Number = _number("Theil between", "", 2, "spectrum")
    breaths_per_min: Number = _number("Breathing", "/min", 1, "spectrum")

    beats: int = 0
    corrected: bool = False
    alert: bool = False
    repeat: bool = False


@dataclass(slots=True)
class Reading(Measures[float | None]):
    """What is known after one beat. A value that is not defined is `None`.

    docs/readings.md describes each field. Later releases may add fields anywhere, so use names.
    """

    walking: bool | None = None
    status: str = Status.WARMING_UP.word
    level: str | None = None
    level_fast: str | None = None
    baseline: str = BaselineKind.POPULATION.word

    # The engine knows only beats; the session that owns it fills in the rest.
    schema: int = SCHEMA
    wearer: str = "default"
    time: str | None = None
    battery_pct: int | None = None
    simulated: bool = False

    def to_json(self) -> str:
        """Return the flat JSON object that `--json` prints and MQTT carries."""
        return msgspec.json.encode(self).decode()


QUANTITIES: dict[str, Quantity] = {each.name: each.metadata["quantity"] for each in fields(Reading) if each.metadata}
LEVELS = tuple(level.word for level in Level if level)
INDICES = tuple(name for name, quantity in QUANTITIES.items() if quantity.family)
FAMILIES = tuple(dict.fromkeys(str(QUANTITIES[name].family) for name in INDICES))
