"""The live views, in Chromium, against a real monitor and broker."""

import signal

import pytest
from playwright.sync_api import expect

from monitor.core.reading import INDICES, QUANTITIES
from monitor.core.text import counted_time
from monitor.sources.simulator import REST, simulate
from tests.support import calm, cli, strict_json, until
from tests.support.browser import PHONE, figures, overflow
from tests.support.mqtt import free_port

MARKUP = "<img src=x onerror=alert(1)> &amp;"


def shows_last_beat(page, live, count, **wanted):
    last = live.until(lambda: live.beats(**wanted)[count - 1 :])[-1]
    page.wait_for_selector(f"#now[data-beat^='{last['elapsed_s']:.10g}']")
    return last


def test_the_figures_are_those_of_json_and_follow_each_beat(monitor, send, stressed, browser):
    live = monitor()
    page = browser.open(live.link, PHONE)
    expect(page.locator("#verdict")).to_have_text("Waiting for beats")
    assert page.url == live.address
    send("alice", stressed)
    page.get_by_text("The rhythm", exact=True).tap()
    for count in range(len(stressed) + 1, len(stressed) + 4):
        send("alice", [700 + count % 7 * 9])
        last, shown = shows_last_beat(page, live, count), figures(page)
        for name in (*INDICES, "score_fast", "hr_fast_bpm", "breaths_fast_per_min"):
            assert shown[name] == QUANTITIES[name].show(last[name]), name
    assert (shown["rise_pct"], page.inner_text("#verdict"), last["alert"]) == (f"{last['rise_pct']:+.0f}", "High", True)
    assert f"{last['rise_pct']:.0f}\u00a0% above what is expected" in page.text_content("#why")
    assert [page.locator(f"#{each} path").count() > 0 for each in ("poincare", "lorenz", "spectrum", "today")] == [
        True
    ] * 4
    expect(page.locator("#alert")).to_be_visible()

    page.locator("#today-episodes").get_by_text("What was it?").last.tap()
    page.get_by_label("Yes").tap()
    page.get_by_role("button", name="Save").tap()
    expect(page.locator("#today-episodes .badge")).to_have_text("Felt stress")
    day = strict_json(cli("history", "--by", "week", "--json").stdout.splitlines()[-1])
    assert (day["episodes_confirmed"], overflow(page)) == (1, 0)
    if day["worn_s"] > stressed.sum() / 1000:  # Otherwise a week began during the test.
        today = strict_json(cli("history", "--by", "day", "--json").stdout.splitlines()[-1])
        assert (shown["worn_s"], shown["episodes"]) == (counted_time(today["worn_s"]), str(today["episodes"]))


def test_every_control_works_by_keyboard(monitor, send, heard, browser, tmp_path):
    live, rr_ms = monitor("--no-record"), calm(400)
    page = browser.open(live.link)
    send("alice", rr_ms)
    shows_last_beat(page, live, len(rr_ms))

    def press(name):
        for _ in range(30):
            if page.evaluate("document.activeElement.ariaLabel ?? document.activeElement.textContent") == name:
                return page.keyboard.press("Enter")
            page.keyboard.press("Tab")
        pytest.fail(f"Tab does not reach {name}")

    press("Marker")
    page.keyboard.type(f"{MARKUP}\n")
    expect(page.locator("#toast")).to_have_text(f"Marked '{MARKUP}'.")
    assert until(lambda: heard.json("+/+/event"))[0]["text"] == MARKUP
    press("Baseline")
    press("Set it now")
    expect(page.locator("#toast")).to_contain_text("Baseline set")
    press("Pause")
    expect(page.locator("#verdict")).to_have_text("Paused")
    assert figures(page)["score_fast"] == "–"
    press("Baseline")
    press("Set it now")
    expect(page.locator("#baseline-dialog .problem")).to_contain_text("needs a scored signal")
    press("Go back to the last")
    expect(page.locator("#toast")).to_contain_text("Back to the")
    press("Resume")
    expect(page.locator("#pause")).to_have_text("Pause")

    send("alice", calm(80, seed=1))
    expect(page.locator("#verdict")).to_have_text("Low")
    press("Breathe")
    press("Faster")
    expect(page.locator("#rate")).to_have_text("6.5 a minute")
    expect(page.locator("#in-step")).to_have_text("Finding your breath…")
    send("alice", simulate([REST._replace(seconds=90, breaths_per_min=6.5, breathing_ms=90)])[0])
    expect(page.locator("#in-step")).to_contain_text("in step")
    assert page.locator("#paced-beats path.pulse").first.get_attribute("d").count("L") > 20
    size = page.evaluate("document.querySelector('#circle').style.scale")
    until(lambda: page.evaluate("document.querySelector('#circle').style.scale") != size)
    page.keyboard.press("Escape")
    expect(page.locator("#toast")).to_contain_text("Pacer, 90 s: heart rate")


def test_several_wearers_have_an_overview_and_a_lost_strap_no_score(monitor, send, stressed, browser):
    live = monitor("--no-record", GATEWAY_SILENCE_S=3)
    send("alice", calm(100))
    send("bob", stressed)
    last = live.until(lambda: live.beats(wearer="bob")[len(stressed) - 1 :])[0]
    page = browser.open(live.link, PHONE)
    expect(page.locator("#entries a").last).to_have_text(
        f"{last['score_fast']:.0f}bobHigh · {last['hr_fast_bpm']:.0f} bpm · ▲ Alert"
    )
    page.locator("#entries a").last.tap()
    expect(page.locator("#name")).to_have_text("bob")
    page.reload()
    expect(page.locator("#verdict")).to_have_text("High")
    page.get_by_label("Wearer").select_option("alice")
    expect(page.locator("#verdict")).to_have_text("Low")
    send("alice", [900])
    expect(page.locator("#verdict")).to_have_text("Disconnected")
    assert (figures(page)["score_fast"], "in range" in page.inner_text("#why")) == ("–", True)


def test_a_page_that_loses_the_monitor_shows_no_score_and_comes_back_by_itself(monitor, send, browser):
    address = f"127.0.0.1:{free_port()}"
    live = monitor("--web", address)
    page = browser.open(live.link)
    send("alice", calm(700))
    expect(page.locator("#verdict")).to_have_text("Low")

    live.process.send_signal(signal.SIGSTOP)  # The socket stays open, as when a cable is pulled.
    expect(page.locator("#lost")).to_be_visible()
    assert (set(figures(page).values()), page.locator("#pause").is_disabled()) == ({"–"}, True)
    live.process.send_signal(signal.SIGCONT)
    expect(page.locator("#verdict")).to_have_text("Low")
    expect(page.locator("#today path.low")).to_be_visible()
    bars = page.locator("#today path.low").get_attribute("d").count("M")

    live.stop()
    expect(page.locator("#lost")).to_be_visible()
    monitor("--web", address, "--no-record")
    expect(page.locator("#lost")).to_be_hidden()
    send("alice", [900])
    expect(page.locator("#verdict")).to_have_text("Warming up")
    assert (figures(page)["worn_s"], page.locator("#today path.low").get_attribute("d").count("M") >= bars) == (
        "11 min",
        True,
    )


def test_the_demo_has_two_labelled_weeks_and_stores_nothing(start, browser, tmp_path):
    demo = start("demo", "--json", "--mqtt", "off", "--speed", 3)
    demo.says("the page is at")
    page = browser.open(cli("view", "--no-browser").stdout.splitlines()[0])
    expect(page.locator("#simulated")).to_be_visible()
    page.get_by_role("link", name="Weeks").click()
    expect(page.locator("#past .subtitle")).to_contain_text("14 days with beats Simulated", timeout=180_000)
    page.locator("#past .episodes a").first.click()
    expect(page.locator("#past h2").first).to_have_text("The day")
    page.locator("[data-answer]").first.click()
    page.get_by_label("No", exact=True).check()
    page.keyboard.press("Enter")
    expect(page.locator("#past .episodes .badge")).to_have_text("No stress")
    assert ("Simulated" in page.inner_text("#past .subtitle"), page.locator(".sleep-band").count()) == (True, 1)
    demo.stop()
    assert (list(tmp_path.rglob("data/*")), "key" in demo.messages) == ([], False)
