"""`view`."""

import asyncio
import logging
import sys

from monitor.app.finding import NoMonitorError, find_monitors
from monitor.app.recordings import Scoring
from monitor.app.serving import PLAIN_HTTP, GivenFiles, ServedPage
from monitor.core.errors import InputError, RunError
from monitor.core.settings import Settings
from monitor.session import loop
from monitor.storage.config import data_dir
from monitor.storage.page_key import KeyFile
from monitor.storage.running import RunningMonitor
from monitor.web.access import link_with
from monitor.web.browser import open_in_browser

log = logging.getLogger(__name__)


def view_page(scoring: Scoring, files: GivenFiles | None, *, opens_browser: bool, renews_key: bool) -> None:
    """Give the link to the running monitor's page, or else serve the files or the recordings until stopped."""
    if renews_key:
        (key_file := KeyFile(data_dir(scoring.settings_for({})))).key()
        key_file.renew()
        log.info("the key is renewed, and every browser needs the new link")
    loop.run(_view(scoring, scoring.settings_for({}), files, opens_browser=opens_browser))


async def _view(scoring: Scoring, settings: Settings, files: GivenFiles | None, *, opens_browser: bool) -> None:
    if not files and await _offers_running_page(scoring, settings, opens_browser=opens_browser):
        return
    if scoring.options.get("web") == "off":
        raise InputError("`view` serves a page, so --web cannot be off")
    if settings.web.address == "off":  # That setting is for the monitor.
        settings = scoring._replace(options=scoring.options | {"web": Settings().web.address}).settings_for({})
    page, stopping = ServedPage("view", settings, scoring, None, files), asyncio.Event()
    if not page.address:
        raise RunError(page.monitor.why_no_page.replace("its page", "the page"))
    loop.on_signals(stopping.set)

    async def offer() -> None:
        await _offer(page.monitor, page.key(), settings, opens_browser=opens_browser)
        log.info("showing %s, until you press Ctrl-C", "the beats" if files else "what was recorded")
        await stopping.wait()

    await loop.race(page.serve(), offer())


async def _offers_running_page(scoring: Scoring, settings: Settings, *, opens_browser: bool) -> bool:
    try:
        (client, _), *_ = await find_monitors(settings, "view")
    except NoMonitorError as error:
        log.info("%s", error)
        return False
    if scoring.options.get("web"):
        log.warning("--web is not used, since the running monitor serves the page; give it to `run`")
    await _offer(client.monitor, client.key, settings, opens_browser=opens_browser)
    return True


async def _offer(monitor: RunningMonitor, key: str, settings: Settings, *, opens_browser: bool) -> None:
    """Open the page, and print its link where that is asked for or needed."""
    whose = f"&wearer={settings.wearer}" if settings.wearer else ""
    has_opened = opens_browser and await asyncio.to_thread(open_in_browser, monitor.link, key, whose)
    if has_opened and not monitor.is_exposed:
        log.info("opened %s in your browser; --no-browser prints the link with its key", monitor.link)
        return
    print(link := link_with(monitor.link, key + whose), flush=True)
    if monitor.is_exposed:
        _print_qr_code(link)
        if link.startswith("http:"):
            log.warning("%s", PLAIN_HTTP)
    log.info("whoever has this link can see the heart data; --new-key makes it useless")


def _print_qr_code(link: str) -> None:
    import segno

    rows = [list(row) for row in segno.make_qr(link).matrix_iter(border=2)]
    pairs = zip(rows[::2], [*rows[1::2], [0] * len(rows)], strict=False)
    # Black on white whatever the terminal's colours, since some cameras cannot read the reverse.
    begin, end = ("\x1b[30;107m", "\x1b[0m") if sys.stdout.isatty() else ("", "")
    for upper, lower in pairs:
        print(begin + "".join(" ▄▀█"[2 * high + low] for high, low in zip(upper, lower, strict=True)) + end)
    print("Point your phone's camera at this code.", flush=True)
