"""A running median over the last few values."""

from monitor.engine.jit import Record, kernel, record

CAPACITY = 61

MEDIAN = record(by_age=("f8", CAPACITY), by_size=("f8", CAPACITY), seen="i8")


@kernel
def remember(median: Record, value: float, span: int) -> None:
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
def middle(median: Record, span: int) -> float:
    value: float = median.by_size[min(median.seen, span) // 2]
    return value
