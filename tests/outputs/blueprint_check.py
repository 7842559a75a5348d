"""Run by Home Assistant's own Python: loads the blueprint, runs it through an alert, and prints the calls."""

import asyncio
import json
import shutil
import sys
import tempfile
from pathlib import Path

from homeassistant import core  # isort: skip, since it must come first
from homeassistant import bootstrap, config_entries, loader
from homeassistant.setup import async_setup_component


async def main(blueprint, folder):
    (folder / "blueprints/automation").mkdir(parents=True)
    shutil.copy(blueprint, folder / "blueprints/automation/alert.yaml")
    hass, calls = core.HomeAssistant(str(folder)), []
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.config.components.add("http")  # So that no server starts.
    for name in ("scene.create", "scene.turn_on", "light.turn_on", "notify.phone"):
        hass.services.async_register(*name.split("."), lambda call, name=name: calls.append([name, dict(call.data)]))
    inputs = {"alert": "binary_sensor.alice_alert", "light": "light.desk", "notify": "notify.phone"}
    config = {"automation": [{"use_blueprint": {"path": "alert.yaml", "input": inputs}}]}
    assert await async_setup_component(hass, "automation", config)
    await hass.async_start()
    for state in ("off", "on", "unavailable", "on", "off"):
        calls.append([state, None])
        hass.states.async_set(inputs["alert"], state)
        await asyncio.sleep(1)
    print(json.dumps(calls))
    await hass.async_stop(force=True)


with tempfile.TemporaryDirectory() as scratch:
    asyncio.run(main(sys.argv[1], Path(scratch)))
