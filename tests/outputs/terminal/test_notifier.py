"""Alerts, the pacer's outcome and the recap: in tmux, and through notify-send on a private D-Bus."""

import asyncio
import html
import os
import re
import subprocess
import threading

import pytest
from dbus_fast import Message
from dbus_fast.aio import MessageBus

from monitor.outputs.alerts.desktop import desktop_command
from monitor.sources.simulator import REST, TASK, simulate
from tests.support import cli, program, until

MARKUP = r"-u <b>x</b> & \n \074 $(id)"
NAME = "org.freedesktop.Notifications"


class Desktop:
    """A notification server that notes the title and body of what it is sent."""

    def __init__(self, folder):
        program("notify-send")
        self.address, self.shown = f"unix:path={folder}/bus", []
        command = [program("dbus-daemon"), "--session", "--nofork", f"--address={self.address}", "--print-address"]
        self._daemon = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        with self._daemon.stdout as announcement:
            announcement.readline()
        self._ready, self._done = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()))
        self._thread.start()
        until(self._ready.is_set)

    async def _serve(self):
        bus = await MessageBus(self.address).connect()
        bus.add_message_handler(self._answer)
        await bus.request_name(NAME)
        self._ready.set()
        await asyncio.to_thread(self._done.wait)
        bus.disconnect()
        await bus.wait_for_disconnect()

    def _answer(self, call):
        if call.member == "Notify":
            self.shown.append(call.body[3:5])
        answers = {"Notify": ("u", [1]), "GetServerInformation": ("ssss", ["test", "test", "1", "1.2"])}
        answers["GetCapabilities"] = "as", [["body", "body-markup"]]
        return Message.new_method_return(call, *answers[call.member]) if call.member in answers else None

    def close(self):
        self._done.set()
        self._thread.join()
        self._daemon.kill()
        self._daemon.wait()


@pytest.fixture
def marked(tmp_path, stressed):
    rows = (f"{each:.0f},{MARKUP if beat == 200 else ''}\n" for beat, each in enumerate(stressed))
    (tmp_path / "marked.csv").write_text("rr_ms,marker\n" + "".join(rows))
    return tmp_path / "marked.csv"


def rang(screen):
    return screen.tmux("display", "-p", "#{window_bell_flag}") == "1\n"


def test_the_desktop_gets_one_notification_in_which_a_marker_stays_text(closing, marked, tmp_path):
    desktop = closing(Desktop(tmp_path))
    env = os.environ | {"DBUS_SESSION_BUS_ADDRESS": desktop.address, "LC_ALL": "C.UTF-8"}
    cli("replay", marked, "--speed", "max", "--mqtt", "off", "--notify", "desktop", env=env)
    ((title, body),) = desktop.shown
    assert (title, "<" in body, f"after “{MARKUP}”" in html.unescape(body)) == (
        "Stress is high for replay",
        False,
        True,
    )


def test_alerts_that_come_together_are_all_announced(closing, gateway, send, stressed, tmp_path):
    desktop = closing(Desktop(tmp_path))
    live = gateway("--notify", "desktop", env=os.environ | {"DBUS_SESSION_BUS_ADDRESS": desktop.address})
    for number in range(7):
        send(f"w{number}", stressed)

    def announced():
        titles = " ".join(title for title, _ in desktop.shown)
        return len(re.findall(r"w\d", titles)) + sum(map(int, re.findall(r"(\d) other", titles)))

    live.until(lambda: announced() == 7)


def test_on_macos_the_text_is_no_part_of_the_script():
    assert [each for each in desktop_command("darwin", "Title", MARKUP) if "$(id)" in each] == [MARKUP]


@pytest.mark.parametrize(("how", "rings"), [("off", False), ("bell", True), ("desktop", True)])
def test_the_bell_rings_if_asked_or_without_a_desktop_and_a_recap_follows(terminal, marked, tmp_path, how, rings):
    no_desktop = f"DBUS_SESSION_BUS_ADDRESS=unix:path={tmp_path}/none"
    screen = terminal(
        "replay", marked, "--speed", 60, "--mqtt", "off", "--notify", how, variables=no_desktop, width=160
    )
    screen.shows("ALERT", "no desktop" if how == "desktop" else "Press r for the breathing pacer")
    text = screen.shows("exit 0")
    assert (rang(screen), "no desktop notification" in text) == (rings, how == "desktop")
    assert re.search(r"replay: 7 min of beats\. Stress was low for \d min, .*high for .*, with 1 episode\.", text)


@pytest.mark.parametrize("key", ["r", "q"])
def test_a_spell_with_the_pacer_ends_with_what_it_changed(terminal, broker, heard, send, tmp_path, key):
    screen = terminal("run", "--gateway", "stress-monitor/+/rr", "--mqtt", broker.url, "--clean", "none")
    heard.until_last("+/_hosts/+/availability", "online")
    slow = REST._replace(seconds=180, breaths_per_min=6, breathing_ms=90)
    before, during = (simulate(each)[0].round() for each in ([REST, TASK._replace(seconds=120)], [slow]))
    send("alice", before)
    screen.shows("ALERT")
    screen.press("r")
    screen.shows("Breathe")
    send("alice", during)
    screen.shows("LOW", "10:0")
    screen.press(key)
    words = re.search(r"Pacer, 3 min: heart rate (\d+) → (\d+), RMSSD (\d+) → (\d+) ms", screen.shows("Pacer, 3 min"))
    minutes = [each[each[::-1].cumsum()[::-1] - each < 60_000] for each in (before, during)]
    expected = [60_000 / each.mean() for each in minutes] + [
        ((each[1:] - each[:-1]) ** 2).mean() ** 0.5 for each in minutes
    ]
    assert list(map(int, words.groups())) == pytest.approx(expected, abs=1)
    screen.press("q")
    screen.shows(words[0], "Slow breathing raises RMSSD", "exit 0")
    (recording,) = tmp_path.glob("data/recordings/*.csv")
    assert re.findall(r",pacer,(\w+)", recording.read_text()) == ["on", "off"][: 1 + (key == "r")]


def test_an_alert_that_comes_back_is_published_as_a_repeat_and_is_neither_told_nor_counted_again(
    closing, tmp_path, broker, heard
):
    rr_ms = simulate([REST, TASK._replace(seconds=600)])[0]
    time_s = rr_ms.cumsum() / 1000
    rows = (f"{at_s:.3f},{each:.3f}\n" for at_s, each in zip(time_s, rr_ms, strict=True) if not 500 < at_s < 540)
    (tmp_path / "dropout.csv").write_text("time_s,rr_ms\n" + "".join(rows))
    desktop = closing(Desktop(tmp_path))
    env = os.environ | {"DBUS_SESSION_BUS_ADDRESS": desktop.address}
    done = cli("replay", tmp_path / "dropout.csv", "--speed", 150, "--mqtt", broker.url, "--notify", "desktop", env=env)
    until(lambda: len(heard.json("+/+/event")) == 4)
    first, _, again, _ = events = heard.json("+/+/event")
    assert [each["repeat"] for each in events] == [False, False, True, False]
    assert (again["event"], first["level_fast"], heard.json("+/+/today")[-1]["alerts"]) == ("alert_started", "high", 1)
    ((_, body),) = desktop.shown
    assert f"The score is {first['score_fast']:.0f}. The heart rate is {first['rise_pct']:.0f} % above" in body
    assert "Stress was" not in done.stderr, "the recap is for a terminal, and never for a service's log"
