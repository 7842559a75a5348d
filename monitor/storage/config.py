"""Settings from their layers: options beat variables, which beat the TOML file."""

import codecs
import difflib
import operator
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec
import platformdirs

from monitor import __version__
from monitor.core.errors import InputError
from monitor.core.settings import Settings, SettingsTable
from monitor.core.text import checked_wearer, quoted

VERSION = 1
PREFIX = "STRESS_MONITOR_"
# The options that are not named after their key. Each is a variable too, as STRESS_MONITOR_WINDOW.
OPTIONS = {
    "mqtt": "mqtt.broker",
    "window": "engine.window_s",
    "clean": "engine.clean",
    "movement": "strap.movement",
    "pulse_intervals": "strap.pulse_intervals",
    "device": "strap.devices",
    "gateway": "gateway.filters",
    "forward": "gateway.forward",
    "notify": "dashboard.notify",
    "web": "web.address",
    "gateway_wearer": "gateway.names",
    "notify_url": "notifications.urls",
}


def _fields(section: type[SettingsTable], prefix: str = "") -> dict[str, Any]:
    """Every dotted key, with its type."""
    found: dict[str, Any] = {}
    for field in msgspec.structs.fields(section):
        if isinstance(field.default, SettingsTable):
            found |= _fields(type(field.default), f"{field.name}.")
        else:
            found[prefix + field.name] = field.type
    return found


KEYS = _fields(Settings)
VARIABLES = {PREFIX + name.replace(".", "_").upper(): OPTIONS.get(name, name) for name in [*KEYS, *OPTIONS]}


def default_config_file() -> Path:
    """Return the path of config.toml in the user's configuration folder, whether or not it exists."""
    return platformdirs.user_config_path("stress-monitor", appauthor=False) / "config.toml"


def data_dir(settings: Settings) -> Path:
    """Return the folder of profiles and recordings: the configured one, or else the platform's."""
    return settings.data_dir or platformdirs.user_data_path("stress-monitor", appauthor=False)


def load_settings(file: Path | None = None, recorded: Mapping[str, Any] | None = None, **options: Any) -> Settings:
    """Merge and check the layers; `recorded`, the settings of a replayed recording, ranks just above the file."""
    values = _from_file(file) | _flatten(recorded or {}) | _from_variables()
    for name, value in options.items():
        if value is not None:
            key = OPTIONS.get(name, name)
            values[key] = _checked(key, value, f"--{name.replace('_', '-')}")
    nested: dict[str, Any] = {}
    for key, value in values.items():
        table, _, name = key.rpartition(".")
        (nested.setdefault(table, {}) if table else nested)[name] = value
    try:
        settings = msgspec.convert(nested, Settings, dec_hook=_to_path)
    except msgspec.ValidationError as error:
        raise InputError(f"settings: {str(error).replace('$.', '')}") from None
    if settings.wearer is not None:
        checked_wearer(settings.wearer)
    return settings


def overruled_in(file: Path, recorded: Mapping[str, Any], settings: Settings) -> list[str]:
    """Return the keys of a configuration file that a recording's own settings have overridden."""
    own = _flatten(recorded)
    differing = (key for key, value in _from_file(file).items() if own.get(key, value) != value)
    return [key for key in differing if operator.attrgetter(key)(settings) == own[key]]


def config_file(named: Path | None) -> Path | None:
    """Return the named file, else that of STRESS_MONITOR_CONFIG, else the default if it exists, else None."""
    if named is None and os.environ.get(f"{PREFIX}CONFIG"):
        return Path(os.environ[f"{PREFIX}CONFIG"])
    return named or (default_config_file() if default_config_file().exists() else None)


def _from_file(named: Path | None) -> dict[str, Any]:
    if (path := config_file(named)) is None:
        return {}
    values = _flatten(_read_toml(path))
    if isinstance(version := values.get("version"), int) and version != VERSION:
        advice = "; it needs a newer release" * (version > VERSION)
        raise InputError(f"{path}: this release reads configuration version {VERSION}, not {version}{advice}")
    for key, value in values.items():
        if key not in KEYS:
            raise InputError(f"{path}: {_unknown(key)}")
        values[key] = _checked(key, value, f"{path}: {key}")
        if isinstance(values[key], Path):
            values[key] = path.parent / values[key]
    return values


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(re.sub(r"\r+\n?", "\n", raw.decode("utf-16" if utf16 else "utf-8-sig")))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: not UTF-8 text; save it as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def _flatten(tables: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in tables.items():
        if isinstance(value, dict) and name not in KEYS:
            flat |= {f"{name}.{key}": inner for key, inner in value.items()}
        else:
            flat[name] = value
    return flat


def _unknown(key: str) -> str:
    if key.endswith("password"):
        return f"a password does not go in this file; use mqtt.password_file or {PREFIX}MQTT_PASSWORD"
    same_name = [known for known in KEYS if known.rpartition(".")[2] == key.rpartition(".")[2]]
    near = [OPTIONS[key]] if key in OPTIONS else same_name or difflib.get_close_matches(key, KEYS, 1)
    newer = f"may need a newer release than this one, {__version__}"
    return f"unknown key {quoted(key)}; " + (f"did you mean {near[0]}? If not, it {newer}" if near else f"it {newer}")


def _from_variables() -> dict[str, Any]:
    values = {}
    for variable, key in VARIABLES.items():
        if text := os.environ.get(variable):
            # One of Apprise's addresses may itself hold commas.
            items = re.split(r"[\s,]+(?=\w+://)", text.strip()) if key == "notifications.urls" else text.split(",")
            value = items if KEYS[key] == tuple[str, ...] else text
            values[key] = _checked(key, value, variable, strict=False)
    return values


def _checked(key: str, value: Any, origin: str, *, strict: bool = True) -> Any:
    try:
        return msgspec.convert(value, KEYS[key], strict=strict, dec_hook=_to_path)
    except msgspec.ValidationError as error:
        problem = str(error).replace("`", "").replace(" | null", "")
        if problem.startswith("Invalid enum"):
            problem = f"expected one of {', '.join(KEYS[key].__args__)}, got {quoted(str(value))}"
        raise InputError(f"{origin}: {problem[0].lower()}{problem[1:]}") from None


def _to_path(_: type, value: Any) -> Path:
    if not isinstance(value, str | Path) or "\0" in str(value):
        raise TypeError("expected a path in quotes")
    return Path(os.path.expanduser(value))  # noqa: PTH111, since Path's own raises for an unknown user.


def chosen_by_user(file: Path | None, key: str) -> Any:
    """Return the value that the file or a variable gives a key, or None if they leave it to its default."""
    return (_from_file(file) | _from_variables()).get(key)
