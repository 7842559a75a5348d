"""Notifications, through the real Apprise to a server of our own on loopback."""

import asyncio
import json
import os
import threading
import time
from datetime import UTC, datetime, timedelta
from datetime import time as clock
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from monitor import InputError
from monitor.core.settings import NotificationSettings, Settings
from monitor.outputs.alerts import remote
from monitor.outputs.alerts.services import QuietHours
from monitor.session import loop
from monitor.session.events import Beats
from monitor.session.session import Session
from monitor.session.wearer import Wearer
from tests.support import REPOSITORY, calm, cli, program_after, until

SECRET = "s3cret-t0pic"
DEMO = ("replay", REPOSITORY / "recordings/demo.csv", "--speed", "max", "--mqtt", "off", "--json")


class Service:
    """Answers as `moods` says, one request after another, and then takes every message."""

    def __init__(self, *moods):
        self.moods, self.taken, self.asked, self._closing = list(moods), [], 0, threading.Event()
        service = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                service.asked, mood = service.asked + 1, service.moods.pop(0) if service.moods else 200
                if mood == "hangs":
                    service._closing.wait()
                    return
                service.taken += [message] * (mood == 200)
                self.send_response(mood)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"json://127.0.0.1:{self._server.server_port}/{SECRET}"
        threading.Thread(target=self._server.serve_forever).start()

    def close(self):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()


def test_an_episode_is_told_once_with_its_number_and_a_service_that_hangs_or_fails_delays_nothing(
    gateway, send, heard, closing, stressed, tmp_path
):
    sound, moody = closing(Service()), closing(Service("hangs", 500))
    ntfy = sound.url.replace("json:", "ntfy:")
    variables = {
        "STRESS_MONITOR_NOTIFY_URL": f"{moody.url},{ntfy}",
        "STRESS_MONITOR_WEB_URL": "https://heart.test/page",
    }
    live = gateway("--clean", "none", env=os.environ | variables)
    send("alice", stressed)
    until(lambda: sound.taken and moody.asked)
    send("alice", [730] * 5)
    live.until(lambda: len(live.beats()) == len(stressed) + 5)
    assert moody.taken == []
    live.says("takes our messages again")
    live.stop()
    started = heard.json("+/+/event")[0]
    assert (len(sound.taken), len(moody.taken), moody.asked, sound.taken[0]["topic"]) == (1, 1, 3, SECRET)
    for message in (sound.taken[0], moody.taken[0]):
        assert message["title"] == "Stress is high for alice"
        assert message["message"].startswith(f"The score is {started['score_fast']:.0f}")
        assert message["message"].split()[-1] == "https://heart.test/page/#now?wearer=alice"
    assert (SECRET in live.messages, "address 1 (json://…) does not take" in live.messages) == (False, True)


def test_an_alert_that_a_gateway_delivers_long_after_it_is_not_told(gateway, heard, closing, stressed):
    service = closing(Service())
    live = gateway("--notify-url", service.url)
    for name, ago in (("late", timedelta(hours=1)), ("over", timedelta(minutes=4)), ("fresh", timedelta())):
        heard.publish(
            f"stress-monitor/{name}/rr",
            json.dumps({"rr_ms": stressed.round().tolist(), "time": (datetime.now(UTC) - ago).isoformat()}),
        )
    until(lambda: service.taken)
    live.stop()
    assert [(each["title"], "http" in each["message"]) for each in service.taken] == [
        ("Stress is high for fresh", False)
    ]


def test_a_service_that_comes_back_after_the_alert_is_long_over_gets_nothing(closing, stressed, monkeypatch, caplog):
    service, later_s = closing(Service(500, 500)), [0.0]
    monkeypatch.setattr(remote, "steady_s", lambda: time.monotonic() + later_s[0])
    monkeypatch.setattr(remote, "RETRY_AFTER_S", (0.5,))
    session = Session(lambda name: Wearer(name, Settings()))
    session.outputs.append(remote.RemoteNotifier(NotificationSettings((service.url,))))

    async def source():
        session.feed("alice", Beats([*stressed, *calm(200)]))
        await asyncio.to_thread(until, lambda: service.asked == 2)
        later_s[0] = remote.LONGEST_OVER_S + 1

    loop.run(session.run([source]))
    assert (service.asked, service.taken, "too old by now" in caplog.text) == (2, [], True)


def test_a_replay_uses_only_the_address_on_its_own_command_line_and_keeps_quiet_hours(closing, monkeypatch):
    configured, named, hour = closing(Service()), closing(Service()), datetime.now().hour
    monkeypatch.setenv("STRESS_MONITOR_NOTIFY_URL", configured.url)
    cli(*DEMO)
    cli("demo", *DEMO[2:])
    cli(*DEMO, "--notify-url", named.url)
    monkeypatch.setenv("STRESS_MONITOR_NOTIFICATIONS_QUIET_HOURS", f"{hour}:00-{(hour + 2) % 24}:00")
    cli(*DEMO, "--notify-url", named.url)
    assert (configured.asked, [each["title"] for each in named.taken]) == (0, ["Stress is high for replay (simulated)"])


def test_quiet_hours():
    night, noon = QuietHours.of("22:00 – 7am"), QuietHours.of("12:00-13:30")
    times = [clock(22), clock(3), clock(7), clock(12), clock(13, 30)]
    assert [(night.include(each), noon.include(each)) for each in times] == [(True, False)] * 2 + [
        (False, False),
        (False, True),
        (False, False),
    ]
    assert not any(map(QuietHours.of(None).include, times))
    for text in ("22:00", "22:00-25:00", "7-7", "night"):
        with pytest.raises(InputError, match="quiet_hours"):
            QuietHours.of(text)


def test_doctor_sends_a_test_only_when_asked_and_no_message_shows_an_address(closing, monkeypatch):
    service = closing(Service(403))
    monkeypatch.setenv("STRESS_MONITOR_NOTIFY_URL", service.url)
    said = [
        cli("doctor", "--mqtt", "off", *each, code=1).stdout
        for each in ([], ["--notify-test"], ["--notify-url", service.url])
    ]
    assert [
        text in each
        for text, each in zip(("Apprise knows", "did not take a test", "has taken a test"), said, strict=True)
    ] == [True] * 3
    assert (service.asked, len(service.taken)) == (2, 1)
    for url in (f"nosuch://{SECRET}", SECRET, f"json://[{SECRET}"):
        said.append(cli(*DEMO, "--notify-url", url, code=2).stderr)
        assert "none that Apprise knows" in said[-1]
    said.append(
        cli(
            *DEMO,
            "--notify-url",
            service.url,
            command=program_after("import sys; sys.modules['apprise'] = None"),
            code=2,
        ).stderr
    )
    assert (".[notify]" in said[-1], SECRET in "".join(said)) == (True, False)
