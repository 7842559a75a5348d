"""Passwords, TLS and the example ACL."""

import asyncio
import os
import ssl
import subprocess

import pytest

from monitor.core.settings import MqttSettings
from monitor.mqtt import access
from monitor.mqtt.broker import Broker
from monitor.mqtt.client import FAILURES, connect
from monitor.mqtt.packets import Message
from tests.support import REPOSITORY, calm, cli, program, until, write_beats
from tests.support.mqtt import Mosquitto

PASSWORD = "s3cr3t/horse"


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secrets")

    def run(name, arguments):
        subprocess.run([program(name), *arguments.split()], cwd=folder, check=True, capture_output=True)

    new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    run("openssl", f"{new} -subj /CN=ca -keyout ca.key -out ca.pem -addext keyUsage=keyCertSign")
    for name in ("server", "client"):
        leaf = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
        run("openssl", f"{new} -subj /CN={name} -keyout {name}.key -out {name}.pem -CA ca.pem -CAkey ca.key {leaf}")
    (folder / "passwords").touch(0o600)
    for user in ("stress-monitor", "homeassistant", "alice"):
        run("mosquitto_passwd", f"-b passwords {user} {PASSWORD}")
    (folder / "password").write_text(f"{PASSWORD}\n")
    return folder


def with_settings(**settings):
    return os.environ | {f"STRESS_MONITOR_MQTT_{key.upper()}": str(value) for key, value in settings.items()}


@pytest.fixture
def attempt(start, tmp_path):
    """Replays for as long as it takes to learn whether the broker lets us in, and returns the messages."""

    def replay(url, **settings):
        rest = write_beats(tmp_path / "rest.txt", calm(60))
        done = cli("replay", rest, "--speed", 30, "--mqtt", url, env=with_settings(**settings))
        assert "s3cr3t" not in done.stderr + done.stdout
        return done.stderr

    return replay


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_passwords(protocol, secrets, closing, subscribe, attempt):
    broker = closing(Mosquitto("password_file passwords", [secrets / "passwords"]))
    heard = subscribe(broker.port, prepare=lambda client: client.username_pw_set("alice", PASSWORD))
    who = {"username": "alice", "protocol": protocol}
    assert "refused the credentials" in attempt(broker.url, password="s3cr3t/wrong", **who)
    assert heard.messages == []
    attempt(broker.url, password_file=secrets / "password", **who)
    attempt(broker.url.replace("//", "//alice:s3cr3t%2Fhorse@"), protocol=protocol)
    until(lambda: heard.texts("+/_hosts/+/availability").count("offline") == 2)
    assert len(heard.json("+/+/state")) == 2 * len(calm(60))


def test_a_bad_url_is_not_echoed():
    assert "s3cr3t" not in cli("demo", "--mqtt", "mqtt://alice:s3cr3t@127.0.0.1:port", code=2).stderr


def test_tls_with_a_private_ca_and_a_client_certificate(secrets, closing, subscribe, attempt):
    tls = "allow_anonymous true\ncafile ca.pem\ncertfile server.pem\nkeyfile server.key\nrequire_certificate true"
    broker = closing(Mosquitto(tls, secrets.iterdir()))
    files = {"ca_file": secrets / "ca.pem", "cert_file": secrets / "client.pem", "key_file": secrets / "client.key"}
    heard = subscribe(broker.port, prepare=lambda client: client.tls_set(*map(str, files.values())))
    url = broker.url.replace("mqtt", "mqtts")
    assert "its TLS certificate is not trusted" in attempt(url)
    assert "Hostname mismatch" in attempt(url.replace("127.0.0.1", "localhost"), **files)
    refused = cli("doctor", "--mqtt", url, code=1, env=with_settings(ca_file=files["ca_file"]))
    assert "client certificate" in refused.stdout
    assert heard.messages == []
    attempt(url, **files)
    heard.until_last("+/_hosts/+/availability", "offline")
    assert len(heard.json("+/+/state")) == len(calm(60))


def test_the_example_acl_lets_each_party_do_its_job_and_no_more(secrets, closing, subscribe, start):
    files = [secrets / "passwords", REPOSITORY / "configs/mosquitto.acl"]
    broker = closing(Mosquitto("password_file passwords\nacl_file mosquitto.acl", files))
    assistant, alice = (
        subscribe(broker.port, prepare=lambda client, user=user: client.username_pw_set(user, PASSWORD))
        for user in ("homeassistant", "alice")
    )
    live = start(
        "run",
        "--json",
        "--mqtt",
        broker.url,
        "--gateway",
        "stress-monitor/+/rr",
        "--gateway",
        "floor-1/+/rr",
        env=with_settings(username="stress-monitor", password=PASSWORD),
    )
    assistant.until_last("+/_hosts/+/availability", "online")
    for wearer in ("bob", "alice"):
        alice.publish(f"floor-1/{wearer}/rr", "[800, 810, 805, 800]")
    until(lambda: assistant.json("homeassistant/sensor/+/score/config"))
    assistant.publish("stress-monitor/alice/command", "pause")
    until(lambda: assistant.json("+/alice/summary")[-1]["status"] == "paused")
    assert (live.readings(wearer="bob"), assistant.texts("+/+/state")) == ([], [])
    assert {each.topic for each in alice.messages} <= {"stress-monitor/alice/reply"}
    live.stop()
    assert "ACL" not in live.messages


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_an_acl_that_denies_us_is_named(protocol, closing, attempt, tmp_path):
    (tmp_path / "acl").write_text("topic read #\n")
    broker = closing(Mosquitto("allow_anonymous true\nacl_file acl", [tmp_path / "acl"]))
    options = {"code": 1, "env": with_settings(protocol=protocol)}
    assert "its ACL must let" in attempt(broker.url, protocol=protocol)
    assert "its ACL must let" in cli("doctor", "--mqtt", broker.url, **options).stdout
    assert "may not be cleared" in cli("unpublish", "alice", "--mqtt", broker.url, **options).stderr


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
def test_unpublish_succeeds_where_it_may_write_but_not_read(protocol, secrets, closing, subscribe, tmp_path):
    """So the first release's example ACL had it."""
    rules = "topic readwrite stress-monitor/#\ntopic write homeassistant/+/+/+/config"
    (tmp_path / "acl").write_text(f"user stress-monitor\n{rules}\nuser homeassistant\ntopic readwrite #\n")
    broker = closing(Mosquitto("password_file passwords\nacl_file acl", [secrets / "passwords", tmp_path / "acl"]))
    assistant = subscribe(broker.port, prepare=lambda client: client.username_pw_set("homeassistant", PASSWORD))
    assistant.publish(topic := "homeassistant/sensor/stress-monitor_alice/score/config", "{}", retain=True)
    settings = with_settings(username="stress-monitor", password=PASSWORD, protocol=protocol)
    messages = cli("unpublish", "alice", "--mqtt", broker.url, env=settings).stderr
    assert "warning" in messages
    assert "probably cleared" in messages
    assistant.until_last(topic, "")


def test_a_retained_message_that_stays_proves_a_denial_without_mqtt_5(closing, subscribe, tmp_path, monkeypatch):
    (tmp_path / "acl").write_text("topic read #\nuser owner\ntopic readwrite #\n")
    broker = closing(Mosquitto("allow_anonymous true\nacl_file acl", [tmp_path / "acl"]))
    subscribe(broker.port, prepare=lambda client: client.username_pw_set("owner")).publish("kept", "x", retain=True)
    monkeypatch.setattr(access, "replace", lambda broker, **_: broker)
    clearing = [Message(topic, b"", qos=1, retain=True) for topic in ("kept", "empty")]
    delivery = asyncio.run(access.publish_with_proof(Broker("127.0.0.1", broker.port), clearing))
    assert delivery == (["kept", "empty"], ["kept"])


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # After a failed handshake, paho just drops the socket.
def test_a_ca_without_key_usage_is_accepted_where_python_is_strict(closing, tmp_path, monkeypatch):
    """Mosquitto's own recipe makes such a CA, and Python 3.13 sets the flag that rejects it."""
    new = "-newkey rsa:2048 -nodes"
    for arguments in (
        f"req -x509 {new} -days 2 -subj /CN=ca -keyout ca.key -out ca.pem",
        f"req {new} -subj /CN=localhost -keyout server.key -out server.csr",
        "x509 -req -in server.csr -CA ca.pem -CAkey ca.key -CAcreateserial -days 2 -out server.pem",
    ):
        subprocess.run([program("openssl"), *arguments.split()], cwd=tmp_path, check=True, capture_output=True)
    tls = "allow_anonymous true\ncertfile server.pem\nkeyfile server.key"
    port = closing(Mosquitto(tls, tmp_path.glob("server.*"))).port

    def strict(real=ssl.create_default_context, **options):
        context = real(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    async def lets_us_in(broker):
        try:
            async with connect(broker):
                return True
        except FAILURES:
            return False

    monkeypatch.setattr(ssl, "create_default_context", strict)
    right, misnamed, made_strict = (
        Broker.from_settings(MqttSettings(broker=f"mqtts://{host}:{port}", ca_file=tmp_path / "ca.pem"))
        for host in ("localhost", "127.0.0.1", "localhost")
    )
    made_strict.tls.verify_flags |= ssl.VERIFY_X509_STRICT
    assert [asyncio.run(lets_us_in(each)) for each in (right, misnamed, made_strict)] == [True, False, False]
