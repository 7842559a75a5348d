"""Plots in braille, sparklines and large digits."""

import numpy as np
from numpy.typing import ArrayLike

from monitor.core.intervals import Floats

_DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_SPARKS = "▁▂▃▄▅▆"  # Taller ones would touch the line above.
_GLYPHS = {
    "0": "### #.# #.# #.# ###",
    "1": ".#. ##. .#. .#. ###",
    "2": "### ..# ### #.. ###",
    "3": "### ..# .## ..# ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###",
    "7": "### ..# ..# ..# ..#",
    "8": "### #.# ### #.# ###",
    "9": "### #.# ### ..# ###",
    "–": "... ... ### ... ...",
}


class Braille:
    """A canvas of 2 × 4 dots a cell. Coordinates run from 0 to 1, from the bottom left."""

    def __init__(self, width: int, height: int) -> None:
        self._dots = np.zeros((4 * max(height, 1), 2 * max(width, 1)), bool)

    def points(self, x: ArrayLike, y: ArrayLike) -> None:
        """Set a dot for each point, leaving out those that are NaN or off the canvas."""
        rows, columns = self._dots.shape
        across, up = np.broadcast_arrays(x, y)
        inside = (across >= 0) & (across <= 1) & (up >= 0) & (up <= 1)
        row = np.rint((1 - up[inside]) * (rows - 1)).astype(int)
        self._dots[row, np.rint(across[inside] * (columns - 1)).astype(int)] = True

    def line(self, x: Floats, y: Floats) -> None:
        """Draw a line through the points, broken where y is NaN."""
        if len(x) > 0:
            along = np.linspace(0, len(x) - 1, 4 * sum(self._dots.shape) + 2 * len(x))
            places = np.arange(len(x))
            self.points(np.interp(along, places, x), np.interp(along, places, y))

    def bars(self, heights: Floats) -> None:
        """Draw bars up from the bottom, one for each column of dots."""
        levels = np.arange(len(self._dots), 0, -1) - 0.5
        self._dots |= levels[:, None] < heights * len(self._dots)

    def lines(self) -> list[str]:
        """Return the canvas as text, top row first, with spaces for empty cells."""
        rows, columns = self._dots.shape
        cells = (self._dots.reshape(rows // 4, 4, columns // 2, 2) * _DOT_BITS[:, None, :]).sum(axis=(1, 3))
        codes = np.where(cells > 0, cells + 0x2800, ord(" ")).astype("<u4")
        return [row.tobytes().decode("utf-32-le") for row in codes]


def scaled(values: Floats, low: float, high: float) -> Floats:
    """Map `low` to 0 and `high` to 1, without clipping; if they are equal, only subtract `low`."""
    return (values - low) / (high - low or 1)


def sparkline(values: Floats, width: int) -> str:
    """Draw the whole series, thinned to fit, with the newest value on the right."""
    if len(values) > width > 0:
        values = values[np.linspace(0, len(values) - 1, width).round().astype(int)]
    known = values[~np.isnan(values)]
    if len(known) == 0 or width <= 0:
        return " " * width
    steps = (scaled(values, known.min(), known.max()) * (len(_SPARKS) - 1)).tolist()
    return "".join(_SPARKS[round(step)] if step == step else " " for step in steps).rjust(width)


def large_digits(text: str, scale: int) -> list[str]:
    """Draw digits in blocks, with a pixel `scale` cells wide and `scale` half cells high."""
    glyph_rows = zip(*(_GLYPHS[char].split() for char in text), strict=True)
    pixels = ["".join(pixel * scale for pixel in ".".join(row)) for row in glyph_rows for _ in range(scale)]
    pixels.append("." * len(pixels[0]))
    return [
        "".join(" ▄▀█"[2 * (upper == "#") + (lower == "#")] for upper, lower in zip(*pair, strict=True))
        for pair in zip(pixels[::2], pixels[1::2], strict=False)
    ]
