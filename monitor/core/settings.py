"""Every setting, with its default and its limits. docs/configuration.md describes them."""

from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct

UNSCORED_GRACE_S = 10.0  # An alert ends after this long without a score.
ACTIVITY_BPM = 120.0
SHORTEST_WINDOW_S = 60
LONGEST_WINDOW_S = 3600
ODDS_BY_SENSITIVITY = {"low": 2.0, "normal": 1.0, "high": 1 / 1.5}  # Factors on the odds of `start_from`.

Score = Annotated[float, Meta(ge=0, le=100)]
Seconds = Annotated[float, Meta(ge=0, le=86_400)]


class SettingsTable(Struct, frozen=True, forbid_unknown_fields=True):
    """This is the base of the settings classes, each of which is one table of the TOML file."""


class AlertSettings(SettingsTable, frozen=True):
    """These settings decide when an alert starts and ends, and where the levels begin."""

    start_from: Score = 70.0
    start_after_s: Seconds = 10.0
    end_below: Score = 50.0
    end_after_s: Seconds = 20.0
    cool_down_s: Seconds = 120.0
    moderate_from: Score = 40.0
    high_from: Score = 70.0
    level_hysteresis: Score = 5.0
    sensitivity: Literal["low", "normal", "high"] = "normal"

    def __post_init__(self) -> None:
        if self.end_below > self.start_from:
            raise ValueError("end_below must not be above start_from")
        if self.moderate_from > self.high_from:
            raise ValueError("moderate_from must not be above high_from")

    @property
    def alert_from(self) -> float:
        """The score from which an alert can start: `start_from`, as the sensitivity moves it."""
        if (factor := ODDS_BY_SENSITIVITY[self.sensitivity]) == 1:
            return self.start_from
        return max(100 * factor * self.start_from / (factor * self.start_from + 100 - self.start_from), self.end_below)


class EngineSettings(SettingsTable, frozen=True):
    """These settings decide how beats are cleaned, measured and scored."""

    window_s: Annotated[float, Meta(ge=SHORTEST_WINDOW_S, le=LONGEST_WINDOW_S)] = 300.0
    clean: Literal["auto", "paper", "none"] = "auto"
    dfa_largest_box: Annotated[int, Meta(ge=6, le=16)] = 11
    activity_bpm: Annotated[float, Meta(ge=60, le=250)] = ACTIVITY_BPM
    adaptive: bool = True


class MqttSettings(SettingsTable, frozen=True):
    """These settings say how to reach the broker, and what to publish and accept there."""

    broker: str = "embedded"
    prefix: str = "stress-monitor"
    instance: str | None = None
    protocol: Literal["3.1.1", "5"] = "3.1.1"
    username: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    verify_tls: bool = True
    commands: bool = True
    walking_lapses_s: Annotated[float, Meta(ge=10, le=86_400)] = 1800.0
    summary_every_s: Annotated[float, Meta(ge=1, le=3600)] = 10.0


class HomeAssistantSettings(SettingsTable, frozen=True):
    """These settings control the discovery messages for Home Assistant."""

    discovery: bool = True
    prefix: str = "homeassistant"


class StrapSettings(SettingsTable, frozen=True):
    """These settings say which Bluetooth straps to use, and how to read them."""

    devices: tuple[str, ...] = ()
    rr_unit: Literal["1/1024s", "ms"] = "1/1024s"
    silence_s: Annotated[float, Meta(ge=1, le=600)] = 5.0
    movement: Literal["auto", "off"] = "auto"
    pulse_intervals: Literal["auto", "off"] = "auto"


class GatewaySettings(SettingsTable, frozen=True):
    """These settings control the forwarding and receiving of raw beats over MQTT."""

    forward: bool = False
    filters: tuple[str, ...] = ()
    wearers: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    most_wearers: Annotated[int, Meta(ge=1, le=100_000)] = 1000
    most_beats_per_s: Annotated[float, Meta(gt=0, le=1_000_000)] = 20.0
    silence_s: Annotated[float, Meta(ge=1, le=600)] = 8.0
    retire_after_s: Annotated[float, Meta(ge=1, le=86_400)] = 600.0


class DashboardSettings(SettingsTable, frozen=True):
    """These settings control the terminal's breathing pacer and how it announces an alert."""

    pacer_per_min: Annotated[float, Meta(ge=3, le=20)] = 6.0
    notify: Literal["off", "bell", "desktop", "both"] = "off"


class NotificationSettings(SettingsTable, frozen=True):
    """These settings say where episodes are announced through Apprise, and when not."""

    urls: tuple[str, ...] = ()
    quiet_hours: str | None = None


class WebSettings(SettingsTable, frozen=True):
    """These settings say where the page is served, and by which addresses it may be reached."""

    address: str = "127.0.0.1:8737"
    url: str | None = None  # By which people reach it, through a proxy or a certificate's name.
    cert_file: Path | None = None
    key_file: Path | None = None
    framed_by: tuple[str, ...] = ()


class Settings(SettingsTable, frozen=True):
    """This class holds the whole configuration: the top-level keys, and one section for each TOML table."""

    version: int = 1
    wearer: str | None = None
    data_dir: Path | None = None
    record: bool = True
    engine: EngineSettings = EngineSettings()
    alerts: AlertSettings = AlertSettings()
    mqtt: MqttSettings = MqttSettings()
    home_assistant: HomeAssistantSettings = HomeAssistantSettings()
    strap: StrapSettings = StrapSettings()
    gateway: GatewaySettings = GatewaySettings()
    dashboard: DashboardSettings = DashboardSettings()
    web: WebSettings = WebSettings()
    notifications: NotificationSettings = NotificationSettings()
