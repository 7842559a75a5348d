"""Some rows of a table, kept by column."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, Self

from monitor.formats.table.dialect import SPACES, split

MOST_COLUMNS = 256


class Rows(NamedTuple):
    """This class holds the cells of some rows of a table, as one list for each column."""

    height: int
    columns: list[list[str]]  # Short rows are padded.

    @classmethod
    def of(cls, lines: Sequence[str], separator: str) -> Self:
        """Split the lines into columns, of which the first `MOST_COLUMNS` are kept."""
        joined = separator.join(lines)
        separators_a_line = set(map(str.count, lines, itertools.repeat(separator)))
        if len(separators_a_line) == 1 and separator != SPACES and '"' not in joined:
            # One split for all lines is several times faster than one for each.
            cells, width = joined.split(separator), separators_a_line.pop() + 1
            return cls(len(lines), [cells[place::width] for place in range(min(width, MOST_COLUMNS))])
        rows = (split(line, separator)[:MOST_COLUMNS] for line in lines)
        return cls(len(lines), list(map(list, itertools.zip_longest(*rows, fillvalue=""))))

    def at(self, column: int) -> list[str]:
        """Return a column's cells, which are all empty if no row reaches that far."""
        return self.columns[column] if column < len(self.columns) else [""] * self.height

    def only(self, wanted: Sequence[bool]) -> "Rows":
        """Return the rows whose flag is true."""
        return Rows(sum(wanted), [list(itertools.compress(column, wanted)) for column in self.columns])
