"""Home Assistant's MQTT discovery: a device for each wearer, whose entities read the summary and today topics."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import msgspec

from monitor import __version__
from monitor.core.reading import INDICES, QUANTITIES
from monitor.core.settings import Settings
from monitor.mqtt.connection import Connection
from monitor.mqtt.topics import ONLINE, Topics, check_prefix
from monitor.session.output import Output
from monitor.session.wearer import Wearer

# The numbers that are on by default, by the reading's field: the end of their id, their name and their icon.
MAIN_SENSORS = {
    "score_fast": ("score_fast", "Score (1 min)", "mdi:gauge"),
    "score": ("score", "Score ({window})", "mdi:gauge"),
    "rise_pct": ("rise", "Heart rate over expected", "mdi:trending-up"),
    "hr_fast_bpm": ("heart_rate_fast", "Heart rate (1 min)", "mdi:heart-pulse"),
    "hr_bpm": ("heart_rate", "Heart rate ({window})", "mdi:heart-pulse"),
    "breaths_fast_per_min": ("breathing_fast", "Breathing (1 min)", "mdi:lungs"),
    "rmssd_ms": ("rmssd", "RMSSD ({window})", "mdi:sine-wave"),
    "movement": ("movement", "Movement", "mdi:vibrate"),
}
WORD_SENSORS = {
    "level_fast": ("Level (1 min)", "mdi:signal"),
    "level": ("Level ({window})", "mdi:signal"),
    "status": ("Status", "mdi:list-status"),
}
# These attributes arrive with the alert, so an automation can quote them. Outside an alert they do not change.
ALERT_ATTRIBUTES = (
    "{% set on = value_json.alert and value_json.score_fast is not none %}"
    "{{ {'repeat': value_json.repeat, 'score_fast': value_json.score_fast | round | int if on else none,"
    " 'rise_pct': value_json.rise_pct | round | int if on else none} | to_json }}"
)
MISSED_SUMMARIES = 3  # A value expires after this many, whatever the retained availability says.

Entity = tuple[str, str, dict[str, Any]]  # Component, end of the id, and its own settings.


def _sensors(summary_topic: str, window_s: float) -> Iterator[Entity]:
    window = f"{window_s / 60:.3g} min" if window_s > 60 else "window"
    for name in dict.fromkeys((*MAIN_SENSORS, "corrected_pct", *INDICES)):
        quantity, value = QUANTITIES[name], f"value_json.{name}"
        config = {
            "name": f"{quantity.label} ({window})",
            # Rounded, so that noise in the last digit does not fill the database.
            "value_template": f"{{{{ none if {value} is none else {value} | round({quantity.decimals}) }}}}",
            "state_class": "measurement",
            **({"unit_of_measurement": quantity.unit} if quantity.unit else {}),
        }
        if name in MAIN_SENSORS:
            key, label, icon = MAIN_SENSORS[name]
            yield "sensor", key, config | {"name": label.format(window=window), "icon": icon}
        else:
            yield ("sensor", name, config | {"entity_category": "diagnostic", "enabled_by_default": False})
    for name, (label, icon) in WORD_SENSORS.items():
        word = {"name": label.format(window=window), "value_template": f"{{{{ value_json.{name} }}}}", "icon": icon}
        yield "sensor", name, word
    battery = {"device_class": "battery", "unit_of_measurement": "%", "entity_category": "diagnostic"}
    yield ("sensor", "battery", {"name": "Battery", "value_template": "{{ value_json.battery_pct }}", **battery})
    alert = {"value_template": "{{ 'ON' if value_json.alert else 'OFF' }}", "icon": "mdi:alert"}
    attributes = {"json_attributes_topic": summary_topic, "json_attributes_template": ALERT_ATTRIBUTES}
    yield "binary_sensor", "alert", {"name": "Alert", **alert, **attributes}
    walking = "{{ none if value_json.walking is none else 'ON' if value_json.walking else 'OFF' }}"
    yield "binary_sensor", "walking", {"name": "Walking", "value_template": walking, "icon": "mdi:walk"}


def _counts_of_today() -> Iterator[Entity]:
    minutes = {"name": "Time at high today", "device_class": "duration", "unit_of_measurement": "min"}
    alerts = {"name": "Episodes today", "icon": "mdi:counter"}
    for key, field, own in (("high_today", "high_minutes", minutes), ("alerts_today", "alerts", alerts)):
        yield (
            "sensor",
            key,
            {"value_template": f"{{{{ value_json.{field} }}}}", "state_class": "total_increasing", **own},
        )


def _controls(summary_topic: str) -> Iterator[Entity]:
    yield ("button", "set_baseline", {"name": "Set baseline", "payload_press": "set_baseline", "icon": "mdi:target"})
    restore = {"payload_press": "restore_baseline", "entity_category": "config", "enabled_by_default": False}
    yield "button", "restore_baseline", {"name": "Restore baseline", "icon": "mdi:undo", **restore}
    for name, icon, is_on, (on, off) in (
        ("pause", "mdi:pause", "value_json.status == 'paused'", ("pause", "resume")),
        ("walking", "mdi:walk", "value_json.walking", ("walking", "still")),
    ):
        state = {"state_topic": summary_topic, "value_template": f"{{{{ '{on}' if {is_on} else '{off}' }}}}"}
        yield "switch", name, {"name": name.title(), "icon": icon, **state, "payload_on": on, "payload_off": off}


def discovery_messages(settings: Settings, topics: Topics, wearer: str, *, simulated: bool = False) -> dict[str, bytes]:
    """Return a wearer's discovery payloads by topic; an empty one removes an entity."""
    node = re.sub(r"[^A-Za-z0-9_-]", "_", f"{topics.prefix}_{wearer}")
    common = {
        "availability": [{"topic": topics.host_availability}, {"topic": topics.availability(wearer)}],
        "availability_mode": "all",
        "device": {
            "identifiers": [node],
            "name": f"Stress monitor {wearer}{' (simulated)' * simulated}",
            "sw_version": __version__,
        },
        "origin": {"name": "stress-monitor", "sw_version": __version__},
    }
    reading = {
        "state_topic": topics.summary(wearer),
        "expire_after": round(MISSED_SUMMARIES * settings.mqtt.summary_every_s) + 30,
    }
    # Today's counts stay available while the strap is off.
    counting = reading | {"state_topic": topics.today(wearer), "availability": [{"topic": topics.host_availability}]}
    commanding = {"command_topic": topics.command(wearer), "qos": 1}
    messages, stem = {}, re.sub(r"[_-]+", "_", f"{node}_").lower()
    for entities, shared, wanted in (
        (_sensors(topics.summary(wearer), settings.engine.window_s), reading, True),
        (_counts_of_today(), counting, True),
        (_controls(topics.summary(wearer)), commanding, settings.mqtt.commands),
    ):
        for component, key, own in entities:
            object_id = stem + key
            ids = {
                "unique_id": f"{node}_{key}",  # Home Assistant keeps the ids of each component apart.
                "object_id": object_id,
                "default_entity_id": f"{component}.{object_id}",
            }
            topic = f"{settings.home_assistant.prefix}/{component}/{node}/{key}/config"
            messages[topic] = msgspec.json.encode(common | shared | ids | own) if wanted else b""
    return messages


class Discovery(Output):
    """This output announces each wearer's entities to Home Assistant, and again when Home Assistant restarts."""

    def __init__(
        self, connection: Connection, topics: Topics, settings: Settings, *repeaters: Callable[[], None]
    ) -> None:
        self._connection, self._topics, self._settings = connection, topics, settings
        self._repeaters = repeaters  # Each sends again what is not retained.
        check_prefix("home_assistant.prefix", settings.home_assistant.prefix)
        connection.subscribe(f"{settings.home_assistant.prefix}/status", self._on_status)

    def on_join(self, wearer: Wearer) -> None:
        """Announce the wearer's entities in retained messages."""
        bundle = partial(discovery_messages, self._settings, self._topics, wearer.name, simulated=wearer.simulated)
        self._connection.retain_bundle(wearer.name, bundle)

    def on_leave(self, wearer: Wearer) -> None:
        self._connection.release(wearer.name)

    def _on_status(self, _: str, payload: bytes) -> None:
        if payload == ONLINE:
            self._connection.restore_retained()
            for repeat in self._repeaters:
                repeat()
