"""The reports, in a real browser."""

import json
import os
import re
import subprocess
from urllib.parse import unquote

import pytest

from tests.support import REPOSITORY, calm, cli, program, write_beats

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
        assert len(page["drawn"]) == 8
        for text in (MARKUP, "Stress report: <b>me.csv", "simulated", "peaked at", "low again", "TINN", "Cleaning"):
            assert text in page["text"]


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
