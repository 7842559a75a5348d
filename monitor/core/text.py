"""Users' text: what may be a name, and how anything else is made safe to show."""

import re
import shlex
import subprocess
import sys
import unicodedata
from collections.abc import Sequence
from datetime import time

from monitor.core.errors import InputError

LONGEST_MARKER = 200
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,31}")
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"(?i)(@|at )?\s*(\d\d?)(?::(\d\d))?(?::(\d\d))?\s*([ap]m)?")
_DIRECTION_OVERRIDES = frozenset(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))


def checked_wearer(name: str) -> str:
    """Return the name if it can be a file name, a topic level and part of Home Assistant's ids, or raise InputError."""
    if not _NAME.fullmatch(name) or _RESERVED_ON_WINDOWS.fullmatch(name):
        raise InputError(
            f"{quoted(name)} cannot be a wearer's name: use up to 32 of A-Z, a-z, 0-9, - and _, "
            "start with a letter or digit, and avoid device names such as con"
        )
    return name


def printable(text: str) -> str:
    """Return the text as one line that cannot drive a terminal: control characters are spelled out."""
    return "".join(ascii(char)[1:-1] if _is_control(char) else char for char in text)


def _is_control(char: str) -> bool:
    return unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") or char in _DIRECTION_OVERRIDES


def quoted(text: str, longest: int = 40) -> str:
    """Return the text in quotes and safe to print, cut with an ellipsis after `longest` characters."""
    return f"'{printable(text[:longest])}{'…' if len(text) > longest else ''}'"


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before a text that a spreadsheet would compute, or whose own apostrophe it would swallow."""
    first = unicodedata.normalize("NFKC", text.lstrip()[:1])
    return f"'{text}" if first in ("=", "+", "-", "@", "'") or text.startswith(("\t", "\r")) else text


def from_spreadsheet(text: str) -> str:
    """Undo `spreadsheet_text`."""
    return text[1:] if text.startswith("'") and spreadsheet_text(text[1:]) == text else text


def shell_command(words: Sequence[str]) -> str:
    """Return a command as it has to be typed on this system."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def clock_face(seconds: float) -> str:
    """Format a duration as 4:05 or 1:04:05."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"


def seconds_in(text: str) -> float | None:
    """The seconds in a duration written as seconds, M:SS or H:MM:SS; None if it is none of these."""
    if not re.fullmatch(r"(\d+:){0,2}\d+(\.\d+)?", text):
        return None
    return sum(float(part) * 60.0**place for place, part in enumerate(reversed(text.split(":"))))


def time_of_day(text: str) -> time | None:
    """The time in a text such as @13:30 or 1:30pm; None if it is none."""
    if found := _TIME_OF_DAY.fullmatch(text.strip()):
        hour, minute, second = (int(each or 0) for each in found.group(2, 3, 4))
        if (1 <= hour <= 12 if found[5] else found[1] and hour < 24) and max(minute, second) < 60:
            return time(hour % 12 + 12 * (found[5].lower() == "pm") if found[5] else hour, minute, second)
    return None


def in_words(seconds: float) -> str:
    """Format a duration as "45 s", "12 min" or "2 h 5 min"."""
    minutes = round(seconds / 60)
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 100 else f"{minutes // 60:,} h {minutes % 60} min".removesuffix(" 0 min")


def counted(count: int, noun: str) -> str:
    """Return the count with its noun, as "1 beat" or "1,200 beats"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def hours_and_minutes(seconds: float) -> str:
    """Format a time from the account as 0:03. Every view counts only its whole minutes, as the `today` topic does."""
    return "{}:{:02}".format(*divmod(int(seconds // 60), 60))


def counted_time(seconds: float) -> str:
    """Format a time from the account as `in_words` does, but with only its whole minutes."""
    return f"{seconds // 1:.0f} s" if seconds < 120 else in_words(seconds // 60 * 60)
