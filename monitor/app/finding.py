"""Finding the running monitor that `view`, `watch` and `mark` are meant for."""

import contextlib
import os
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from monitor.core.errors import RunError
from monitor.core.settings import Settings
from monitor.storage.config import data_dir
from monitor.storage.page_key import KeyFile
from monitor.storage.running import running_monitors
from monitor.web.client import Client


class NoMonitorError(RunError):
    """No monitor with a page is running on this data folder."""


class _Process(NamedTuple):
    """A monitor among this machine's processes."""

    user_id: int
    data_dir: str | None


async def find_monitors(settings: Settings, command: str) -> list[tuple[Client, list[str]]]:
    """Return each monitor of the data folder with its wearers, the likeliest first. There is at least one."""
    folder = data_dir(settings)
    try:
        monitors = running_monitors(folder)
        clients = [Client(each, each.key or KeyFile(folder).key()) for each in monitors if each.url]
    except PermissionError:
        raise RunError(_of_another_user(_owner_of(folder), str(folder), command, f"{folder} belongs to")) from None
    live = [each for each in monitors if each.command == "run"]
    if live and not any(each.url for each in live):
        raise NoMonitorError(f"a monitor is running, but `{command}` cannot reach it, since {live[0].why_no_page}")
    if not clients:
        raise NoMonitorError(f"no monitor is running with the data folder {folder}; {advice_on_others(command)}")
    # Beside a live monitor, a demo is meant only if its wearer is named.
    clients = [each for each in clients if settings.wearer or not live or each.monitor.command == "run"]
    found, problem = [], None
    for client in clients:
        try:
            found.append((client, await client.wearers()))
        except RunError as error:
            problem = error
    if problem and not found:
        raise problem
    return sorted(found, key=lambda each: (settings.wearer not in each[1], each[0].monitor.command != "run"))


def advice_on_others(command: str) -> str:
    """Say how to reach a monitor that runs under another user or with another folder, or else how to start one."""
    for each in _monitor_processes():
        if sys.platform != "win32" and each.user_id != os.getuid():
            return _of_another_user(each.user_id, each.data_dir, command, "one is running under")
    if folder := next((each.data_dir for each in _monitor_processes() if each.data_dir), None):
        return f"one is running with another, so try: stress-monitor {command} --data-dir {shlex.quote(folder)}"
    return "start one with `stress-monitor run`"


def _of_another_user(user_id: int, folder: str | None, command: str, opening: str) -> str:
    name = f"#{user_id}"
    if sys.platform != "win32":
        import pwd

        with contextlib.suppress(KeyError):
            name = pwd.getpwuid(user_id).pw_name
    words = ["sudo", "-u", name, sys.argv[0], command, *(["--data-dir", folder] if folder else [])]
    return f"{opening} another user, {name}; to reach their monitor, run: {shlex.join(words)}"


def _owner_of(folder: Path) -> int:
    for each in (folder / "running", folder, *folder.absolute().parents):
        with contextlib.suppress(OSError):
            return each.stat().st_uid
    return 0


def _monitor_processes() -> Iterator[_Process]:
    """Linux shows every user's command lines. Other systems give none."""
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        with contextlib.suppress(OSError):
            words = os.fsdecode(path.read_bytes()).replace("--data-dir=", "--data-dir\0").split("\0")
            names = [Path(each).name for each in words[:4]]
            if (
                "python" in names[0].lower()
                and any(each in ("stress-monitor", "monitor") for each in names[1:3])
                and "run" in names[2:]
            ):
                folder = words[words.index("--data-dir") + 1] if "--data-dir" in words else None
                yield _Process(path.parent.stat().st_uid, folder)
