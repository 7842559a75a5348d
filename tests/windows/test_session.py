"""The installed program in a Windows Python under Wine, driven from outside. `make windows` runs this."""

import os
import subprocess

import pytest
from playwright.sync_api import expect

from tests.support import calm, cli, strict_json, until, write_beats

pytestmark = pytest.mark.skipif(
    "WINDOWS" not in os.environ, reason="Windows runs under Wine, which `make windows` sets up"
)
ON_WINDOWS = ("wine", f"{os.environ.get('WINDOWS')}/python/python.exe", "-P", "-m", "monitor")


def windows(*arguments, **options):
    return cli(*arguments, command=ON_WINDOWS, stdin=subprocess.DEVNULL, encoding="utf-8", **options)


@pytest.fixture(autouse=True)
def _windows_paths(_isolated, tmp_path, monkeypatch):
    monkeypatch.setenv("STRESS_MONITOR_DATA_DIR", f"Z:{tmp_path}/data")
    monkeypatch.setenv("STRESS_MONITOR_GATEWAY_SILENCE_S", "600")
    monkeypatch.chdir(tmp_path)


def test_json_is_utf_8_in_a_pipe_and_a_closed_pipe_is_no_failure(tmp_path):
    write_beats(tmp_path / "Müller 心拍.txt", calm(100))
    assert strict_json(windows("analyze", "Müller 心拍.txt", "--json").stdout)["file"] == "Müller 心拍.txt"
    for words in (
        ["demo", "--json", "--speed", "max", "--mqtt", "off"],
        ["convert", write_beats(tmp_path / "long.txt", calm(50_000)).name],
    ):
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen([*ON_WINDOWS, *words], **pipes) as process:
            process.stdout.readline()
            process.stdout.close()
            said = process.stderr.read().decode()
        assert (process.returncode, "error" in said.lower()) == (0, False), said


def test_a_session_from_end_to_end(broker, heard, send, stressed, terminal, browser, start, tmp_path):
    options = "--clean", "none", "--mqtt", broker.url, "--gateway", "stress-monitor/+/rr"
    screen = terminal("run", *options, command=ON_WINDOWS, width=100, height=30)
    screen.shows("Waiting for beats", "connected")
    send("anna", stressed)
    send("Anna", calm(5))
    shown = screen.shows("HIGH", "ALERT", "Poincaré", "Today worn 0:07 h")
    assert ("[0m" in shown, "?25l" in shown) == (False, False)
    assert "already monitoring" in until(lambda: heard.json("+/Anna/reply"))[0]["message"]

    page = browser.open(windows("view", "--no-browser").stdout.splitlines()[0])
    expect(page.locator("#score")).to_have_text(f"{heard.json('+/anna/state')[-1]['score_fast']:.0f}")
    page.get_by_role("link", name="Day").click()
    page.locator("#past [data-answer]").click(timeout=300_000)
    page.get_by_label("Yes").check()
    page.keyboard.press("Enter")
    expect(page.locator("#past .badge")).to_have_text("Felt stress")
    assert "marked 'Müller'" in windows("mark", "Müller").stderr

    watching = terminal("watch", command=ON_WINDOWS, width=100, height=30)
    watching.shows(" anna ", "Poincaré", "Today worn 0:07 h")
    watching.press("q")
    watching.shows("exit 0")
    send("anna", calm(10))
    until(lambda: len([each for each in heard.json("+/anna/state") if each["rr_ms"]]) == len(stressed) + len(calm(10)))
    screen.press("q")
    screen.shows("exit 0")
    heard.until_last("+/_hosts/+/availability", "offline")

    day = strict_json(windows("history", "--by", "day", "--json").stdout)
    assert (day["episodes"], day["episodes_confirmed"], day["worn_s"]) == (
        1,
        1,
        pytest.approx(stressed.sum() / 1000 + 10, abs=3),
    )
    windows("analyze", "today", "--report", "day.html")
    assert "Müller" in (tmp_path / "day.html").read_text()
    assert list((tmp_path / "data/running").glob("*.json")) == []


def test_ctrl_c_ends_a_session_cleanly(terminal):
    screen = terminal("demo", "--mqtt", "off", command=ON_WINDOWS)
    screen.shows("SIMULATED", "LOW")
    screen.press("C-c")
    assert "Traceback" not in screen.shows("exit 0")
