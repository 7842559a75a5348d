"""A day, the weeks and the notes, in Chromium, on the page that `view` serves without a monitor."""

import json
import os
import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from monitor import read_intervals
from monitor.core.text import counted_time
from monitor.sources.simulator import REST, TASK, simulate
from tests.support import analysed, cli, strict_json
from tests.support.browser import DESK, PHONE, figures, overflow
from tests.support.days import write_recording

MARKUP = "<img src=x onerror=alert(1)>"
FIRST = datetime(2026, 3, 2, 9, tzinfo=ZoneInfo("Asia/Kolkata"))  # Neither the browser's zone nor the monitor's.


@pytest.fixture
def view(start, browser):
    def open_page(place="", device=DESK):
        viewing = start("view", "--no-browser")
        page = browser.open(viewing.until(lambda: viewing.lines)[0], device, timezone_id="America/Denver")
        page.wait_for_selector("#past h1")
        if place:
            page.evaluate(
                "place => { document.querySelector('#past').replaceChildren(); location.hash = place; }", place
            )
            page.wait_for_selector("#past h1")
        return page

    return open_page


def write_days(data, count, last_hours=0):
    for day in range(count):
        calm = REST._replace(seconds=900, hr_bpm=65 + day % 3)
        phases = [calm, TASK, calm, *[calm._replace(seconds=3600 * last_hours)] * (day == count - 1)]
        path = write_recording(
            data, "alice", FIRST + timedelta(days=day), simulate(phases, day)[0], markers=[(600, "coffee")]
        )
    return path


def days_by_json():
    return [strict_json(line) for line in cli("history", "--by", "day", "--json").stdout.splitlines()]


def test_a_day_has_the_figures_of_json_and_zooms_to_single_beats(view, tmp_path):
    beats = read_intervals(write_days(tmp_path / "data", 9, last_hours=4))
    page, day = view(device=PHONE), days_by_json()[-1]
    assert (page.inner_text("#past h1"), page.locator("#tab-now").is_hidden(), overflow(page)) == (
        "Tue 10 Mar 2026",
        True,
        0,
    )
    times = {
        name: counted_time(day[name])
        for name in ("worn_s", "low_s", "moderate_s", "high_s", "activity_s", "unscored_s")
    }
    assert figures(page) == times | {
        "score": f"{day['score']:.0f}",
        "episodes": str(day["episodes"]),
        "resting_hr_bpm": f"{day['resting_hr_bpm']:.0f} bpm",
        "resting_rmssd_ms": f"{day['resting_rmssd_ms']:.0f} ms",
    }
    normal = f"{day['resting_hr_bpm_normal_from']:.0f}–{day['resting_hr_bpm_normal_to']:.0f}"
    assert normal in page.inner_text(".ranges").replace("\u2060", "")

    chart, readout = page.locator("#past .chart > svg").first, page.locator("#past .readout")
    band = page.locator(".episode-band").bounding_box()
    page.touchscreen.tap(band["x"] + band["width"] / 2, band["y"] + 40)
    assert re.match(
        r"09:15–09:20 · score \d+, high · 8\d bpm · an hour is usually \d+–\d+ · episode",
        readout.inner_text().replace("\u00a0", " "),
    )
    for _ in range(7):
        page.get_by_label("Zoom in").tap(force=True)
    page.wait_for_selector("#past .dots[d^=M]")
    seen_ms = []
    for _ in range(3):
        chart.press("ArrowRight")
        seen_ms.append(int(re.search(r"(\d+)\sms", readout.inner_text())[1]))
    clock = datetime.strptime(readout.inner_text()[:8], "%H:%M:%S")
    last = int(beats.time_s.searchsorted(3600 * (clock.hour - 9) + 60 * clock.minute + clock.second))
    assert seen_ms in [beats.rr_ms[each - 2 : each + 1].round().tolist() for each in (last, last + 1)]
    chart.press("0")
    expect(page.get_by_text("Heart rate, bpm")).to_be_visible()

    page.get_by_label("Earlier", exact=True).tap()
    expect(page.locator("#past h1")).to_have_text("Mon 9 Mar 2026")
    page.get_by_label("Go to a day").fill("2026-02-01")
    expect(page.locator("#past")).to_contain_text("Nothing was recorded on this day.")

    page.get_by_role("link", name="Weeks").tap()
    expect(page.locator("#past h1")).to_have_text("2 Mar to 10 Mar 2026")
    printed = [line.split() for line in cli("history", "--by", "day").stdout.splitlines() if line.startswith("2026")]
    rows = page.locator(".scroll.linked").first.locator("tbody tr")
    assert ([each.split() for each in rows.all_inner_texts()], rows.locator("a").count(), overflow(page)) == (
        printed[::-1],
        9,
        0,
    )
    page.get_by_role("link", name="Week", exact=True).tap()
    expect(page.locator("#past h1")).to_have_text("4 Mar to 10 Mar 2026")
    page.get_by_label("Earlier", exact=True).tap()
    expect(page.locator("#past h1")).to_have_text("2 Mar to 3 Mar 2026")
    for key in ("ArrowLeft", "ArrowLeft", "Enter"):
        page.locator("[data-title='Every day'] > svg").press(key)
    expect(page.locator("#past h1")).to_have_text("Mon 2 Mar 2026")


def test_answers_and_markers_reach_every_view_and_no_recording(view, tmp_path):
    path = write_days(tmp_path / "data", 3)
    recorded, page = path.read_bytes(), view()

    def save(button="Save"):
        page.locator("dialog[open]").get_by_role("button", name=button).click()
        expect(page.locator("dialog[open]")).to_have_count(0)

    for felt, words, badge in (("Yes", f"Deadline, {MARKUP}", "Felt stress"), ("No", "deadline", "No stress")):
        page.locator("[data-answer]").click()
        page.get_by_label(felt, exact=True).check()
        page.get_by_label("A few words").fill(words)
        save()
        expect(page.locator(".episodes tbody .words")).to_contain_text(f"{badge} {words}")
        page.get_by_label("Earlier", exact=True).click()
        expect(page.locator("#past .episodes .badge")).to_have_count(0)
    assert [(each["episodes_answered"], each["episodes_confirmed"]) for each in days_by_json()] == [
        (0, 0),
        (1, 0),
        (1, 1),
    ]
    assert [strict_json(each)["episodes_answered"] for each in cli("history", "--json").stdout.splitlines()] == [
        0,
        1,
        1,
    ]
    page.get_by_role("link", name="Weeks").click()
    expect(page.locator("#past")).to_contain_text("on 2 episodes, and felt stress in 1 of them (50")
    assert re.search(r"(?i)deadline\s+2\s+1 of 2", page.inner_text("#past"))

    page.get_by_role("link", name="2026-03-04").first.click()
    page.get_by_label("Edit the marker of 09:10").click()
    page.get_by_label("Time", exact=True).fill("09:20")
    save()
    expect(page.locator(".markers time")).to_have_text(["09:20"])
    page.get_by_text("Add a marker").click()
    page.get_by_label("What happened?").fill(MARKUP)
    page.get_by_label("Day", exact=True).fill("2099-03-04")
    page.get_by_label("Time", exact=True).fill("09:05")
    page.keyboard.press("Enter")
    expect(page.locator("#marker-dialog .problem")).to_contain_text("in the future")
    page.get_by_label("Day", exact=True).fill("2026-03-04")
    save()
    expect(page.locator(".markers span")).to_have_text([MARKUP, "coffee"])
    for source in ("2026-03-04", path):
        segments = [(each["segment"], round(each["from_s"], -1)) for each in analysed(source, "--segments")[2:]]
        assert segments == [(MARKUP, 300), ("coffee", 1200)]
    page.get_by_label("Edit the marker of 09:20").click()
    save("Delete")
    expect(page.locator(".markers span")).to_have_text([MARKUP])
    page.locator("[data-answer]").click()
    save("Delete")
    expect(page.locator("#past .episodes .badge")).to_have_count(0)

    notes = tmp_path / "data/notes/alice.json"
    assert (path.read_bytes(), notes.stat().st_mode & 0o077, "Deadline" in notes.read_text()) == (recorded, 0, False)
    assert json.loads(notes.read_text())["markers"] == [{"time": "2026-03-04T09:05:00+05:30", "text": MARKUP}]
    rescored = cli(
        "history",
        "--by",
        "day",
        "--json",
        env=os.environ | {"STRESS_MONITOR_ALERTS_HIGH_FROM": "95", "STRESS_MONITOR_WINDOW": "120"},
    )
    assert [strict_json(each)["episodes_answered"] for each in rescored.stdout.splitlines()] == [0, 1, 0]


def test_an_empty_history_says_how_to_begin_and_what_is_damaged_is_named_and_kept(view, tmp_path):
    page = view("weeks")
    assert page.inner_text("#past h1") == "Nothing recorded yet"
    write_days(tmp_path / "data", 1)
    (tmp_path / "data/recordings/alice_2026-03-05_090000.csv").write_text("<b>no beats")
    (tmp_path / "data/notes").mkdir()
    (notes := tmp_path / "data/notes/alice.json").write_text('{"version": 1, "answ')
    page.get_by_role("link", name="Day").click()
    expect(page.locator("#past .warning")).to_contain_text(["are damaged", "it is left out"])
    page.locator("[data-answer]").click()
    page.get_by_label("A few words").fill("typed with care")
    page.keyboard.press("Enter")
    expect(page.locator("#answer-dialog .problem")).to_contain_text("are damaged")
    assert (page.get_by_label("A few words").input_value(), notes.read_text()) == (
        "typed with care",
        '{"version": 1, "answ',
    )
