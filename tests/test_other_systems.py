"""What macOS and Windows need, as far as it can be tried without them."""

import asyncio
import contextlib
import queue
import re
import sys
import threading

import pytest
from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakBluetoothNotAvailableReason,
    BleakError,
    BleakGATTProtocolError,
)

from monitor.outputs.terminal.dashboard.keyboard import poll_console
from monitor.session import loop
from monitor.sources.strap import radio
from monitor.sources.strap.advice import advise
from monitor.sources.strap.pairing import allowing_for_pairing
from monitor.storage.locks import Locks


def test_a_scan_on_macos_waits_for_the_permission_dialog_and_says_so(monkeypatch, caplog):
    async def wait_for_the_user():
        async with radio._scan_deadline(0):
            await asyncio.sleep(0.2)

    monkeypatch.setattr(radio, "ANSWER_WITHIN_S", 0.01)
    monkeypatch.setattr(radio, "HINT_AFTER_S", 0.01)
    monkeypatch.setattr(sys, "platform", "darwin")
    asyncio.run(wait_for_the_user())
    assert "if macOS asks" in caplog.text


def test_on_windows_the_letter_a_grave_is_a_key_and_an_arrow_is_none(monkeypatch):
    monkeypatch.setattr("monitor.outputs.terminal.dashboard.keyboard.POLL_S", 0.3)
    console, keys = queue.Queue(), []

    async def type_slowly():
        polling = asyncio.create_task(poll_console(console.qsize, console.get, keys.append))
        for count, typed in enumerate(("à", "à", "x", "àH\x00;y"), 1):
            for each in typed:
                console.put(each)
            async with asyncio.timeout(30):
                while len(keys) < count:  # noqa: ASYNC110
                    await asyncio.sleep(0.01)
        await loop.cancel(polling)

    loop.run(type_slowly())
    assert keys == ["à", "à", "x", "y"]


def test_closing_a_windows_console_waits_for_the_shutdown():
    async def close_the_console():
        stopping = asyncio.Event()
        arguments = asyncio.get_running_loop(), stopping.set
        assert loop.on_console_event(*arguments, 0) is False  # Ctrl-C is left to Python.
        handler = threading.Thread(target=loop.on_console_event, args=(*arguments, 2), daemon=True)
        handler.start()
        await asyncio.wait_for(stopping.wait(), 30)
        return handler.is_alive()

    assert loop.run(close_the_console())


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_no_advice_elsewhere_names_a_tool_of_linux(platform, monkeypatch):
    monkeypatch.setattr(sys, "platform", platform)
    errors = [BleakBluetoothNotAvailableError("unavailable", each) for each in BleakBluetoothNotAvailableReason]
    errors += [
        FileNotFoundError(),
        PermissionError(),
        BleakError("InProgress"),
        BleakError("NotReady"),
        BleakGATTProtocolError(5),
    ]
    said = " ".join(map(advise, errors))
    assert re.findall("rfkill|bluetoothctl|systemctl|dbus|group", said) == []
    assert ("when the system asks" in said) == (platform == "darwin")


@pytest.mark.parametrize(("code", "pairings"), [(0x05, 1), (0x0F, 1), (0x03, 0)])
def test_on_windows_a_strap_that_refuses_is_paired_and_asked_again(monkeypatch, code, pairings):
    class Client:
        """As bleak's WinRT client: it raises the strap's refusal at once, and pairs only when told to."""

        pairings = 0

        async def pair(self):
            self.pairings += 1

        async def write(self):
            if not self.pairings:
                raise BleakGATTProtocolError(code)
            return "written"

    async def ask():
        with monkeypatch.context() as patch, contextlib.suppress(BleakGATTProtocolError):
            patch.setattr(sys, "platform", "win32")
            told.append(await allowing_for_pairing(client.write, client, None, told.append))

    client, told = Client(), []
    loop.run(ask())
    assert (client.pairings, told) == (pairings, ["is now paired with this machine", "written"] * pairings)


def test_names_that_the_file_system_cannot_tell_apart_take_one_lock(tmp_path):
    with contextlib.closing(Locks(tmp_path)) as locks:
        (tmp_path / ".LOCKS").touch()  # As it seems to be there on Windows and macOS.
        assert [locks.take(each) for each in ("anna", "Anna", "anna", "bob")] == [True, False, True, True]
        locks.release("anna")
        assert locks.take("Anna")
