"""What a key or the `command` topic can ask of a wearer's monitor."""

from collections.abc import Callable
from typing import Annotated, Literal, TypeAlias

import msgspec

from monitor.core.errors import InputError
from monitor.core.reading import Status
from monitor.core.text import LONGEST_MARKER, printable
from monitor.session.events import Event, Hold, Marker, NewBaseline, now
from monitor.session.wearer import Wearer

LARGEST_PAYLOAD_BYTES = 4096


class Command(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    command: Literal["set_baseline", "pause", "resume", "marker"]
    text: Annotated[str, msgspec.Meta(max_length=LONGEST_MARKER)] = ""


Obey: TypeAlias = Callable[[str, Command], None]  # Takes the wearer's name.


def parse_command(payload: bytes) -> Command:
    """Parse a bare word such as `pause`, or JSON such as `{"command": "marker", "text": "coffee"}`."""
    if len(payload) > LARGEST_PAYLOAD_BYTES:
        raise InputError(f"it is over {LARGEST_PAYLOAD_BYTES} bytes")
    try:
        if payload.lstrip().startswith(b"{"):
            return msgspec.json.decode(payload, type=Command)
        return msgspec.convert({"command": payload.decode().strip().lower()}, Command)
    except (ValueError, msgspec.MsgspecError, RecursionError) as error:
        raise InputError(f"{error}; the commands are set_baseline, pause, resume and marker") from None


def event_for(wearer: Wearer, command: Command) -> Event:
    """Return the event that carries out a command, or raise InputError if the wearer's state forbids it."""
    if command.command == "marker":
        return Marker(printable(command.text.strip()) or "marker", at=now())
    if wearer.held == Status.CALIBRATING:
        raise InputError(f"{command.command} has to wait until the calibration ends")
    if command.command != "set_baseline":
        return Hold(Status.PAUSED if command.command == "pause" else Status.OK, at=now())
    baseline = None if wearer.outage else wearer.monitor.baseline_from_window()
    if baseline is None:
        raise InputError(f"a baseline needs a scored signal, and the status is {wearer.latest.status}")
    return NewBaseline(baseline, at=now())
