"""Draws the manual's pictures from the program's own output, on simulated beats. Run by `make picture`."""

import contextlib
import io
import os
import tempfile
from pathlib import Path

from rich.console import Console
from rich.segment import SegmentLines
from rich.terminal_theme import SVG_EXPORT_THEME

from monitor import read_intervals
from monitor.outputs.terminal.dashboard.frame import frame
from monitor.session.events import Source
from monitor.sources.replay import events_of
from tests.support import Running
from tests.support.browser import PHONE, Browser, link
from tests.support.screens import view_of, viewer_after

DOCS = Path(__file__).parent
WIDTH, HEIGHT, SHOWN_EVENTS, ADDRESS = 132, 37, 580, "http://127.0.0.1:8737/"
# Each character gets a cell of its own, as in a terminal, whatever font it comes from.
PAGE = """<meta charset="utf-8"><body style="margin:10px;background:{background};color:{foreground}">
<pre style="margin:0;font:15px/17px 'DejaVu Sans Mono'">{code}</pre><script>
for (const text of [...document.querySelectorAll("pre, span")].flatMap(each => [...each.childNodes]))
  if (text.data) text.replaceWith(...[...text.data].map(char => char == "\\n" ? char : Object.assign(
    document.createElement("tt"), {{textContent: char, style: "font:inherit;display:inline-block;width:9px"}})));
</script>"""


def photograph(browser, scratch, html, name, width, height):
    (scratch / "picture.html").write_text(html)
    page = browser.open((scratch / "picture.html").as_uri(), {"viewport": {"width": width, "height": height}})
    page.screenshot(path=DOCS / name)


def dashboard(browser, scratch):
    """In the middle of the demo."""
    events = list(events_of(read_intervals(DOCS.parent / "recordings/demo.csv")))[:SHOWN_EVENTS]
    view = view_of(
        viewer_after(Source("replaying demo.csv at 10×"), *events, name="replay", simulated=True), page=ADDRESS
    )
    console = Console(width=WIDTH, record=True, file=io.StringIO())
    console.print(SegmentLines(frame(view, WIDTH, HEIGHT), new_lines=True))
    html = console.export_html(theme=SVG_EXPORT_THEME, code_format=PAGE, inline_styles=True)
    photograph(browser, scratch, html, "dashboard.png", 9 * WIDTH + 20, 17 * HEIGHT + 20)


def pages(browser, scratch):
    """Of the demo's own page."""
    with contextlib.closing(Running("demo", "--json", "--mqtt", "off", "--speed", 8)) as demo:
        demo.says("the page is at")
        light, dark = (browser.open(link(), PHONE, color_scheme=each) for each in ("light", "dark"))
        desk = browser.open(link(), {"viewport": {"width": 1200, "height": 830}})
        for page, tab in ((light, "weeks"), (dark, "day"), (desk, "day")):
            page.click(f"#tab-{tab}")
            page.wait_for_selector("#past .chart svg")
        desk.screenshot(path=DOCS / "day.png")
        light.screenshot(path=scratch / "weeks.png")
        dark.screenshot(path=scratch / "day.png")
        light.click("#tab-now")
        light.wait_for_selector("#alert")
        light.wait_for_timeout(1000)
        light.screenshot(path=scratch / "now.png")
    phones = "".join(
        f'<img src="{each}.png" style="margin:8px;border-radius:18px">' for each in ("now", "day", "weeks")
    )
    photograph(browser, scratch, f'<body style="margin:8px;background:#cfd8d4">{phones}', "page.png", 3 * 406 + 16, 880)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Browser()) as chromium:
        os.environ |= {"STRESS_MONITOR_DATA_DIR": folder, "XDG_CONFIG_HOME": folder}
        dashboard(chromium, Path(folder))
        pages(chromium, Path(folder))
