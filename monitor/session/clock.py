"""This machine's clocks. They are only evidence of when a beat was: timeline.py weighs it."""

import contextlib
import os
import sys
import time
from datetime import UTC, date, datetime, tzinfo
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple, Self

import msgspec

from monitor.core.errors import InputError

LEAST_JUMP_S = 3.0  # A smaller step is no more than the beats' own uncertainty.
# A wall clock is usually wrong from the start, and is put right soon. One that has run for this long was right.
TRUSTED_AFTER_S = 86_400.0
MOST_LATE_S = 30 * 86_400.0  # A gateway that states an older time has not set its clock.
MOST_AHEAD_S = 300.0  # Another device's clock may run this much ahead of ours.
FIRST_YEAR = 1971


def steady_s() -> float:
    """Read a clock that never jumps, and that runs on while the machine sleeps."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()


def now() -> datetime:
    """Return the local time, to the millisecond that recordings keep."""
    timestamp_ms = int(1000 * time.time())
    return datetime.fromtimestamp(timestamp_ms / 1000, _zone_at(timestamp_ms // 1000))


def today() -> date:
    """Return the local date."""
    return now().date()


def checked_past(moment: datetime) -> datetime:
    """Return a time that a user gave, in the local zone unless it has one, or raise InputError if it is not past."""
    if moment.year < FIRST_YEAR:
        raise InputError(f"the time {moment.isoformat(' ', 'minutes')} is too long ago to be right")
    if moment.year > now().year + 1 or moment.timestamp() > time.time() + MOST_AHEAD_S:
        raise InputError(
            f"the time {moment.isoformat(' ', 'minutes')} is in the future; it is now {now():%Y-%m-%d %H:%M}"
        )
    return to_millisecond(
        moment if moment.utcoffset() else moment.astimezone()
    )  # UTC says nothing of the wearer's zone.


def to_millisecond(moment: datetime) -> datetime:
    """Drop the part of a time that recordings do not keep."""
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)


def iso(moment: datetime) -> str:
    """Format a time as ISO 8601, to the millisecond."""
    return moment.isoformat(timespec="milliseconds")


@lru_cache(maxsize=1)  # Asking the system for the zone costs more than the engine spends on a beat.
def _zone_at(second: int) -> tzinfo | None:
    with contextlib.suppress(OSError):
        found = Path(os.environ.get("TZ", "/etc/localtime").removeprefix(":")).stat()
        _load_zone((found.st_ino, found.st_mtime_ns))
    return datetime.fromtimestamp(second, UTC).astimezone().tzinfo


@lru_cache(maxsize=1)
def _load_zone(_file_state: tuple[int, int]) -> None:
    """The C library reads the zone's file once, and again only after `TZ` has changed."""
    if sys.platform != "win32":
        chosen = os.environ.get("TZ")
        os.putenv("TZ", "UTC0")
        time.tzset()
        os.unsetenv("TZ") if chosen is None else os.putenv("TZ", chosen)
        time.tzset()


class Jump(NamedTuple):
    """A step of the wall clock."""

    seconds: float
    was_trusted: bool  # If so, the times that the clock gave before the step stay as they are.


class JumpDetector:
    """Notices when the wall clock moves against the steady one."""

    def __init__(self) -> None:
        self._ahead_s, self._on_trial_since_s = _wall_ahead_s(), steady_s()

    def jump(self) -> Jump | None:
        """Return the jump since the last call, if there was one."""
        ahead_s = _wall_ahead_s()
        if abs(ahead_s - self._ahead_s) >= LEAST_JUMP_S:
            ahead_s = _wall_ahead_s()  # The process may have been stopped between reading the two clocks.
        seconds, self._ahead_s = ahead_s - self._ahead_s, ahead_s
        if abs(seconds) < LEAST_JUMP_S:
            return None
        if was_trusted := steady_s() - self._on_trial_since_s > TRUSTED_AFTER_S:
            self._on_trial_since_s = steady_s()
        return Jump(round(seconds, 3), was_trusted)


def _wall_ahead_s() -> float:
    return time.time() - steady_s()


class Instant(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A moment by both clocks, so that a later process can tell how long ago it was."""

    timestamp_s: float
    steady_s: float
    boot: str  # The steady clock starts again with each.

    @classmethod
    def at(cls, moment_s: float) -> Self:
        """Return the moment at which the steady clock showed this."""
        return cls(round(moment_s + _wall_ahead_s(), 3), round(moment_s, 3), _boot())

    def seconds_ago(self) -> float:
        """Return the time since then. It is negative if the machine has restarted with its wall clock behind."""
        passed_s = steady_s() - self.steady_s
        return passed_s if self.boot and self.boot == _boot() and passed_s >= 0 else time.time() - self.timestamp_s


@cache
def _boot() -> str:
    with contextlib.suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return ""
