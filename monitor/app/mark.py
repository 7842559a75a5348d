"""`mark`."""

import logging
from datetime import datetime, timedelta

from monitor.app.finding import find_monitors
from monitor.core.errors import InputError, RunError
from monitor.core.settings import Settings
from monitor.core.text import LONGEST_MARKER, quoted, time_of_day
from monitor.session import loop
from monitor.session.clock import MOST_AHEAD_S, checked_past, now
from monitor.session.commands import Command

MOST_NAMED = 10
log = logging.getLogger(__name__)


def add_marker(text: str, at: str | None, settings: Settings) -> None:
    """Have the running monitor add a marker."""
    if len(text) > LONGEST_MARKER:
        raise InputError(f"a marker has at most {LONGEST_MARKER} characters, and this has {len(text)}")
    command = Command("marker", text.encode(errors="replace").decode(), None if at is None else _time_meant_by(at))
    loop.run(_send(command, settings))


def _time_meant_by(text: str) -> datetime:
    """A time of day stands for the last time that the clock showed it."""
    if (clock := time_of_day(f"@{text.strip().removeprefix('@')}")) is not None:
        moment = datetime.combine(now().date(), clock)
        return checked_past(moment - timedelta(days=moment.timestamp() > now().timestamp() + MOST_AHEAD_S))
    try:
        moment = datetime.fromisoformat(text.strip() if ":" in text else "")
    except ValueError:
        examples = "a time of day such as 13:30, or a date and time such as 2026-03-14T13:30"
        raise InputError(f"--at must be {examples}, not {quoted(text)}") from None
    return checked_past(moment)


async def _send(command: Command, settings: Settings) -> None:
    found = await find_monitors(settings, "mark")
    everyone = [name for _, names in found for name in names]
    listed = ", ".join(everyone[:MOST_NAMED]) + ", …" * (len(everyone) > MOST_NAMED)
    if not everyone:
        raise RunError("the monitor has no wearer just now, so nothing was marked")
    if settings.wearer is None and len(set(everyone)) > 1:
        raise InputError(f"the monitor has several wearers ({listed}); choose with --wearer")
    if (wearer := settings.wearer or everyone[0]) not in everyone:
        raise RunError(f"{wearer} is not being monitored just now, so nothing was marked; the wearers are {listed}")
    client = next(client for client, names in found if wearer in names)
    if not (reply := await client.obey(wearer, command)).ok:
        raise RunError(f"{wearer}: {reply.message}")
    kept = "" if client.monitor.command == "run" else f", in a {client.monitor.command}, which keeps nothing"
    log.info("%s: %s%s", wearer, reply.message, kept)
