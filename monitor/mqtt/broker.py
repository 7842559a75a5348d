"""A broker's address and credentials, from the settings."""

import os
import ssl
from dataclasses import dataclass, field
from typing import Any, Self, cast
from urllib.parse import unquote, urlsplit

from monitor.core.errors import InputError
from monitor.core.settings import MqttSettings

PASSWORD_VARIABLE = "STRESS_MONITOR_MQTT_PASSWORD"
_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Broker:
    """This class holds a broker's address, and the credentials and TLS context for connecting to it."""

    host: str
    port: int
    protocol: str = "3.1.1"
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    has_own_ca: bool = False

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    @classmethod
    def from_settings(cls, settings: MqttSettings) -> Self:
        """Parse the broker's URL and load its password and certificates, or raise InputError."""
        try:
            url = urlsplit(settings.broker)
            port = _DEFAULT_PORTS[url.scheme] if url.port is None else url.port
            host = (url.hostname or "").encode("idna").decode()
            valid = host and port and url.scheme in _DEFAULT_PORTS and url.path in ("", "/")
        except (ValueError, KeyError):
            valid = False
        if not valid or url.query or url.fragment:  # Not echoed: it may hold a password.
            raise InputError("--mqtt must be mqtt://HOST:PORT, mqtts://HOST:PORT, embedded or off")
        if url.scheme == "mqtt" and (settings.ca_file or settings.cert_file):
            raise InputError("a certificate is configured, but mqtt:// has no TLS: use mqtts://")
        username = unquote(url.username) if url.username else settings.username
        password = unquote(url.password) if url.password else _password(settings)
        if password and not username:
            raise InputError("there is an MQTT password but no user name: set mqtt.username")
        tls = _tls_context(settings, host) if url.scheme == "mqtts" else None
        return cls(host, port, settings.protocol, username, password, tls, bool(settings.ca_file))


def _password(settings: MqttSettings) -> str | None:
    if os.environ.get(PASSWORD_VARIABLE) or settings.password_file is None:
        return os.environ.get(PASSWORD_VARIABLE)
    try:
        return settings.password_file.read_text("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise InputError(f"mqtt.password_file {settings.password_file}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"mqtt.password_file {settings.password_file}: not UTF-8 text") from None


def _tls_context(settings: MqttSettings, host: str) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"mqtt.ca_file {settings.ca_file}: {error.strerror}") from None
    if settings.ca_file:
        # Python 3.13 demands extensions that home-made CAs lack. The chain and the name are still checked.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    # The client is given an address that is already looked up, but the certificate is made out to the name.
    loose = cast("Any", context)
    wrap_socket = loose.wrap_socket
    loose.wrap_socket = lambda sock, **options: wrap_socket(sock, **options | {"server_hostname": host})
    if settings.cert_file:
        try:
            # An empty password makes an encrypted key fail here, and not prompt.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError as error:
            raise InputError(f"mqtt.cert_file and key_file cannot be loaded: {error.strerror}") from None
    if not settings.verify_tls:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context
