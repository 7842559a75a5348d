"""How much a file may hold. Each limit is checked before the work that it guards, and holds in 4 GB of memory."""

from monitor.core.errors import InputError

# A month is about 3.5 million beats: 15 MB as a list, 200 MB with a timestamp on each.
LARGEST_FILE_BYTES = 400_000_000  # Also after decompression.
MOST_ROWS = 10_000_000
TITLE_LINES = 1000  # Allowed on top of the rows.
LONGEST_LINE = 64_000_000
DEEPEST_NESTING = 100
TOO_DEEP = f"nested more than {DEEPEST_NESTING} deep"


def refuse_size(size_bytes: int, largest_bytes: int = LARGEST_FILE_BYTES, of: str = "") -> None:
    """Raise InputError if the size is over the limit. `of` names a format that has a limit of its own."""
    if size_bytes > largest_bytes:
        raise InputError(f"over the limit of {largest_bytes // 1_000_000} MB{f' for {of}' if of else ''}; split it")


def refuse_count(count: int, what: str, most: int = MOST_ROWS, advice: str = "split it") -> None:
    """Raise InputError if there are more rows, values or the like than the limit."""
    if count > most:
        raise InputError(f"over the limit of {most / 1e6:g} million {what}; {advice}")
