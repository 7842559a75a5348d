"""The reports, in a real browser."""

import getpass
import html
import os
import re
import shlex
from datetime import datetime

import pytest

from monitor.sources.simulator import REST, TASK, simulate
from tests.support import COMMAND, REPOSITORY, calm, cli, write_beats
from tests.support.browser import figures, overflow
from tests.support.days import write_recording

MARKUP = "</script><img src=x onerror=alert(1)> $\\frac{a$ {{ 7*7 }}"


@pytest.fixture
def look(tmp_path, browser):
    def open_report(width=1200):
        page, requests = browser.open("about:blank", {"viewport": {"width": width, "height": 900}}, offline=True), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        drawn = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
        drawn += page.evaluate("[...document.querySelectorAll('.chart')].map(each => !!each.querySelector('svg path'))")
        assert [each for each in requests if not each.startswith("data:")] == [page.url]
        assert (all(drawn), page.locator("[onerror], a, button[data-answer]").count(), overflow(page)) == (True, 0, 0)
        return {"text": page.inner_text("body"), "drawn": drawn, "page": page}

    return open_report


def test_a_recording_with_markup_in_its_name_and_markers(tmp_path, look):
    lines = (REPOSITORY / "recordings/demo.csv").read_text().splitlines()
    lines[1] += ",marker"
    lines[200] += f",{MARKUP}"
    (tmp_path / "<b>me.csv").write_text("\n".join([*lines, ""]))
    cli("analyze", "<b>me.csv", "--report", "report.html", cwd=tmp_path)
    for width in (1200, 360):
        page = look(width)
        assert len(page["drawn"]) == 7
        for text in (
            MARKUP,
            "Stress report: <b>me.csv",
            "simulated",
            "peaked at",
            "Episodes",
            "Movement",
            "TINN",
            "Cleaning",
        ):
            assert text in page["text"]


def test_a_recording_with_a_clock_lists_its_episodes_by_the_time_of_day(tmp_path, look):
    rr_ms = simulate([REST._replace(seconds=600), *[TASK, REST._replace(seconds=600)] * 2])[0]
    path = write_recording(tmp_path, "alice", datetime(2026, 3, 2, 9, 0, 20), rr_ms, markers=[(300, "coffee")])
    cli("analyze", path, "--report", tmp_path / "report.html")
    text = look()["text"]
    assert re.findall(r"^(\d\d:\d\d)\t(\d) min", text, re.MULTILINE) == [("09:10", "5"), ("09:25", "5")]
    assert (text.count("peaked at"), "coffee (5 min before)" in text, "09:05\ncoffee" in text) == (1, True, True)


def test_a_history_claims_only_what_its_days_bear_out(tmp_path, look):
    for day in range(8):
        phases = [REST._replace(seconds=4200), TASK._replace(seconds=900, hr_bpm=88), REST._replace(seconds=5700)]
        markers = [(1200, "tea" if day % 2 else " Tea"), (4190, MARKUP), *[(8000, "rare")] * (day < 2)]
        write_recording(
            tmp_path / "data", "alice", datetime(2026, 3, 2 + day, 9), simulate(phases, day)[0], markers=markers
        )
    cli("history", "--report", tmp_path / "report.html")
    for width in (1200, 360):
        page = look(width)
        assert len(page["drawn"]) == 5
        for text in (f"after “{MARKUP}” the score was", "tensest time was from 10:00", f"{MARKUP} (at its start)"):
            assert text in page["text"]
        assert re.findall(r"^(tea|rare)\t(\d).*\t(.*)", page["text"].lower(), re.MULTILINE) == [
            ("tea", "8", "no clear change"),
            ("rare", "2", "too few to tell"),
        ]


def test_a_history_of_one_short_recording_and_of_one_without_a_score(tmp_path, look):
    for name, seconds in (("alice", 200), ("bob", 5)):
        write_recording(tmp_path / "data", name, datetime(2026, 3, 2, 9), calm(seconds))
    cli("history", "--report", tmp_path / "report.html")
    text = look(360)["text"]
    assert ("too few days" in text, "None of that time has a score" in text, "tensest" in text) == (True, True, False)


def test_a_study(study, tmp_path, look):
    cli("validate", study, "--report", tmp_path / "report.html")
    page = look(360)
    assert (len(page["drawn"]), "Published and measured" in page["text"]) == (8, True)


def test_short_constant_and_useless_files_still_give_a_report(tmp_path, look):
    series = [calm(30), [800], [800] * 300, [9000] * 9]
    files = [write_beats(tmp_path / f"{number}.txt", rr_ms) for number, rr_ms in enumerate(series)]
    cli("analyze", *files, "--unit", "ms", "--report", tmp_path / "report.html")
    assert look()["text"].count("There is no score") == 4


def test_a_day_stays_under_3_mb(shared, tmp_path):
    cli("analyze", shared / "data/nsrdb/16265.txt", "--report", tmp_path / "day.html")
    assert (tmp_path / "day.html").stat().st_size < 3_000_000
    assert "means over 267 windows of 5 minutes" in (tmp_path / "day.html").read_text()


def test_a_report_never_overwrites_a_recording(tmp_path):
    first, second = (write_beats(tmp_path / name, calm(30)) for name in ("a.csv", "b.csv"))
    assert ".html" in cli("analyze", "--report", first, second, code=2).stderr
    assert first.read_text() == second.read_text()


def test_a_days_report_is_the_pages_view_of_it_and_zooms_and_prints_by_itself(tmp_path, look, start, browser):
    rr_ms = simulate([REST._replace(seconds=4 * 3600), TASK, REST])[0]
    write_recording(tmp_path / "data", "alice", datetime(2026, 3, 2, 9), rr_ms, markers=[(300, "coffee")])
    cli("analyze", "2026-03-02", "--report", tmp_path / "report.html")
    saved, viewing = look(1440)["page"], start("view", "--no-browser")
    served = browser.open(viewing.until(lambda: viewing.lines)[0])
    served.wait_for_selector("#past .chart svg")
    assert (figures(served), figures(served)["episodes"]) == (figures(saved), "1")
    bars = [each.locator(".chart path.low").first.get_attribute("d").count("M") for each in (saved, served)]
    assert bars[0] == bars[1] > 45
    saved.get_by_label("Zoom in").click()
    assert saved.get_by_text("Heart rate of each beat").is_visible()
    assert saved.pdf().count(b"/Type /Page\n") in range(2, 8)


def test_the_commands_that_a_history_offers_work_as_printed(tmp_path, look):
    write_recording(tmp_path / "my data", "alice", datetime(2026, 3, 2, 9), calm(200))
    cli("history", "--data-dir", "my data", "--report", "report.html", cwd=tmp_path)
    (elsewhere := tmp_path / "elsewhere").mkdir()
    cli(*shlex.split(re.search("stress-monitor (analyze .*)", look()["text"])[1]), cwd=elsewhere)
    assert "Mon 2 Mar 2026" in (elsewhere / "2026-03-02.html").read_text()


def test_under_sudo_the_commands_are_for_the_same_user_and_print_their_report(tmp_path):
    write_recording(tmp_path / "data", "alice", datetime(2026, 3, 2, 9), calm(200))
    page = cli("history", "--report", "-", env=os.environ | {"SUDO_UID": "54321"}).stdout
    sudo, _, user, program, *words, sign, name = shlex.split(html.unescape(re.search("sudo -u[^<]*", page)[0]))
    assert (sudo, user, program, sign, name) == ("sudo", getpass.getuser(), COMMAND, ">", "2026-03-02.html")
    assert "Mon 2 Mar 2026" in cli(*words, env=os.environ | {"STRESS_MONITOR_DATA_DIR": ""}).stdout
    assert "standard output" in cli("history", "--report", "-", "--json", code=2).stderr
