"""The page: how soon it shows a beat or a day, and what it costs the monitor."""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time

import numpy as np
import psutil

from benchmarks import run_quietly, table
from benchmarks.history import write_year
from tests.support import COMMAND, Running, calm, until, write_beats
from tests.support.browser import PHONE, Browser
from tests.support.mqtt import Mosquitto, Subscriber

BEATS_APART_S, BEATS, PAGES, IDLE_S = 0.25, 400, 10, 60
LEAD_IN_BEATS, RESTING_APART_S = 16, 0.85
WATCH = """() => {
  window.shown = [];
  new MutationObserver(() => {
    const beat = Number(document.querySelector("#now").dataset.beat);
    requestAnimationFrame(() => shown.push([beat, Date.now() / 1000]));
  }).observe(document.querySelector("#now"), {attributeFilter: ["data-beat"]});
}"""
PRESS = """async (key) => {
  const began = performance.now();
  document.querySelector("#past .chart > svg").dispatchEvent(new KeyboardEvent("keydown", {key}));
  await new Promise(requestAnimationFrame);
  await new Promise(requestAnimationFrame);
  return performance.now() - began;
}"""


class Rig:
    """A monitor with one wearer, whose beats come through a real broker, at first faster than a heart's."""

    def __init__(self, stack, *options):
        broker = stack.enter_context(contextlib.closing(Mosquitto()))
        self.client = stack.enter_context(contextlib.closing(Subscriber(broker.port)))
        arguments = (
            "run",
            "--json",
            "--clean",
            "none",
            "--mqtt",
            broker.url,
            "--gateway",
            "stress-monitor/+/rr",
            *options,
        )
        self.live = stack.enter_context(
            contextlib.closing(Running(*arguments, command=(sys.executable, "-m", "monitor")))
        )
        self.client.until_last("+/_hosts/+/availability", "online")
        self.client.publish("stress-monitor/alice/rr", json.dumps(calm(800).round().tolist()))
        self.live.until(lambda: self.live.beats(status="ok"))
        self.process = psutil.Process(self.live.process.pid)

    def beat(self, count=BEATS, apart_s=BEATS_APART_S):
        """Return when each beat was sent, the reading that it got, and the delays of that and of the broker's echo."""
        for rr_ms in (
            calm(LEAD_IN_BEATS).round().tolist()
        ):  # The first after a silence are held, with or without a page.
            self.client.client.publish("stress-monitor/alice/rr", json.dumps([rr_ms]))
            time.sleep(apart_s)
        self.client.messages.clear()
        sent = []
        for rr_ms in calm(2 * count)[:count].round().tolist():
            sent.append((time.time(), time.monotonic()))
            self.client.client.publish("stress-monitor/alice/rr", json.dumps([rr_ms]))
            time.sleep(apart_s)
        wall_s, steady_s = np.transpose(sent)
        states, echoes = (
            [each for each in self.client.messages if each.topic.endswith(end)] for end in ("/state", "/rr")
        )
        delays_ms = [1000 * (np.array([each.timestamp for each in own]) - steady_s) for own in (states, echoes)]
        return wall_s, [json.loads(each.payload)["elapsed_s"] for each in states], *delays_ms


def _link():
    return subprocess.run([COMMAND, "view", "--no-browser"], capture_output=True, text=True, check=True).stdout.split()[
        0
    ]


def _p99(values):
    return float(np.quantile(values, 0.99))


def _open_s(page, place, text):
    began_s = time.perf_counter()
    page.evaluate("place => { location.hash = place; }", place)
    page.wait_for_selector(f"#past h1:has-text('{text}')", timeout=900_000)
    page.evaluate("new Promise(requestAnimationFrame)")
    return time.perf_counter() - began_s


def delays(browser, scratch):
    write_year(scratch / "recordings")
    with contextlib.ExitStack() as stack:
        rig = Rig(stack)
        link = _link()
        pages = [browser.open(link, PHONE) for _ in range(PAGES)]  # Each asks for today, which starts the history.
        until(rig.process.children)
        *_, busy_ms, busy_echo_ms = rig.beat(BEATS // 2, RESTING_APART_S)
        assert len(list((scratch / "recordings/summaries").glob("*"))) < 365, "the history was finished too soon"
        page = pages[0]
        for each in pages[1:]:
            each.context.close()
        _open_s(page, "day?date=2024-06-01", "1 Jun")

        page.evaluate("location.hash = 'now'")
        time.sleep(15)
        page.evaluate(WATCH)
        sent_s, beats_s, _, echo_ms = rig.beat()
        shown = dict(reversed(page.evaluate("shown")))
        page_ms = [
            1000 * (next(shown[each] for each in beats_s[place:] if each in shown) - at_s)
            for place, at_s in enumerate(sent_s)
        ]

        threading.Thread(target=rig.beat, args=(60, 0.9), daemon=True).start()  # Today's recording goes on growing.
        days_s, years_s = np.transpose(
            [
                (
                    _open_s(page, f"day?date=2024-07-0{day}", f"{day} Jul"),
                    _open_s(page, "weeks?days=365&date=2024-12-30", "30 Dec"),
                )
                for day in range(1, 8)
            ]
        )
        peer_s = run_quietly(COMMAND, "history", "--by", "day")[0]
        page.context.close()
    table(
        ("On loopback", "Measured", "The peer", "× the peer"),
        *(
            (name, f"{own:.{digits}f} {unit}", f"{what}, {peer:.{digits}f} {unit}", f"{own / peer:.2f}")
            for name, own, what, peer, unit, digits in (
                ("A beat to the page's next frame, p99", _p99(page_ms), "The broker's echo", _p99(echo_ms), "ms", 1),
                (
                    "A beat to MQTT with ten pages, while a history is built, p99",
                    _p99(busy_ms),
                    "The broker's echo",
                    _p99(busy_echo_ms),
                    "ms",
                    1,
                ),
                ("A cached day, the slowest of 7", days_s.max(), "`history --by day`", peer_s, "s", 2),
                ("A cached year, the slowest of 7", years_s.max(), "`history --by day`", peer_s, "s", 2),
            )
        ),
    )


def cost_without_a_page():
    """Both monitors run side by side on the same beats, so that the machine's moods hit both."""
    with contextlib.ExitStack() as stack:
        folder = os.environ["STRESS_MONITOR_DATA_DIR"]
        rigs = [
            Rig(stack, "--web", each, "--data-dir", f"{folder}/idle-{number}")
            for number, each in enumerate(("off", "127.0.0.1:0"))
        ]
        time.sleep(3)

        def used_s(rig):
            return time.clock_gettime(~rig.process.pid << 3 | 2)  # Linux's clock of a process's processor time.

        before_s = [used_s(each) for each in rigs]
        for number, rr_ms in enumerate(calm(3 * IDLE_S).round().tolist()):
            for rig in rigs[:: 1 - 2 * (number % 2)]:
                rig.client.client.publish("stress-monitor/alice/rr", json.dumps([rr_ms]))
                time.sleep(rr_ms / 2000)
        spent_s = [used_s(each) - began_s for each, began_s in zip(rigs, before_s, strict=True)]
        sizes_mb = [
            sum(each.memory_info().rss for each in (rig.process, *rig.process.children())) / 1e6 for rig in rigs
        ]
    table(
        ("With no page open", "`--web off`", "The default", "More"),
        ("Memory", *(f"{each:.0f} MB" for each in (*sizes_mb, sizes_mb[1] - sizes_mb[0]))),
        (
            f"Processor time in {3 * IDLE_S} s",
            *(f"{each:.2f} s" for each in spent_s),
            f"{spent_s[1] / spent_s[0] - 1:.1%}",
        ),
    )


def a_replayed_week(browser, scratch):
    week = write_beats(scratch / "week.txt", np.tile(calm(6 * 3600).round(), 29))
    command = [COMMAND, "replay", week, "--speed", "4000", "--mqtt", "off", "--web", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as replay:
        next(line for line in replay.stderr if b"the page is at" in line)
        page, rows = browser.open(_link()), []
        page.click("summary")
        tools = page.context.new_cdp_session(page)
        for day in (1, 4, 7):
            while float(page.get_attribute("#now", "data-beat") or 0) < day * 86_400 - 3600:
                time.sleep(0.1)
            tools.send("HeapProfiler.collectGarbage")
            heap_mb, elements = tools.send("Runtime.getHeapUsage")["usedSize"] / 1e6, page.locator("*").count()
            rows.append(
                (
                    str(day),
                    f"{heap_mb:.1f} MB",
                    str(elements),
                    f"{psutil.Process(replay.pid).memory_info().rss / 1e6:.0f} MB",
                )
            )
        replay.terminate()
    table(("Days replayed", "The page's heap", "Its elements", "The monitor's memory"), *rows)


def zooming(browser, scratch):
    """Each step is a key press on the chart, timed until the frame after the new drawing."""
    rr_ms = calm(100_000).round()[:100_000]
    rr_ms[::50] *= 0.65  # Early beats, which are drawn as marks.
    path = write_beats(scratch / "long.txt", rr_ms)
    with contextlib.closing(Running("view", path, "--no-browser", "--web", "127.0.0.1:0")) as running:
        page = browser.open(running.until(lambda: running.lines)[0].strip())
        page.wait_for_selector("#select-view")
        steps_ms = [page.evaluate(PRESS, key) for key in 3 * [*"+" * 9, "PageDown", *"-" * 9]]
        page.context.close()
    peer_ms = 1000 * run_quietly(COMMAND, "convert", path)[0]
    cells = (f"{np.median(steps_ms):.0f} ms", f"{max(steps_ms):.0f} ms", f"{max(steps_ms) / peer_ms:.2f}")
    table(("100,000 beats", "Median", "Slowest", "× `convert` of the file"), ("A step of zoom", *cells))


def main(_data, scratch):
    cost_without_a_page()
    with contextlib.closing(Browser()) as browser:
        zooming(browser, scratch)
        a_replayed_week(browser, scratch)
        delays(browser, scratch)
