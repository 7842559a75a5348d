"""A running median over the last few values."""

from typing import Annotated

from monitor.core.intervals import Floats
from monitor.engine.jit import kernel
from monitor.engine.state import State

CAPACITY = 61


class Median(State):
    """This class holds the last few values twice: in order of arrival, and sorted."""

    by_age: Annotated[Floats, CAPACITY]
    by_size: Annotated[Floats, CAPACITY]
    seen: int


@kernel
def add_value(median: Median, value: float, span: int) -> None:
    """Take in a value, and forget the one that came `span` values before it."""
    by_size = median.by_size
    count = min(median.seen + 1, span)
    hole = count - 1
    if median.seen >= span:
        forgotten = median.by_age[median.seen % span]
        while by_size[hole] != forgotten:
            hole -= 1
    while hole > 0 and by_size[hole - 1] > value:
        by_size[hole] = by_size[hole - 1]
        hole -= 1
    while hole < count - 1 and by_size[hole + 1] < value:
        by_size[hole] = by_size[hole + 1]
        hole += 1
    by_size[hole] = value
    median.by_age[median.seen % span] = value
    median.seen += 1


@kernel
def median_of(median: Median, span: int) -> float:
    """Return the median of the last `span` values; of an even count, the upper of the middle two."""
    value: float = median.by_size[min(median.seen, span) // 2]
    return value
