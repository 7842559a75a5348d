"""Run by Home Assistant's own Python: loads a blueprint, sets states one by one, and prints the calls.

Its arguments are the blueprint's file, its inputs as JSON, and the steps as JSON: entity, state and any attributes.
"""

import asyncio
import json
import shutil
import sys
import tempfile
from pathlib import Path

from homeassistant import core  # isort: skip, since it must come first
from homeassistant import bootstrap, config_entries, loader
from homeassistant.setup import async_setup_component

SERVICES = ("scene.create", "scene.turn_on", "light.turn_on", "notify.phone", "switch.turn_on", "switch.turn_off")


async def main(blueprint, inputs, steps, folder):
    (folder / "blueprints/automation").mkdir(parents=True)
    shutil.copy(blueprint, folder / "blueprints/automation/ours.yaml")
    hass, calls = core.HomeAssistant(str(folder)), []
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.config.components.add("http")  # So that no server starts.
    for name in SERVICES:
        hass.services.async_register(*name.split("."), lambda call, name=name: calls.append([name, dict(call.data)]))
    config = {"automation": [{"use_blueprint": {"path": "ours.yaml", "input": inputs}}]}
    assert await async_setup_component(hass, "automation", config)
    await hass.async_start()
    for entity, state, *attributes in steps:
        calls.append([state, None])
        hass.states.async_set(entity, state, *attributes)
        await asyncio.sleep(1)
    print(json.dumps(calls))
    await hass.async_stop(force=True)


with tempfile.TemporaryDirectory() as scratch:
    asyncio.run(main(sys.argv[1], *map(json.loads, sys.argv[2:]), Path(scratch)))
