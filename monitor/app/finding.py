"""Finding the running monitor that `view`, `watch` and `mark` are meant for."""

from monitor.app.other_users import advice_on_others, locked_out_of
from monitor.core.errors import RunError
from monitor.core.settings import Settings
from monitor.storage.config import data_dir
from monitor.storage.page_key import KeyFile
from monitor.storage.running import running_monitors
from monitor.web.client import Client


class NoMonitorError(RunError):
    """No monitor with a page is running on this data folder."""


async def find_monitors(settings: Settings, command: str) -> list[tuple[Client, list[str]]]:
    """Return each monitor of the data folder with its wearers, the likeliest first. There is at least one."""
    folder = data_dir(settings)
    try:
        monitors = running_monitors(folder)
        clients = [Client(each, each.key or KeyFile(folder).key()) for each in monitors if each.url]
    except PermissionError:
        raise RunError(locked_out_of(folder)) from None
    live = [each for each in monitors if each.command == "run"]
    if live and not any(each.url for each in live):
        raise NoMonitorError(f"a monitor is running, but `{command}` cannot reach it, since {live[0].why_no_page}")
    if not clients:
        advice = advice_on_others(folder) or "start one with `stress-monitor run`"
        raise NoMonitorError(f"no monitor is running with the data folder {folder}; {advice}")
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
