"""What is learned about a wearer's days. The profile keeps it, so that tomorrow starts where today ended.

A rise is a change in heart rate, in units of about 2.6 %.
Effort is the square root of movement, smoothed.
"""

from typing import Annotated, Any, cast

from msgspec import Meta, Struct

from monitor.engine.state import State

SEATED_SPREAD = 1.9  # How far the heart rate strays among people who sit. A new wearer starts from there.
LATELY_MINUTES = 10.0  # The span of the recent means, and the weight in minutes of a starting value.
FIRST_MINUTES = 20.0  # What is learned of a wearer is relied on only after this many minutes.
MEMORY_MINUTES = 240.0

_Amount = Annotated[float, Meta(ge=0, le=1e15)]
_Signed = Annotated[float, Meta(ge=-1e15, le=1e15)]


class HabitState(State):
    """The numbers of `Habits`, as the kernels hold them."""

    minutes: float  # The waking minutes that were learned from.
    spread: float  # How far a minute's heart rate strays from what was expected of it, as a root mean square.
    shift: float  # How far the usual waking minute's heart rate lies from a personal baseline's,
    shift_minutes: float  # and how many minutes say so.
    aroused_minutes: float  # For how long the heart rate has lain far above the baseline's.
    movement_minutes: float  # The minutes with a known movement, from which the next three were learned.
    usual_effort: float
    effort_variance: float
    effort_covariance: float  # With the rise.


class Habits(Struct, frozen=True, forbid_unknown_fields=True):
    """The stored form of `HabitState`, with the source in whose unit movement was measured."""

    minutes: _Amount = 0.0
    spread: Annotated[float, Meta(gt=0, le=1e15)] = SEATED_SPREAD
    shift: _Signed = 0.0
    shift_minutes: _Amount = 0.0
    aroused_minutes: _Amount = 0.0
    movement_minutes: _Amount = 0.0
    usual_effort: _Amount = 0.0
    effort_variance: _Amount = 0.0
    effort_covariance: _Signed = 0.0
    movement_source: str = ""


def load_habits(state: HabitState, habits: Habits) -> None:
    """Hand stored habits to the kernels."""
    for name in HabitState.__annotations__:
        setattr(state, name, getattr(habits, name))


def habits_of(state: HabitState, movement_source: str) -> Habits:
    """Return what the kernels have learned, to be stored."""
    values = dict(zip(HabitState.__annotations__, cast("Any", state).item(), strict=True))
    return Habits(**values, movement_source=movement_source)
