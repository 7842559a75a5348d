"""What macOS and Windows need, as far as it can be tried without them."""

import asyncio
import queue
import sys
import threading

from monitor.outputs.terminal.dashboard.keyboard import poll_console
from monitor.session import loop
from monitor.sources.strap import radio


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
