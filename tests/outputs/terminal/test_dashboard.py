import re
from datetime import UTC, datetime

import psutil
import pytest
from rich.segment import Segment

from monitor.core.reading import Status
from monitor.core.settings import Settings
from monitor.core.signals import Signals
from monitor.outputs.live.last_hour import LastHour
from monitor.outputs.live.words import direction
from monitor.outputs.terminal.dashboard.drawing import large_digits
from monitor.outputs.terminal.dashboard.frame import frame
from monitor.session.events import Beats, Clock, Gap, Outage, Source
from monitor.session.wearer import Wearer
from monitor.sources.simulator import REST, TASK, simulate
from monitor.views.live import Pace
from tests.support import COMMAND, calm, until
from tests.support.screens import view_of, viewer_after

PANELS = ("Stress score", "Trend", "Pushing the score", "Indices", "Poincaré", "Lorenz", "Spectrum")
DEMO = ("demo", "--speed", 20, "--mqtt", "off")
COLOUR = re.compile(r"\x1b\[(\d+;)*3[0-8][;m]")


def view_after(*events, is_paced=False, **options):
    viewer = viewer_after(*events[:1])
    if is_paced:
        viewer.ask(Pace(True, 6))
    return view_of(viewer, *events[1:], **options)


def text_of(view, width=80, height=24):
    return "\n".join("".join(part.text for part in line) for line in frame(view, width, height))


@pytest.mark.parametrize("rr_ms", [[800.0], [800.0] * 200, [9000.0] * 9, calm(4000).tolist()], ids=len)
@pytest.mark.parametrize("options", [{}, {"is_paced": True}, {"help": True}], ids=str)
def test_a_frame_fits_any_terminal(rr_ms, options):
    view = view_after(Source("心拍計 " * 30), Beats(rr_ms), page="http://127.0.0.1:8737/", **options)
    for width in (1, 19, 20, 40, 75, 76, 80, 119, 120, 161, 400):
        for height in (1, 5, 10, 19, 20, 24, 35, 36, 48, 120):
            lines = frame(view, width, height)
            assert len(lines) <= height
            assert {Segment.get_line_length(line) for line in lines} == {width}


def test_no_stale_score_is_shown():
    beats = Beats(calm(100).tolist())
    assert "LOW" in text_of(view_after(beats))
    lost = text_of(view_after(beats, Outage(Status.DISCONNECTED)))
    assert "DISCONNECTED" in lost
    assert "LOW" not in lost


def test_a_name_cannot_drive_the_terminal():
    assert r"[red]\x1b[2J" in text_of(view_after(Source("[red]\x1b[2J")))


def test_it_fits_80_by_24_grows_and_gives_the_terminal_back(terminal):
    screen = terminal(*DEMO)
    lines = screen.shows(*PANELS, "SIMULATED", "LOW", "q quit").splitlines()
    assert (len(lines), lines[0].split()[0], lines[1][-1]) == (24, "replay", "╮")
    assert COLOUR.search(screen.screen("-e"))
    screen.tmux("resize-window", "-x", 160, "-y", 48)
    screen.shows(*PANELS, "Heart rate alone", "Theil between")
    screen.tmux("resize-window", "-x", 40, "-y", 12)
    until(lambda: "Trend" not in screen.screen() and "Stress score" in screen.screen())
    screen.press("C-c")
    screen.shows("terminal restored", "exit 0")
    assert screen.tmux("display", "-p", "#{alternate_on} #{cursor_flag}") == "0 1\n"


def test_no_color_is_respected_and_the_level_is_still_told(terminal):
    screen = terminal(*DEMO, variables="NO_COLOR=1")
    screen.shows("LOW")
    assert not COLOUR.search(screen.screen("-e"))


def test_keys(terminal, broker, subscribe):
    heard = subscribe(broker.port)
    screen = terminal("demo", "--speed", 12, "--mqtt", broker.url)
    screen.shows("WARMING UP")
    screen.press("?")
    screen.shows("Set the baseline from the last minutes")
    screen.press("?")
    screen.shows("LOW")
    screen.press("b")
    screen.shows("personal baseline")
    screen.press("r", "+", "Up")
    screen.shows("Pacer, 6.5/min", "Beat intervals", "Breathe")
    screen.press("r")
    screen.press("p")
    screen.shows("PAUSED")
    screen.press("b")
    screen.shows("a baseline needs a scored signal")
    screen.type("pm[bold]qé!\x7f\r")
    screen.shows("marked '[bold]qé'", "Pushing the score")
    screen.press("q")
    screen.shows("terminal restored", "exit 0")
    assert [each["text"] for each in heard.json("+/+/event") if each["event"] == "marker"] == ["[bold]qé"]


def test_the_rise_is_shown_where_the_score_can_say_no_more():
    view = view_after(Beats(simulate([REST, TASK])[0].tolist()))
    assert f"HR +{view.picture.reading.rise_pct:.0f} % on expected" in text_of(view)


def test_today_is_shown_and_outlasts_a_restart(terminal, broker, heard, send, stressed):
    for worn, high, episodes in (("0:07", "0:01", "1 episode"), ("0:14", "0:02", "1 episode")):
        heard.messages.clear()
        screen = terminal("run", "--mqtt", broker.url, "--gateway", "stress-monitor/+/rr")
        heard.until_last("+/_hosts/+/availability", "online")
        send("alice", [*stressed, *stressed[-8:]])
        screen.shows(f"Today worn {worn} h · high {high} h · {episodes}")
        screen.press("q")
        screen.shows("exit 0")


def test_in_a_recovery_the_large_number_is_the_last_minutes_and_is_falling():
    view = view_after(Beats(simulate([REST, TASK, REST._replace(seconds=90)])[0].tolist()))
    reading, text = view.picture.reading, text_of(view)
    assert (reading.level, reading.score_fast < 40) == ("high", True)
    assert all(row in text for row in large_digits(f"{reading.score_fast:.0f}", 2))
    assert ("LOW ▼ falling" in text, f"5 min: {reading.score:.0f}" in text, "HIGH" in text) == (True, True, False)


def test_the_arrow_never_points_against_the_number_and_the_pulse_is_the_last_minutes():
    wearer, last_hour, arrows = Wearer("alice", Settings()), LastHour(), set()
    beats = simulate([REST, TASK._replace(seconds=100, hr_bpm=76), REST._replace(seconds=120)])[0].tolist()
    for reading in wearer.handle(Beats(beats)):
        last_hour.add(reading)
        if arrow := direction(scores := last_hour.series("score_fast"), reading.score_fast):
            arrows.add((arrow, bool(reading.score_fast > scores[-2])))
    assert arrows == {("▲ rising", True), ("▼ falling", False)}
    text = text_of(view_after(Beats(beats)))
    assert (f"♥ {reading.hr_fast_bpm:3.0f} bpm" in text, "5 min       rest" in text, " now " in text) == (
        True,
        True,
        False,
    )


@pytest.mark.parametrize(("seconds", "per_min", "words"), [(20, 6, "Finding"), (90, 6, "in step"), (90, 9, "too fast")])
def test_the_pacer_says_whether_the_wearer_is_in_step(seconds, per_min, words):
    paced = REST._replace(seconds=seconds, breaths_per_min=per_min, breathing_ms=90)
    rr_ms = simulate([REST, paced])[0].tolist()
    assert words in text_of(view_after(Beats(rr_ms[:330]), Beats(rr_ms[330:]), is_paced=True))


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ([Beats([900] * 5, Signals(4.2, False))], ["movement 4.2"]),
        ([Beats([900] * 5, Signals(180, True))], ["walking", "ACTIVITY", "Walking raises"]),
        ([Beats([900] * 5, Signals(180, True)), Beats([900] * 10, Signals(5, False))], ["Recent movement"]),
        ([Gap(30), Beats([900] * 5)], ["Some beats did not"]),
    ],
)
def test_movement_and_the_reason_for_no_score_are_shown(events, words):
    text = text_of(view_after(Beats(calm(100).tolist()), *events))
    assert [each for each in [*words, "Wet"] if each in text] == words


def test_todays_timeline_shows_levels_by_height_and_marks_the_episode_a_walk_and_a_gap():
    rest, task = Beats(calm(1200).tolist()), Beats(simulate([TASK._replace(seconds=600)])[0].tolist())
    walk = Beats(calm(600, hr_bpm=100).tolist(), Signals(170, True))
    start = Clock(datetime(2026, 3, 2, 9, tzinfo=UTC))
    bars, axis = text_of(view_after(start, rest, task, Gap(600), walk)).splitlines()[-5:-3]
    assert re.fullmatch(r" [▁▂]{27,31}[▆▇█]{13,17}[▁-█ ]{0,3} {11,15}▒{13,17} *", bars), bars
    assert (axis[1:7], abs(axis.index("▲") - re.search("[▆▇█]", bars).start()) <= 2) == ("└09:00", True)


@pytest.mark.parametrize(
    ("phases", "words"),
    [
        ([REST._replace(seconds=70)], "only a rough guide"),
        ([REST, REST], "about what is expected"),
        ([REST, TASK], "% above what is expected"),
        ([REST, REST._replace(seconds=100, hr_bpm=58)], "% below what is expected"),
    ],
)
def test_the_sentence_on_why_follows_the_numbers(phases, words):
    picture = view_after(Beats(simulate(phases)[0].tolist())).picture
    assert words in picture.why
    assert re.findall(r"\d+", picture.why) in ([], [picture.rise_pct[1:]])


def test_after_a_stop_and_a_return_by_fg_the_beats_and_the_keys_go_on(terminal, broker, heard, send):
    screen = terminal(shell=True)
    screen.type(f"{COMMAND} run --clean none --mqtt {broker.url} --gateway stress-monitor/+/rr\r")
    heard.until_last("+/_hosts/+/availability", "online")
    send("alice", calm(70))
    screen.shows("LOW")
    (monitor,) = psutil.Process(int(screen.tmux("display", "-p", "#{pane_pid}"))).children()
    monitor.suspend()
    screen.shows("Stopped")
    monitor.resume()
    screen.type("fg\r")
    until(lambda: screen.press("?") or "Set the baseline from the last minutes" in screen.screen())
    count = len(heard.json("+/+/state"))
    send("alice", [900] * 3)
    until(lambda: len(heard.json("+/+/state")) >= count + 3)
    screen.press("q")
    until(lambda: not monitor.is_running())
