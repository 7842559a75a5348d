"""Who may reach the page, by which ways, and what a bad client can cost."""

import contextlib
import http.client
import json
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

from monitor.core.settings import WebSettings
from monitor.web.access import Access, new_ticket
from monitor.web.address import Address, Site
from monitor.web.connections import MOST_CONNECTIONS
from monitor.web.server import MOST_SOCKETS
from tests.support import calm, cli, program, until
from tests.support.browser import link
from tests.support.mqtt import free_port

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}
PAUSE = '{"command": "pause"}'
DATA = [("GET", each) for each in ("about", "wearers", "day", "weeks", "beats?date=2026-03-02", "frames", "readings")]


def fetch(live, method, path, body=None, **headers):
    with contextlib.closing(http.client.HTTPConnection(urlsplit(live.address).netloc, timeout=60)) as connection:
        connection.request(
            method, f"/{path}", body, headers | (UPGRADE if path.endswith(("frames", "readings")) else {})
        )
        response = connection.getresponse()
        response.text = response.read().decode() if response.status != 101 else ""
        return response


def open_socket(live):
    """A browser that shakes hands and then freezes."""
    frozen = socket.create_connection(("127.0.0.1", urlsplit(live.address).port), 60)
    headers = UPGRADE | {"Host": "localhost", "Authorization": f"Bearer {live.key}"}
    frozen.sendall(
        ("GET /api/frames HTTP/1.1\r\n" + "".join(f"{a}: {b}\r\n" for a, b in headers.items()) + "\r\n").encode()
    )
    return frozen, int(frozen.recv(12)[9:])


def test_all_data_and_every_command_need_the_key_our_host_and_our_origin(monitor, send, tmp_path):
    live = monitor()
    send("alice", calm(80))
    live.until(live.beats)
    assert fetch(live, "POST", "api/sign-in", "wrong").status == 401
    cookie = fetch(live, "POST", "api/sign-in", live.key).headers["Set-Cookie"]
    assert ("HttpOnly" in cookie, "SameSite=Strict" in cookie, live.key in cookie) == (True, True, False)
    signed_in, own = {"Cookie": cookie.partition(";")[0]}, live.address.rstrip("/")
    for method, name in [*DATA, ("POST", "command?wearer=alice"), ("POST", "notes")]:
        statuses = [
            fetch(live, method, f"api/{name}", PAUSE * (method == "POST"), **headers).status
            for headers in (
                {},
                {"Authorization": "Bearer \xe9"},
                {"Cookie": signed_in["Cookie"][:-1], "Origin": own},
                signed_in | {"Host": "rebound.test", "Origin": "http://rebound.test"},
                signed_in | {"Host": "127.0.0.1.rebound.test"},
                signed_in | {"Origin": "http://127.0.0.1:1"},
                signed_in | {"Origin": "null"},
            )
        ]
        assert statuses == [401, 401, 401, 403, 403, 403, 403], name
    assert fetch(live, "POST", "api/command?wearer=alice", PAUSE, **signed_in).status == 401  # It names no origin.
    assert (fetch(live, "GET", "api/frames", **signed_in).status, live.readings(status="paused")) == (401, [])

    allowed = signed_in | {"Origin": own}
    assert json.loads(fetch(live, "POST", "api/command?wearer=alice", PAUSE, **allowed).text)["ok"]
    assert not json.loads(fetch(live, "POST", "api/command?wearer=bob", PAUSE, **allowed).text)["ok"]
    bodies = {"{": 400, '{"command": "pause", "time": 3}': 400, "x" * 5000: 413}
    assert {body: fetch(live, "POST", "api/command?wearer=alice", body, **allowed).status for body in bodies} == bodies
    paths = {
        "day?wearer=../x": 400,
        "day?date=0001-01-01": 200,
        "weeks?days=-1": 400,
        "weeks?date=9999-12-31": 200,
        "../page.key": 404,
    }
    assert {path: fetch(live, "GET", f"api/{path}", **allowed).status for path in paths} == paths
    shell = fetch(live, "GET", "")
    policy = shell.headers["Content-Security-Policy"]
    assert ("default-src 'none'" in policy, "unsafe" in policy, "alice" in shell.text) == (True, False, False)

    with socket.create_connection(("127.0.0.1", urlsplit(live.address).port)) as rude:
        rude.sendall(f"GET /?key={live.key} \x00 HTTP/9\r\n\r\n".encode())
        rude.recv(100)
    listening = [
        each.laddr.ip for each in psutil.Process(live.process.pid).net_connections() if each.status == "LISTEN"
    ]
    live.stop()
    assert (listening, (tmp_path / "data/page.key").stat().st_mode & 0o077) == (["127.0.0.1"], 0)
    assert live.key not in live.messages + "".join(live.lines)


def test_a_renewed_key_signs_an_open_page_out_and_the_new_one_can_be_pasted(monitor, send, browser):
    live = monitor("--no-record")
    send("alice", calm(80))
    page, stranger = browser.open(live.link), browser.open(live.address)
    expect(page.locator("#verdict")).to_have_text("Low")
    expect(stranger.get_by_text("This page needs its key")).to_be_visible()
    renewed = link("--new-key")
    expect(page.get_by_text("This page needs its key")).to_be_visible()
    page.get_by_label("Key", exact=True).fill(live.key)
    page.keyboard.press("Enter")
    expect(page.locator("#key-form .problem")).to_contain_text("not the present one")
    page.get_by_label("Key", exact=True).fill(renewed)
    page.keyboard.press("Enter")
    expect(page.locator("#verdict")).to_have_text("Low")


def test_a_ticket_works_once_and_not_for_long(monkeypatch):
    access, ticket, late = Access(lambda: "key"), new_ticket("key"), new_ticket("key")
    tried = (new_ticket("other"), f"9{ticket}", "", ticket, ticket)
    assert [access.takes_ticket(each) for each in tried] == [False, False, False, True, False]
    monkeypatch.setattr(time, "time", lambda now_s=time.time(): now_s + 200)  # noqa: B008
    assert not access.takes_ticket(late)


def test_frozen_and_idle_clients_are_bounded_and_dropped_and_cost_no_beat(monitor, send, closing):
    live, rr_ms = monitor(), calm(300)
    port, process = urlsplit(live.address).port, psutil.Process(live.process.pid)
    descriptors = process.num_fds()
    for _ in range(3 * MOST_CONNECTIONS):
        closing(socket.create_connection(("127.0.0.1", port))).sendall(b"GET / HT")
    sockets = [open_socket(live) for _ in range(MOST_SOCKETS + 1)]
    for each, _ in sockets:
        closing(each)
    assert [status for _, status in sockets] == [101] * MOST_SOCKETS + [503]
    assert process.num_fds() <= descriptors + MOST_CONNECTIONS + 5
    send("alice", rr_ms)
    live.until(lambda: len(live.beats()) == len(rr_ms))
    with contextlib.suppress(ConnectionResetError):
        while sockets[0][0].recv(65_536):
            pass
    again, status = open_socket(live)
    again.close()
    assert status == 101
    live.stop()


@pytest.fixture
def certificate(tmp_path):
    files = tmp_path / "page.pem", tmp_path / "page.secret"
    command = [program("openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    subprocess.run(
        [*command, "-subj", "/CN=heart.test", "-out", files[0], "-keyout", files[1]], check=True, capture_output=True
    )
    return files


def test_tls_with_the_users_certificate(monitor, send, browser, certificate):
    port = free_port()
    live = monitor(
        "--no-record",
        "--web",
        f"127.0.0.1:{port}",
        WEB_CERT_FILE=certificate[0],
        WEB_KEY_FILE=certificate[1],
        WEB_URL=f"https://heart.test:{port}",
    )
    send("alice", calm(80))
    page = browser.open(live.link, ignore_https_errors=True)
    expect(page.locator("#verdict")).to_have_text("Low")
    assert (page.url, [each["secure"] for each in page.context.cookies()]) == (f"https://heart.test:{port}/", [True])
    assert "marked 'tea'" in cli("mark", "tea").stderr
    viewed = cli("view", "--no-browser")
    assert ("▄" in viewed.stdout, "plain http" in viewed.stderr) == (True, False)


@pytest.mark.parametrize(("upstream", "host"), [("/", "$proxy_host"), ("", "$http_host")], ids=["strips", "keeps"])
def test_nginx_under_a_prefix(monitor, send, browser, certificate, closing, upstream, host):
    inner, outer, folder = free_port(), free_port(), Path(tempfile.mkdtemp())
    temporary = "".join(
        f"{each}_temp_path {folder}/{each};" for each in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "conf").write_text(f"""daemon off; master_process off; pid {folder}/pid; events {{}}
        http {{ {temporary} access_log {folder}/log; server {{
          listen 127.0.0.1:{outer} ssl; ssl_certificate {certificate[0]}; ssl_certificate_key {certificate[1]};
          location /my/Stress/ {{
            proxy_pass http://127.0.0.1:{inner}{upstream}; proxy_http_version 1.1; proxy_set_header Host {host};
            proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $http_connection;
          }} }} }}""")
    with subprocess.Popen([program("nginx"), "-e", folder / "errors", "-c", folder / "conf"]) as proxy:
        try:
            live = monitor(
                "--no-record", "--web", f"127.0.0.1:{inner}", WEB_URL=f"https://heart.test:{outer}/my/Stress"
            )
            send("alice", calm(80))
            page = browser.open(live.link, ignore_https_errors=True)
            page.get_by_role("button", name="Pause").click()
            expect(page.locator("#verdict")).to_have_text("Paused")
            page.get_by_role("link", name="Weeks").click()
            expect(page.locator("#past h1")).to_have_text("Nothing recorded yet")
        finally:
            proxy.terminate()
    assert [(each["path"], each["secure"]) for each in page.context.cookies()] == [("/my/Stress/api", True)]
    assert ("/my/Stress/page.js" in (log := (folder / "log").read_text()), live.key in log) == (True, False)
    shutil.rmtree(folder)


def test_over_plain_http_to_others_view_shows_a_code_and_says_what_that_exposes(monitor):
    live = monitor(WEB_URL="http://heart.test:8080")
    viewed = cli("view", "--no-browser")
    first, *code = viewed.stdout.splitlines()
    assert (first.startswith("http://heart.test:8080/#key="), "can read the heart data" in viewed.stderr) == (
        True,
        True,
    )
    assert (code[1].startswith("  █▀▀▀▀▀█ "), len(code) > 15) == (True, True)
    live.says("other machines can reach the page")


def test_a_page_for_the_whole_network_knows_addresses_and_its_own_name_but_no_other():
    class Listener:
        def getsockname(self):
            return "192.168.1.5", 8737

    site = Site(Listener(), Address("192.168.1.5", 8737), WebSettings())
    names = [
        "192.168.1.5:8737",
        "[fe80::1]:8737",
        f"{socket.gethostname().partition('.')[0]}.local:8737",
        "rebound.test",
        "",
        "a@localhost",
    ]
    assert ([site.knows(each) for each in names], site.link) == ([True] * 3 + [False] * 3, "http://192.168.1.5:8737/")


def test_a_taken_port_is_passed_over_and_a_page_that_cannot_start_stops_no_beat(gateway, send, closing, tmp_path):
    taken = closing(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    live = gateway("--web", f"127.0.0.1:{taken}")
    assert urlsplit(link()).port != taken
    live.stop()
    live = gateway(env=os.environ | {"STRESS_MONITOR_WEB_CERT_FILE": str(tmp_path / "missing.pem")})
    live.says("the monitor goes on, but its page could not start")
    send("alice", calm(20))
    until(live.beats)
    assert "web.cert_file" in cli("watch", code=1).stderr


@pytest.mark.parametrize("address", ["8737", "localhost", "localhost:99999", "http://localhost:80", ":80"])
def test_a_malformed_address_is_refused(address):
    assert "--web must be HOST:PORT" in cli("demo", "--mqtt", "off", "--web", address, code=2).stderr
