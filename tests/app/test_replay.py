import re
import signal
import socket
import subprocess
import sys

import psutil
import pytest

from monitor import Monitor
from monitor.sources.simulator import demo_csv
from tests.support import COMMAND, REPOSITORY, calm, cli, replayed, tense, until, write_beats

STATE = "stress-monitor/replay/state"


@pytest.fixture
def maths(tmp_path, rest):
    return "replay", write_beats(tmp_path / "maths.txt", tense(120)), "--baseline", rest


@pytest.fixture
def rest(tmp_path):
    return write_beats(tmp_path / "rest.txt", calm(120))


def test_dashboard_and_one_reading_a_beat_through_mosquitto(maths, broker, subscribe, terminal):
    heard = subscribe(broker.port)
    screen = terminal(*maths, "--mqtt", broker.url, "--speed", 15)
    screen.shows("Stress score", "personal baseline", "Pushing the score", f"{broker.url}: connected")
    screen.shows("terminal restored", "exit 0")
    heard.until_last("stress-monitor/_hosts/+/availability", "offline")
    assert heard.json(STATE) == replayed(*maths[1:])
    assert len(heard.json(STATE)) == len(tense(120))
    assert heard.texts("stress-monitor/replay/availability")[-2:] == ["online", "offline"]


def test_a_real_recording_through_mosquitto(shared, broker, heard):
    files = shared / "data/gudb/s03_maths.csv", "--baseline", shared / "data/gudb/s03_sitting.csv"
    cli("replay", *files, "--mqtt", broker.url, "--speed", "max")
    heard.until_last("stress-monitor/_hosts/+/availability", "offline")
    assert heard.json(STATE) == replayed(*files)
    assert (len(heard.json(STATE)), heard.json(STATE)[-1]["level"]) == (186, "high")


def test_dashboard_and_one_reading_a_beat_through_the_embedded_broker(maths, tmp_path, subscribe, terminal):
    # Ninety seconds of other beats come first, for the subscriber to learn the port in.
    (lead_in := tmp_path / "lead-in.txt").write_text("rr_ms\n" + "2500\n" * 36)
    screen = terminal("replay", lead_in, *maths[1:], "--speed", 15)
    port = re.search(r"-p (\d+) -t 'stress-monitor/#'", screen.shows("Stress score", "MQTT embedded"))[1]
    heard = subscribe(int(port))
    screen.shows("exit 0")
    heard.until_last("stress-monitor/_hosts/+/availability", "offline")
    assert [each for each in heard.json(STATE) if each["rr_ms"] != 2500] == replayed(lead_in, *maths[1:])[36:]
    assert heard.texts("stress-monitor/_hosts/+/availability") == ["online", "offline"]


def test_embedded_broker_takes_a_free_loopback_port_and_dies_with_its_owner(rest, start):
    with socket.socket() as squatter:
        if squatter.connect_ex(("127.0.0.1", 1883)):
            start("replay", rest).says("embedded MQTT broker")
    second = start("replay", rest)
    second.says("embedded MQTT broker")
    (child,) = psutil.Process(second.process.pid).children()
    (address,) = (each.laddr for each in child.net_connections() if each.status == "LISTEN")
    assert address.ip == "127.0.0.1"
    assert f"-p {address.port} " in second.messages
    second.stop(signal.SIGKILL)
    until(lambda: not child.is_running() or child.status() == "zombie")


def test_full_speed_loses_nothing_of_an_hour(tmp_path, broker, subscribe):
    hour, heard = calm(3600), subscribe(broker.port, STATE)
    cli("replay", write_beats(tmp_path / "hour.txt", hour), "--speed", "max", "--mqtt", broker.url)
    until(lambda: len(heard.messages) >= len(hour))
    assert [each["rr_ms"] for each in heard.json(STATE)] == hour.tolist()


def test_json_lines_equal_the_python_api(rest):
    readings, table = (replayed(rest, "--window", 90, "--clean", "paper"), Monitor(90, "paper").process(calm(120)))
    assert len(readings) == len(table)
    last = dict(zip(table.dtype.names, table[-1].item(), strict=True))
    assert readings[-1].items() >= (last | {"movement": None, "walking": None}).items()
    assert readings[-1].items() >= {"schema": 1, "wearer": "replay", "time": None, "baseline": "population"}.items()


def test_no_difference_spans_two_files(tmp_path):
    slow, fast = (write_beats(tmp_path / f"{ms}.txt", [ms] * 60) for ms in (1000, 600))
    assert replayed(slow, fast)[-1]["rmssd_ms"] == 0


def test_a_closed_pipe_ends_plain_output_quietly(tmp_path):
    day = write_beats(tmp_path / "hours.txt", calm(7200))
    pipeline = f"set -o pipefail; {COMMAND} replay {day} --speed max --mqtt off | sed -n '100{{p;q}}'"
    done = subprocess.run(["bash", "-c", pipeline], capture_output=True, text=True, check=True)
    assert re.fullmatch(r"1:\d\d replay status=ok score=\d+ .* level=low baseline=population\n", done.stdout)
    assert not re.search("error|warning|broken pipe", done.stderr, re.IGNORECASE)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_is_a_clean_exit(rest, start, how):
    running = start("replay", rest, "--json", "--speed", 3)
    running.until(running.beats)
    running.stop(how)
    assert len(running.beats()) < len(calm(120))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"", "empty"),
        (bytes(range(256)) * 8, "binary"),
        (b"800\n0\n0\n0\n810\n", "line 2"),
        (b"800\n-5\n-5\n-5\n810\n", "line 2"),
        (b"800\nnan\nnan\nnan\n810\n", "line 2"),
        (b"rr_ms\n800\ninf\ninf\n", "line 3"),
    ],
)
def test_a_bad_file_gets_one_line(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "beats").write_bytes(content)
    (line,) = cli("replay", "beats", code=2, cwd=tmp_path).stderr.splitlines()
    assert line.startswith("error: beats: ")
    assert cause in line


@pytest.mark.parametrize(
    "option", [("--speed", "0"), ("--window", "5"), ("--clean", "x"), ("--mqtt", "http://127.0.0.1")]
)
def test_a_bad_option_is_named(rest, option):
    assert cli("replay", rest, *option, code=2).stderr.splitlines()[-1].startswith(f"error: {option[0]}")


def test_the_demo_is_the_simulators_and_says_so():
    assert (REPOSITORY / "recordings/demo.csv").read_text().strip() == demo_csv()
    lines = cli("demo", "--speed", "max", "--mqtt", "off").stdout.splitlines()
    assert all(line.endswith("simulated") for line in lines)
    at = {line.split()[0][:-1]: line for line in lines}  # By ten seconds.
    assert [re.search(r"level=(\w+)", at[each])[1] for each in ("4:1", "9:5", "16:5", "22:2")] == [
        "low",
        "high",
        "low",
        "low",
    ]
    assert ("status=activity" in at["18:0"], " walking" in at["18:0"]) == (True, True)
    assert not any(" alert" in line for line in lines[lines.index(at["13:0"]) :])


def test_help_does_not_load_the_heavy_libraries():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "monitor", "--help"], capture_output=True, text=True
    )
    assert "replay" in done.stdout
    assert not re.search(r"\| +(numpy|numba|rich|scipy|bleak)$", done.stderr, re.MULTILINE)
