"""Each test here is a coroutine, and gets a freshly booted machine for each suite in BLUEZ_SUITES."""

import asyncio
import os
import tempfile
from pathlib import Path

import pytest

from tests.bluetooth.rig.machine import Machine
from tests.support import REPOSITORY, need

SUITES = {"bookworm": "5.66", "trixie": "5.82"}


@pytest.fixture(params=SUITES, ids=SUITES.values())
def machine(request, monkeypatch):
    if request.param not in os.environ.get("BLUEZ_SUITES", "").split():
        pytest.skip("real BlueZ runs in qemu, which `make bluetooth` sets up")
    image = REPOSITORY / ".venv/bluez" / request.param
    need((image / "initrd").exists(), f"there is no image of {request.param}; `make bluetooth` builds it")
    with tempfile.TemporaryDirectory() as folder:  # A short path, since it holds sockets.
        made = Machine(image, Path(folder))
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", made.bus_address)
        yield made


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    async def on_a_running_machine():
        given = {name: pyfuncitem.funcargs[name] for name in pyfuncitem._fixtureinfo.argnames}
        async with given["machine"].running():
            await pyfuncitem.obj(**given)

    asyncio.run(on_a_running_machine())
    return True
