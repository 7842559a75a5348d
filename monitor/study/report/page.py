"""A page of sections, and the figures in it."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from monitor import __version__
from monitor.core.errors import RunError
from monitor.storage import private
from monitor.study.tables import Table

BLUE, ORANGE, GREEN, RED, GREY = "#1f6fb2", "#d9822b", "#2f8f5b", "#c5392f", "#8a8f98"
PALE_BLUE, PALE_GREY = "#cfe2f3", "#e4e7eb"
WIDE, NARROW, HALF = (9.6, 2.9), (4.4, 3.0), (4.6, 3.5)  # Inches
_STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler('color', {[BLUE, ORANGE, GREEN, RED, GREY]})",
    "font.size": 10,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "svg.hashsalt": "report",
    "text.parse_math": False,  # A marker with dollar signs is text.
}


class Picture(NamedTuple):
    """This is a rendered figure of a report, with its title and caption."""

    title: str
    caption: str
    source: str
    narrow_source: str | None  # A wide figure is drawn again for a phone, where it would be too small.


class Section(NamedTuple):
    """This is a titled part of a report, with its paragraphs, figures and tables."""

    title: str
    paragraphs: Sequence[str] = ()
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()


def picture(title: str, caption: str, draw: Callable[[Axes], None], *, wide: bool = False) -> Picture:
    """Render a figure as an SVG data URL; a wide one is drawn a second time, for phones."""
    return Picture(title, caption, _render(draw, WIDE if wide else HALF), _render(draw, NARROW) if wide else None)


def ticks_that_fit(axes: Axes) -> float:
    """How many labels such as 12:30 have room along the bottom."""
    return float(1.1 * axes.figure.bbox.width / axes.figure.dpi)


def legend_above(axes: Axes) -> None:
    """Put the legend where it hides no data."""
    columns = 5 if ticks_that_fit(axes) > 6 else 3
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1.02), ncols=columns, borderaxespad=0, columnspacing=1.2)


def _render(draw: Callable[[Axes], None], size: tuple[float, float]) -> str:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Such as a glyph that the font lacks; the page has the text too.
        figure, svg = Figure(size, layout="constrained"), io.BytesIO()
        draw(figure.add_subplot())
        figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


def write_page(path: Path, title: str, sections: Sequence[Section]) -> None:
    """Write an HTML page that only its owner can read, like the recordings that it shows."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    try:
        private.replace_atomically(
            path, template.render(title=title, sections=sections, version=__version__).encode(errors="replace")
        )
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from None
