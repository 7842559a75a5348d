"""What one frame shows, and the boxes that it is built from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style

from monitor.core.intervals import Floats
from monitor.views.live import Entry, Pacer, Picture, Trends

Line: TypeAlias = list[Segment]  # Plain text with styles. It is never parsed as markup.

LEVEL_STYLES = {"low": "green", "moderate": "yellow", "high": "red", None: "dim"}


@dataclass(frozen=True)
class View:
    """This class holds all that is needed to draw one frame of the dashboard."""

    picture: Picture
    trends: Trends
    everyone: Sequence[Entry]
    pacer: Pacer
    broker: str = "off"
    page: str = ""  # Its address, without the key.
    message: str = ""
    prompt: str | None = None  # A line of input that replaces the key hints.
    help: bool = False
    now_s: float = 0.0


class Content(NamedTuple):
    """This class holds the title and the lines of one panel, before its box is drawn."""

    title: str
    lines: Sequence[Line]


Painter: TypeAlias = Callable[[View, int, int], Content]  # Takes the inner width and height.


def series(values: Sequence[float | None]) -> Floats:
    """Return a picture's values as an array, with NaN for those that are unknown."""
    return np.array(values, float)


def span(text: str, style: str = "") -> Segment:
    """Return a piece of a line in a rich style such as "bold red"; the text is never parsed as markup."""
    return Segment(text, Style.parse(style) if style else None)


def styled(lines: Sequence[str], style: str = "") -> list[Line]:
    """Turn each text into a line, all in one style."""
    return [[span(text, style)] for text in lines]


def fitted(line: Line, width: int) -> Line:
    """Pad the line to exactly `width` cells, or cut it with an ellipsis."""
    if Segment.get_line_length(line) > width > 0:
        return [*Segment.adjust_line_length(line, width - 1), span("…")]
    return Segment.adjust_line_length(line, width)


def boxed(paint: Painter, view: View, width: int, height: int) -> list[Line]:
    """Frame a panel in exactly `height` lines of `width` cells; rich's panels and tables cost many times more."""
    title, lines = paint(view, width - 2, height - 2)
    title = f" {set_cell_size(title, min(cell_len(title), width - 4))} "
    edge = span("│", "dim")
    body = [*lines, *[[]] * height][: height - 2]
    return [
        [span("╭", "dim"), span(title, "bold"), span("─" * (width - 2 - cell_len(title)) + "╮", "dim")],
        *([edge, *fitted(line, width - 2), edge] for line in body),
        [span(f"╰{'─' * (width - 2)}╯", "dim")],
    ]


def beside(*blocks: list[Line]) -> list[Line]:
    """Join blocks of equal height side by side."""
    return [[segment for line in lines for segment in line] for lines in zip(*blocks, strict=True)]
