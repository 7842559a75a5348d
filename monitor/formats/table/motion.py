"""The columns `movement` and `walking`. A cell that cannot be used is unknown, and costs no beat."""

import numpy as np
from numpy.typing import NDArray

from monitor.core.intervals import LARGEST_MOVEMENT, Floats
from monitor.formats.table.numbers import parse_column

TRUE_WORDS = ("true", "1", "yes", "wahr", "vrai")
_FALSE_WORDS = ("false", "no", "falsch", "faux")
_UNKNOWN_WORDS = ("", "nan", "na", "n/a", "null", "none", "-", "unknown")
_AS_NUMBERS = dict.fromkeys(TRUE_WORDS, "1") | dict.fromkeys(_FALSE_WORDS, "0")


def parse_motion(name: str, cells: list[str]) -> tuple[Floats, NDArray[np.bool]]:
    """Return a column's values, NaN where unknown, and which cells hold something that it cannot take."""
    words = [cell.strip().lower() for cell in cells]
    values = parse_column([_AS_NUMBERS.get(word, word) for word in words])
    usable = (values == 0) | (values == 1) if name == "walking" else (values >= 0) & (values <= LARGEST_MOVEMENT)
    unusable = ~usable
    unusable[unusable] = [words[row] not in _UNKNOWN_WORDS for row in np.flatnonzero(unusable)]
    return np.where(usable, values, np.nan), unusable
