import contextlib
import functools
import inspect
import json
import os
import re
import sys

import pytest
from hypothesis import HealthCheck, settings

from monitor.sources.simulator import REST, TASK, simulate
from tests.support import REPOSITORY, Running, need
from tests.support.mqtt import Mosquitto, Subscriber
from tests.support.terminal import Terminal

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# These need D-Bus, signals, other users, a browser or the source tree, so they run on Linux.
# tests/windows drives Windows from there.
collect_ignore = [
    "app/test_calibrate.py",
    "app/test_watch_and_mark.py",
    "bluetooth",
    "outputs/terminal/test_notifier.py",
    "session/test_wrong_clocks.py",
    "sources/gateway/test_gateway.py",
    "sources/strap/polar/test_live_polar.py",
    "sources/strap/test_live.py",
    "sources/strap/test_quirks.py",
    "study/report/test_reports.py",
    "test_docs.py",
    "test_package.py",
    "web",
    "windows",
] * (sys.platform == "win32")
SLOW_HELPERS = {
    "HOUR_S",
    "analysed",
    "browser",
    "cli",
    "closing",
    "its_python",
    "machine",
    "real_days",
    "replayed",
    "rows",
    "shared",
    "study",
    "subprocess",
}


@functools.cache
def _words_in(function):
    """The words of a test, and of the helpers in its file that it calls."""
    words = set(re.findall(r"\w+", inspect.getsource(function)))
    named = (function.__globals__.get(word) for word in words)
    helpers = [each for each in named if inspect.isfunction(each) and each.__module__ == function.__module__]
    return words.union(*(re.findall(r"\w+", inspect.getsource(each)) for each in helpers))


def pytest_collection_modifyitems(config, items):
    """`make quick` leaves out what starts a process, plays hours of beats or reads real recordings."""
    for item in items if "slow" in config.option.markexpr else ():
        if SLOW_HELPERS.intersection([*item.fixturenames, *_words_in(item.function)]):
            item.add_marker("slow")


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    """No test sees the developer's configuration, data or Bluetooth."""
    for name in list(os.environ):
        if name.startswith("STRESS_MONITOR_") or name in (
            "BROWSER",
            "DISPLAY",
            "WAYLAND_DISPLAY",
            "NO_COLOR",
            "PYTHONDONTWRITEBYTECODE",
        ):
            monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("STRESS_MONITOR_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setenv("STRESS_MONITOR_WEB", "127.0.0.1:0")  # Tests run side by side.
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")


@pytest.fixture(scope="session")
def shared():
    folder = REPOSITORY.parent / "shared"
    need((folder / "data").is_dir(), "the recordings in ../shared are missing")
    return folder


@pytest.fixture
def closing():
    """Closes what a test opened, last first."""
    opened = []
    yield lambda thing: opened.append(thing) or thing
    for thing in reversed(opened):
        thing.close()


@pytest.fixture
def start(closing):
    return lambda *arguments, **options: closing(Running(*arguments, **options))


@pytest.fixture
def broker(closing):
    return closing(Mosquitto())


@pytest.fixture
def subscribe(closing):
    return lambda *arguments, **options: closing(Subscriber(*arguments, **options))


@pytest.fixture
def terminal(closing):
    return lambda *arguments, **options: closing(Terminal(*arguments, **options))


@pytest.fixture(scope="module")
def _chromium():
    from tests.support.browser import Browser

    with contextlib.closing(Browser()) as chromium:
        yield chromium


@pytest.fixture
def browser(_chromium):
    """Fails the test if a script has raised an error, or a page has broken its policy."""
    _chromium.faults.clear()
    yield _chromium
    _chromium.close_pages()
    assert _chromium.faults == []


@pytest.fixture
def bluez(closing, monkeypatch):
    from tests.support.bluez import BlueZ

    stand_in = closing(BlueZ())
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", stand_in.address)
    return stand_in


@pytest.fixture
def gateway(start, broker, subscribe):
    """Starts a monitor that scores the `rr` topics, and waits until it listens."""

    def launch(*options, topic="stress-monitor/+/rr", **popen):
        hosts = subscribe(broker.port, "+/_hosts/+/availability")
        running = start("run", "--json", "--mqtt", broker.url, "--gateway", topic, *options, **popen)
        running.until(lambda: any(each.payload == b"online" and not each.retain for each in hosts.messages))
        return running

    return launch


@pytest.fixture
def heard(broker, subscribe):
    return subscribe(broker.port)


@pytest.fixture
def send(heard):
    return lambda wearer, rr_ms: heard.publish(
        f"stress-monitor/{wearer}/rr", json.dumps([round(each) for each in rr_ms])
    )


@pytest.fixture(scope="session")
def stressed():
    """Beats that end in an alert."""
    return simulate([REST, TASK._replace(seconds=120)])[0]
