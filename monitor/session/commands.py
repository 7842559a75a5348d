"""What a key, the page or the `command` topic can ask of a wearer's monitor."""

from collections.abc import Callable
from datetime import datetime
from typing import Annotated, Literal, NamedTuple, TypeAlias, get_args

import msgspec

from monitor.core.errors import InputError
from monitor.core.text import LONGEST_MARKER

LARGEST_PAYLOAD_BYTES = 4096

Word: TypeAlias = Literal["set_baseline", "restore_baseline", "pause", "resume", "walking", "still", "marker"]


class Command(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A command, with its text if it is a marker, and its time if that is not now."""

    command: Word
    text: Annotated[str, msgspec.Meta(max_length=LONGEST_MARKER)] = ""
    time: datetime | None = None


class Outcome(NamedTuple):
    """Whether a command was carried out, and what to tell its sender."""

    ok: bool
    message: str


Obey: TypeAlias = Callable[[str, Command], Outcome]  # Takes the wearer's name.


def parse_command(payload: bytes) -> Command:
    """Parse a bare word such as `pause`, or JSON such as `{"command": "marker", "text": "coffee"}`."""
    if len(payload) > LARGEST_PAYLOAD_BYTES:
        raise InputError(f"it is over {LARGEST_PAYLOAD_BYTES} bytes")
    try:
        if payload.lstrip().startswith(b"{"):
            return msgspec.json.decode(payload, type=Command)
        return msgspec.convert({"command": payload.decode().strip().lower()}, Command)
    except (ValueError, msgspec.MsgspecError, RecursionError) as error:
        raise InputError(f"{error}; the commands are {', '.join(get_args(Word))}") from None
