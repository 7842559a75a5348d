"""Draws the manual's pictures from the program's own output, on simulated beats. Run by `make picture`."""

import io
import os
import subprocess
import tempfile
from pathlib import Path

from rich.console import Console
from rich.segment import SegmentLines
from rich.terminal_theme import SVG_EXPORT_THEME

from monitor import read_intervals
from monitor.core.settings import Settings
from monitor.outputs.terminal.dashboard.frame import frame
from monitor.outputs.terminal.dashboard.history import History
from monitor.outputs.terminal.dashboard.view import View
from monitor.session.events import Source
from monitor.session.wearer import Wearer
from monitor.sources.replay import events_of
from tests.support import COMMAND
from tests.support.days import write_working_days

DOCS = Path(__file__).parent
WIDTH, HEIGHT, SHOWN_AT_S = 132, 37, 480
# Each character gets a cell of its own, as in a terminal, whatever font it comes from.
PAGE = """<meta charset="utf-8"><body style="margin:10px;background:{background};color:{foreground}">
<pre style="margin:0;font:15px/17px 'DejaVu Sans Mono'">{code}</pre><script>
for (const text of [...document.querySelectorAll("pre, span")].flatMap(each => [...each.childNodes]))
  if (text.data) text.replaceWith(...[...text.data].map(char => char == "\\n" ? char : Object.assign(
    document.createElement("tt"), {{textContent: char, style: "font:inherit;display:inline-block;width:9px"}})));
</script>"""


def photograph(page, name, width, height):
    flags = ["headless", "hide-scrollbars", "disable-background-networking", f"user-data-dir={page.parent}/browser"]
    flags += [f"window-size={width},{height}", f"screenshot={DOCS / name}", *["no-sandbox"] * (os.geteuid() == 0)]
    subprocess.run(["chromium", *(f"--{flag}" for flag in flags), page.as_uri()], check=True, capture_output=True)


def dashboard(page):
    """In the middle of the demo."""
    wearer, history = Wearer("replay", Settings(), simulated=True), History()
    wearer.handle(Source("replaying demo.csv at 10×"))
    for event in events_of(read_intervals(DOCS.parent / "recordings/demo.csv")):
        if wearer.received_s < SHOWN_AT_S:
            for reading in wearer.handle(event):
                history.add(reading)
    console = Console(width=WIDTH, record=True, file=io.StringIO())
    console.print(SegmentLines(frame(View(wearer, history, [wearer]), WIDTH, HEIGHT), new_lines=True))
    page.write_text(console.export_html(theme=SVG_EXPORT_THEME, code_format=PAGE, inline_styles=True))
    photograph(page, "dashboard.png", 9 * WIDTH + 20, 17 * HEIGHT + 20)


def reports(page):
    """Of some working weeks, and of their last day."""
    write_working_days(page.parent, "simulated", [day for day in range(42) if day % 7 < 5][:-3])
    for name, height, command in (("recording", 1000, ("analyze", "latest")), ("history", 1125, ("history",))):
        subprocess.run([COMMAND, *command, "--data-dir", page.parent, "--report", page], check=True)
        photograph(page, f"{name}-report.png", 1000, height)


with tempfile.TemporaryDirectory() as scratch:
    dashboard(Path(scratch, "page.html"))
    reports(Path(scratch, "page.html"))
