"""The signals that come with a beat beside its interval, and the one declaration of them.

Events, recordings, tables, gateways' messages and the engine's input all follow from it.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

LARGEST_MOVEMENT = 1e12


class Signals(NamedTuple):
    """What comes with a beat. An unknown value is None here, and NaN in an array."""

    movement: float | None = None
    walking: bool | None = None

    @classmethod
    def from_numbers(cls, numbers: Iterable[float]) -> Self:
        """Take a number for each signal, as arrays hold them."""
        pairs = zip(SIGNALS.values(), numbers, strict=True)
        return cls._make(None if math.isnan(each) else bool(each) if kind.is_flag else each for kind, each in pairs)


class SignalValues(NamedTuple):
    """The values that a signal can take."""

    is_flag: bool  # It is true or false, which arrays hold as 1 and 0.
    rule: str
    largest: float = 1.0

    def allows(self, values: Any) -> Any:
        """Whether a number, or each of an array's, is such a value or is NaN."""
        is_valid = (values == 0) | (values == 1) if self.is_flag else (values >= 0) & (values <= self.largest)
        return is_valid | (values != values)


SIGNALS = {
    "movement": SignalValues(False, "finite and not negative", LARGEST_MOVEMENT),
    "walking": SignalValues(True, "true or false"),
}
UNKNOWN = Signals()


def signal_error(name: str, value: float) -> str:
    """Say why a signal cannot have this value."""
    return f"{name} must be {SIGNALS[name].rule}, not {value:g}"
