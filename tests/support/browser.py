"""Debian's Chromium, driven by Playwright."""

import re

from playwright.sync_api import expect, sync_playwright

from monitor.core.text import seconds_in
from tests.support import PATIENCE_S, cli, program

PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
DESK = {"viewport": {"width": 1440, "height": 900}}
expect.set_options(timeout=1000 * PATIENCE_S)


class Browser:
    def __init__(self):
        path, self._playwright = program("chromium"), sync_playwright().start()
        quiet = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP *.test 127.0.0.1"]
        self._chromium = self._playwright.chromium.launch(executable_path=path, args=quiet)
        self.faults = []

    def open(self, address, device=DESK, **options):
        """Open a page with cookies of its own. A script's error, or a breach of the policy, goes among the faults."""
        page = self._chromium.new_context(**device, **options).new_page()
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("dialog", lambda dialog: self.faults.append(dialog.message))
        page.on(
            "console", lambda line: re.search("Content Security|Error: <", line.text) and self.faults.append(line.text)
        )
        page.goto(str(address))
        return page

    def close_pages(self):
        for context in self._chromium.contexts:
            context.close()

    def close(self):
        self._chromium.close()
        self._playwright.stop()


def link(*options, **process):
    return cli("view", "--no-browser", *options, **process).stdout.splitlines()[0]


def figures(page):
    """The large numbers that are in view, by their names in `--json`."""
    shown = "all => all.filter(each => each.checkVisibility()).map(each => [each.dataset.figure, each.textContent])"
    return dict(page.eval_on_selector_all("[data-figure]", shown))


def overflow(page):
    return page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth")


def drag(page, from_s, to_s):
    """Drag the mouse across the timeline of a file without a clock, going by the labels of its axis."""
    page.wait_for_selector(".inspector")
    page.locator("#past .chart > svg").scroll_into_view_if_needed()
    # In one step, since the chart may be drawn again at any time.
    labels = page.eval_on_selector_all(
        "#past .chart > svg > text", "all => all.map(each => [each.textContent, each.getBoundingClientRect().toJSON()])"
    )
    ticks = [(seconds_in(text), box) for text, box in labels if re.fullmatch(r"\d+:\d\d", text)]
    (first_s, first), (second_s, second) = ticks[1:3]
    left, right = (each["x"] + each["width"] / 2 for each in (first, second))
    start, end = (left + (at_s - first_s) * (right - left) / (second_s - first_s) for at_s in (from_s, to_s))
    page.mouse.move(start, first["y"] - 60)
    page.mouse.down()
    page.mouse.move(end, first["y"] - 60, steps=3)
    page.mouse.up()
