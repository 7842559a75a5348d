"""A page of sections, as HTML: for the running monitor to serve, or saved in one file."""

import sys
from collections.abc import Sequence
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jinja2
import msgspec
from markupsafe import Markup

from monitor import __version__
from monitor.core.errors import RunError
from monitor.storage import private
from monitor.study.report.episodes import EpisodeRow
from monitor.study.tables import Table
from monitor.views import files
from monitor.views.charts import Chart


class Figure(NamedTuple):
    """A picture, with its title and caption."""

    title: str
    caption: str
    source: str


class Drawing(NamedTuple):
    """A chart for the page's scripts to draw."""

    title: str
    caption: str
    chart: Chart


class Tile(NamedTuple):
    """One figure, shown large."""

    field: str  # Its name in `--json`.
    label: str
    value: str
    detail: str = ""
    kind: str = ""  # Of time, whose colour it takes.
    chart: Chart | None = None


class MarkerRow(NamedTuple):
    """A marker in a list."""

    when: str
    text: str
    marker: object  # As the notes would name it.


class CorrectionRow(NamedTuple):
    """A correction in a list."""

    when: str
    text: str
    places: tuple[int, int]  # Of its first beat, and of the one after its last.
    correction: object  # As its file has it.


class Section(NamedTuple):
    """A titled part of a page. Its parts are shown in the order of these fields."""

    title: str
    paragraphs: Sequence[str] = ()
    drawings: Sequence[Drawing] = ()
    tiles: Sequence[Tile] = ()
    figures: Sequence[Figure] = ()
    episodes: Sequence[EpisodeRow] = ()
    markers: Sequence[MarkerRow] | None = None  # Even an empty list can be added to.
    corrections: Sequence[CorrectionRow] = ()
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()  # Small print.
    is_narrow: bool = False  # On a desk, it shares its row with the next.
    folds_tables: bool = False


class Link(NamedTuple):
    """A way to another view, as the part of its address after the #."""

    text: str
    target: str | None  # None if there is nothing that way.
    is_current: bool = False


class Page(NamedTuple):
    """One view, or one report."""

    title: str
    sections: Sequence[Section]
    subtitle: str = ""
    is_simulated: bool = False
    warnings: Sequence[str] = ()
    day: date | None = None
    earlier: str | None = None
    later: str | None = None
    choices: Sequence[Link] = ()
    suggestions: Sequence[str] = ()  # Words that the wearer has used before.


def served_html(page: Page) -> bytes:
    """Return what the running page puts into its main part, with links and controls."""
    return _templates().get_template("sections.html").render(page=page, is_served=True).encode(errors="replace")


def write_page(path: Path, page: Page) -> None:
    """Write a report that needs no other file, and that only its owner can read, like the recordings that it shows."""
    script, style = files.script("report.js"), files.text("page.css")
    policy = (
        f"default-src 'none'; img-src data:; script-src '{files.digest(script)}'; style-src '{files.digest(style)}'"
    )
    values = {"script": Markup(script), "style": Markup(style), "policy": policy, "version": __version__}
    html = _templates().get_template("report.html").render(values, page=page, is_served=False)
    if str(path) == "-":
        sys.stdout.buffer.write(html.encode(errors="replace"))
        return
    try:
        private.replace_atomically(path, html.encode(errors="replace"))
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from None


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader(__package__, "")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters["json"] = lambda value: msgspec.json.encode(value).decode()
    # Inside a script element nothing is unescaped, and only a < could end it.
    environment.filters["script_json"] = lambda value: Markup(
        msgspec.json.encode(value).decode().replace("<", "\\u003c")
    )
    return environment
