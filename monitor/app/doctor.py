"""`doctor`: checks each thing that a session needs, and says what to do about it."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

from monitor.app.launch import topics_for
from monitor.core.errors import InputError, RunError
from monitor.core.settings import Settings
from monitor.core.text import counted
from monitor.engine.jit import NO_CACHE, cache_folder
from monitor.mqtt.access import no_echo_message, publish_with_proof
from monitor.mqtt.broker import Broker
from monitor.mqtt.client import FAILURES, broker_shortcoming, connect, explain
from monitor.mqtt.embedded import MISSING, embedded_broker, has_embedded_broker
from monitor.mqtt.packets import Message
from monitor.outputs.alerts.services import QuietHours, Service
from monitor.session import loop
from monitor.sources.strap.advice import NOT_IN_RANGE
from monitor.sources.strap.radio import SCAN_S, survey
from monitor.storage.config import config_file, data_dir, default_config_file, load_settings
from monitor.storage.profiles import Profiles

LITTLE_SPACE_MB = 100


class Finding(NamedTuple):
    """A finding is one line of the doctor's report: what was checked, and how it went."""

    verdict: Literal["ok", "note", "FAIL"]
    subject: str
    text: str


def examine(config: Path | None, options: dict[str, Any], *, sends_test: bool = False) -> Iterator[Finding]:
    """Check the configuration, data folder, profiles, broker and Bluetooth, yielding each failure as a finding."""
    try:
        settings = load_settings(config, **options)
    except InputError as error:
        yield Finding("FAIL", "Configuration", str(error))
        yield from _run_check("Bluetooth", _check_bluetooth, Settings())
        return
    yield Finding("ok", "Configuration", str(config_file(config) or f"defaults; there is no {default_config_file()}"))
    checks: dict[str, Callable[[Settings], Verdicts]] = {
        "Data folder": _check_folder,
        "Profiles": _check_profiles,
        "Engine": _check_engine,
        "Broker": _check_broker,
        "Notifications": partial(_check_notifications, sends_test=sends_test),
        "Bluetooth": _check_bluetooth,
    }
    for subject, check in checks.items():
        yield from _run_check(subject, check, settings)


Verdicts = Iterator[tuple[Literal["ok", "note", "FAIL"], str]]


def _run_check(subject: str, check: Callable[[Settings], Verdicts], settings: Settings) -> Iterator[Finding]:
    try:
        for verdict, text in check(settings):
            yield Finding(verdict, subject, text)
    except (InputError, RunError) as error:
        yield Finding("FAIL", subject, str(error))


def _check_folder(settings: Settings) -> Verdicts:
    folder = data_dir(settings).absolute()
    existing = next(each for each in (folder, *folder.parents) if os.path.exists(each))  # noqa: PTH110
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise RunError(f"cannot write to {existing}: {error.strerror}; choose another with --data-dir") from None
    free_mb = shutil.disk_usage(existing).free // 1_000_000
    yield "ok" if free_mb > LITTLE_SPACE_MB else "note", f"{folder}, {free_mb:,} MB free"


def _check_profiles(settings: Settings) -> Verdicts:
    profiles = Profiles(data_dir(settings))
    for path in sorted(profiles.folder.glob("*.json")):
        try:
            profile = profiles.load(path.stem)
        except InputError as error:
            yield "FAIL", str(error)
            continue
        kind = profile.baseline.kind if profile.baseline else "population"
        strap = f"strap {profile.strap.name or profile.strap.address}" if profile.strap else "no strap"
        yield (
            "note" if profile.reminder() else "ok",
            f"{path.stem}: {strap}, {profile.reminder() or f'{kind} baseline'}",
        )


def _check_engine(settings: Settings) -> Verdicts:
    if (folder := cache_folder()) is None:
        yield "note", NO_CACHE
    elif empty := sum(path.stat().st_size == 0 for path in folder.glob("**/*.nb[ci]")):
        yield "note", f"{folder} has {counted(empty, 'empty file')}; a start that needs one compiles it anew"
    else:
        yield "ok", f"its compiled code is kept under {folder}"


def _check_broker(settings: Settings) -> Verdicts:
    if settings.mqtt.broker == "off":
        yield "ok", "off"
    elif settings.mqtt.broker == "embedded" and not has_embedded_broker():
        yield "note", MISSING
    elif settings.mqtt.broker == "embedded":
        with embedded_broker() as broker:
            loop.run(_topics_without_echo(broker, []))
        yield "ok", f"the embedded one starts, at {broker}"
    else:
        broker, probe = Broker.from_settings(settings.mqtt), topics_for(settings, "doctor").host_probe
        # An empty payload that is not retained announces nothing, and removes nothing that is real.
        discovery = [
            f"{settings.home_assistant.prefix}/sensor/stress-monitor/_probe/config"
        ] * settings.home_assistant.discovery
        unheard = loop.run(_topics_without_echo(broker, [probe, *discovery]))
        yield (
            ("FAIL", f"{broker}: {no_echo_message(probe)}")
            if probe in unheard
            else ("ok", f"{broker} lets us in, and carries our messages")
        )
        if unheard and probe not in unheard:
            yield "note", f"Home Assistant may not hear of us: {no_echo_message(unheard[0])}"


async def _topics_without_echo(broker: Broker, topics: list[str]) -> list[str]:
    try:
        if topics and (need := await broker_shortcoming(broker)):
            raise RunError(f"{broker}: {need}")
        if topics:
            return (await publish_with_proof(broker, [Message(each, b"", qos=1) for each in topics])).unheard
        async with connect(broker):
            return []
    except FAILURES as error:
        raise RunError(f"{broker}: {explain(error, broker)}") from None


def _check_notifications(settings: Settings, *, sends_test: bool) -> Verdicts:
    QuietHours.of(settings.notifications.quiet_hours)
    if sends_test and not settings.notifications.urls:
        yield "FAIL", "there is no address to test; name one with --notify-url"
    for service in Service.all_of(settings.notifications.urls):
        if not sends_test:
            yield "ok", f"Apprise knows the {service.name}; --notify-test sends a message there"
        elif service.send("A test from stress-monitor", "Episodes will be announced here."):
            yield "ok", f"the {service.name} has taken a test"
        else:
            yield "FAIL", f"the {service.name} did not take a test; check the address, and that its server is up"


def _check_bluetooth(settings: Settings) -> Verdicts:
    if in_range := loop.run(survey(SCAN_S)):
        straps = (f"{each}, with {each.offers_in_words}" if each.offers else str(each) for each in in_range)
        yield "ok", f"in range: {'; '.join(straps)}"
    else:
        yield "note", f"it works, but no strap is in range; {NOT_IN_RANGE}"
