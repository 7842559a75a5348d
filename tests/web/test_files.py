"""`view FILE...` in Chromium."""

import csv
import shlex

import numpy as np
import pytest
from playwright.sync_api import expect

from monitor import read_intervals
from monitor.study.analysis.results import GENERAL
from tests.formats import samples
from tests.support import analysed, calm, cli, tense, write_beats
from tests.support.browser import PHONE, drag, figures, overflow

NOISE = slice(200, 240)


@pytest.fixture
def view(start, browser):
    def opened(*arguments, **options):
        running = start("view", *arguments, "--no-browser")
        page = browser.open(running.until(lambda: running.lines)[0].strip(), **options)
        page.wait_for_selector("#past h1")
        return page

    return opened


@pytest.fixture
def noisy(tmp_path):
    rr_ms = calm(600).round()
    rr_ms[NOISE] += np.random.default_rng(0).uniform(-130, 130, 40).round()
    rr_ms[400:402] += [-300, 300]
    return write_beats(tmp_path / "<b>noisy.txt", rr_ms)


def chart(page):
    return page.locator("#past .chart > svg").first


def measured(page):
    expect(page.locator("#stretch[aria-busy=false] h2")).to_be_visible()
    return figures(page)


def saved(page, button, count):
    button.click()
    expect(page.locator("[data-undo]")).to_have_count(count)


def as_shown(record, names):
    return {name: GENERAL[name].show(record[name]) for name in names}


def test_a_burst_of_noise_is_set_aside_and_the_command_gives_the_indices_of_the_page(view, noisy):
    page, beats, content = view(noisy), read_intervals(noisy), noisy.read_bytes()
    expect(page.locator("#past h1")).to_have_text("<b>noisy.txt")
    page.click("#select-view")
    before = measured(page)
    assert before == as_shown(analysed(noisy)[0], before)

    drag(page, *beats.time_s[[197, 243]])
    assert float(measured(page)["rmssd_ms"]) > 1.5 * float(before["rmssd_ms"])
    saved(page, page.locator("#set-aside"), 1)
    expect(page.locator("#stretch")).to_contain_text("all of it is set aside")

    page.click("#select-view")
    after = measured(page)
    assert after == as_shown(analysed(noisy)[0], after)
    assert float(after["rmssd_ms"]) == pytest.approx(
        analysed(write_beats(noisy.with_name("true"), calm(600)))[0]["rmssd_ms"], abs=1
    )
    assert float(after["rmssd_ms"]) < float(before["rmssd_ms"]) - 3

    page.get_by_label("Zoom in").click()
    page.click("#select-view")
    part, command = measured(page), page.locator("#stretch > .note").inner_text().partition("analyze ")[2]
    assert after != part == as_shown(analysed(*shlex.split(command))[0], part)

    saved(page, page.locator("[data-undo]"), 0)
    assert (noisy.read_bytes(), list(noisy.parent.glob("*.json"))) == (content, [])


def test_cleaning_explains_itself_and_is_overruled_by_keyboard(view, tmp_path):
    rr_ms = calm(300).round()
    rr_ms[150:152] += [-300, 300]
    page = view(path := write_beats(tmp_path / "early.txt", rr_ms))
    page.locator("#changed-after").press("Enter")
    expect(page.locator("#past .readout")).to_contain_text("replaced by")
    expect(page.locator("#past .readout")).to_contain_text("an early beat")
    chart(page).press("ArrowLeft")
    chart(page).press("Enter")
    expect(page.locator("#keep")).to_be_disabled()
    for _ in range(2):
        chart(page).press("Shift+ArrowRight")
    expect(page.locator("#stretch h2")).to_contain_text("2 intervals")
    page.locator("#keep").press("Enter")
    expect(page.locator(".corrections li")).to_contain_text("2 intervals kept as measured")
    expect(page.locator("#past .legend")).to_contain_text("Kept by hand")
    assert (read_intervals(path).kept.nonzero()[0].tolist(), analysed(path)[0]["corrected_pct"]) == ([150, 151], 0)


def test_the_ecg_lies_under_its_beats(view, tmp_path):
    (path := tmp_path / "ecg.edf").write_bytes(samples.edf())
    page = view(path, device=PHONE)
    for _ in range(5):
        page.get_by_label("Zoom in").click(force=True)
    expect(page.locator("path.ecg")).to_be_visible()
    trace, dots = (
        np.array(
            [each.split("h")[0].split() for each in page.get_attribute(selector, "d").replace("L", "M").split("M")[1:]],
            float,
        )
        for selector in ("path.ecg", "path.dots")
    )
    inside = [left for left in dots[:, 0] if trace[0, 0] + 8 < left < trace[-1, 0] - 8]
    near = (trace[np.abs(trace[:, 0] - left) < 8] for left in inside)
    assert (len(inside) > 5, overflow(page)) == (True, 0)
    assert [each[each[:, 1].argmin(), 0] for each in near] == pytest.approx(inside, abs=0.6)


def test_a_study_opens_as_a_whole_with_the_figures_of_the_table(view, browser, tmp_path):
    files = [write_beats(tmp_path / f"p{n}.txt", [*calm(200, n), *tense(200, n)]) for n in range(3)]
    files[2].write_text(files[2].read_text().replace("\n", "\n300\n", 40))
    (sheet := tmp_path / "sheet.csv").write_text("1:00,3:10,rest\n3:30,6:30,<i>task\n")
    options = *files, "--segments-from", sheet, "--baseline-from", "rest"
    rows = list(
        csv.DictReader(cli("analyze", *options, "--csv", "--report", tmp_path / "all.html").stdout.splitlines())
    )
    scores = [float(each["score"]) for each in rows if each["segment"] == "<i>task"]
    page, report = view(*options), browser.open((tmp_path / "all.html").as_uri())
    for each in (page, report):
        expect(each.locator("section.card >> visible=true").first).to_contain_text(
            "3 recordings of 3 people, with 2 conditions. Look at the beats of p2 before"
        )
        expect(each.locator("tr", has_text="Mean score")).to_contain_text(
            f"{np.mean(scores):.0f} ± {np.std(scores, ddof=1):.0f}"
        )
    expect(report.locator("text.segment")).to_have_text(["rest", "<i>task"] * 3)
    page.get_by_role("link", name="p1").click()
    expect(page.locator("text.segment")).to_have_text(["rest", "<i>task"])
    page.select_option("#segment", "<i>task")
    shown = measured(page)
    assert shown == as_shown({name: float(rows[5][name]) for name in shown}, shown)
    page.click("#tab-indices")
    expect(page.locator("#past .figures img").first).to_be_visible()
    page.select_option("#file", "p0.txt")
    expect(page.locator("#past h1")).to_have_text("p0.txt")


def test_a_changed_recording_is_shown_but_not_corrected(view, noisy):
    page = view(noisy)
    page.click("#changed-after")
    saved(page, page.locator("#set-aside"), 1)
    noisy.write_text(noisy.read_text() + "800\n")
    page.click("#set-aside")
    expect(page.locator(".inspector > .problem")).to_contain_text("has changed since it was shown")
    page.reload()
    expect(page.locator("#past .warning")).to_contain_text("made before the recording changed")


def test_what_cannot_be_shown_is_said_in_the_terminal(tmp_path):
    assert "No such file" in cli("view", tmp_path / "missing.csv", code=2).stderr
    assert "cannot take a pipe" in cli("view", "-", code=2).stderr
    assert "are for files" in cli("view", "--clean", "none", code=2).stderr
