"""The scientific figures, which matplotlib draws."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
import matplotlib.figure
from matplotlib.axes import Axes

from monitor.study.report.page import Figure

BLUE, ORANGE, GREEN, RED, GREY = "#1f6fb2", "#d9822b", "#2f8f5b", "#c5392f", "#8a8f98"
SIZE_INCHES = (4.6, 3.5)
_STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler('color', {[BLUE, ORANGE, GREEN, RED, GREY]})",
    "font.size": 10,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "svg.hashsalt": "report",
    "text.parse_math": False,  # A label with dollar signs is text.
}


def figure(title: str, caption: str, draw: Callable[[Axes], None]) -> Figure:
    """Render a figure as an SVG data URL."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Such as a glyph that the font lacks; the page has the text too.
        canvas, svg = matplotlib.figure.Figure(SIZE_INCHES, layout="constrained"), io.BytesIO()
        draw(canvas.add_subplot())
        canvas.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    return Figure(title, caption, f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}")
