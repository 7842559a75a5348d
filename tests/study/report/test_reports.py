"""The reports, in a real browser."""

import json
import os
import re
import subprocess
from datetime import datetime
from urllib.parse import unquote

import pytest

from monitor.sources.simulator import REST, TASK, simulate
from tests.support import REPOSITORY, calm, cli, program, write_beats
from tests.support.days import write_recording

MARKUP = "<img src=x onerror=alert(1)> $\\frac{a$ {{ 7*7 }}"
# A page of the test's own, from which to measure the report at a given width.
PROBE = """<iframe width={width} height=900 src="report.html"></iframe><pre></pre><script>
onload = () => {{
  const page = frames[0].document;
  document.querySelector("pre").textContent = encodeURIComponent(JSON.stringify({{
    text: page.body.innerText,
    drawn: [...page.images].map(image => image.naturalWidth > 0),
    addresses: [...page.querySelectorAll("[src], [srcset], [href]")].map(each => each.src || each.srcset || each.href),
    requests: frames[0].performance.getEntriesByType("resource").map(entry => entry.name),
    active: page.querySelectorAll("script, iframe, object, [onerror]").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  }}));
}};</script>"""


@pytest.fixture
def look(tmp_path):
    browser = program("chromium")

    def open_report(width=1200):
        (tmp_path / "probe.html").write_text(PROBE.format(width=width))
        flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
        flags += " disable-sync allow-file-access-from-files dump-dom" + " no-sandbox" * (os.geteuid() == 0)
        command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}/browser"]
        command += ["--host-resolver-rules=MAP * ~NOTFOUND", (tmp_path / "probe.html").as_uri()]
        dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
        page = json.loads(unquote(re.search("<pre>(.*)</pre>", dom)[1]))
        assert all(each.startswith("data:") for each in page["addresses"] + page["requests"])
        assert (all(page["drawn"]), page["active"], page["overflow"]) == (True, 0, 0)
        return page

    return open_report


def test_a_recording_with_markup_in_its_name_and_markers(tmp_path, look):
    lines = (REPOSITORY / "recordings/demo.csv").read_text().splitlines()
    lines[1] += ",marker"
    lines[200] += f",{MARKUP}"
    (tmp_path / "<b>me.csv").write_text("\n".join([*lines, ""]))
    cli("analyze", "<b>me.csv", "--report", "report.html", cwd=tmp_path)
    for width in (1200, 360):
        page = look(width)
        assert len(page["drawn"]) == 9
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
    assert (text.count("peaked at"), "coffee (5 min before)" in text, "1. 09:05: coffee" in text) == (1, True, True)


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
