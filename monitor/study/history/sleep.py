"""The one decision of which minutes are sleep, and which are waking rest. Some are neither.

A night is a long stillness. A slow heart confirms it, but a bad night has none, so the hours at which the wearer
usually sleeps confirm it too. Without movement there is only the slow heart to go by.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from monitor.core.intervals import Floats
from monitor.session.spans import KINDS
from monitor.study.history.diary import MINUTES_A_DAY
from monitor.study.history.summary import Minutes

Flags: TypeAlias = NDArray[np.bool]
Places: TypeAlias = NDArray[np.intp]

LEVELS_FROM_DAYS, HOURS_FROM_DAYS = 3, 14  # Before and after.
SLOW, SLOWER_AT_ALL = 0.85, 0.95  # Of the waking heart rate.
MOVING_FROM = 1.5  # Times the least movement, which is the sensor's noise.
STILL = 0.25  # Of the way from the least movement to the waking one.
FASTEST_REST_BPM = 100.0
SMALL_HOURS = (0, 6)  # They stand in for a wearer's own hours until a night has shown those.
JUDGED_OVER_MINUTES = 45
LEAST_SHARE, LEAST_SHARE_FROM_BEATS_ALONE = 0.7, 0.85
SETTLING_MINUTES = 10  # After a walk, and after the strap goes on.
LONGEST_READING_MINUTES = 60
LONGEST_BREAK_MINUTES = 90  # In a night, and in a wearing of the strap.
SHORT_NIGHT_MINUTES, FULL_NIGHT_MINUTES, LONGEST_NIGHT_MINUTES = 180, 300, 720
NIGHTS_APART_MINUTES = 480
ROUND_THE_CLOCK_MINUTES = 1200


class Sleep(NamedTuple):
    """When a wearer slept, and when they were awake and at rest."""

    nights: list[Places]  # The sound minutes of each, the surest night first.
    is_waking_rest: Flags


class _Signs(NamedTuple):
    """What speaks for or against sleep in each minute."""

    minute: NDArray[np.int64]
    is_round_the_clock: Flags  # The strap stayed on for most of 24 hours.
    has_movement: Flags
    is_moving: Flags
    is_quiet: Flags  # Most minutes around it are still or, without movement, slow.
    is_slow: Flags  # It is quiet, and most minutes around it are slow.
    stands_out: Flags  # Its slowness can be believed at any hour.
    is_bedtime: Flags  # It lies in the wearer's hours of sleep, or else in the small hours.
    is_expected: Flags  # The same, but the small hours need a slower heart or a wearing of little else.


def sleep_in(minutes: Minutes) -> Sleep:
    """Find the nights and the waking rest in one wearer's minutes, which must be in order."""
    wearings = _split(np.arange(len(minutes)), minutes["minute"], LONGEST_BREAK_MINUTES)
    signs, is_sound = _signs_of(minutes, wearings), minutes["rmssd_ms"] > 0
    nights, in_night = list[Places](), np.zeros(len(minutes), bool)
    for places in _possible_nights(signs):
        reach = signs.minute[places[[0, -1]]] + [-NIGHTS_APART_MINUTES, NIGHTS_APART_MINUTES]
        if not in_night[slice(*np.searchsorted(signs.minute, reach))].any():
            in_night[places[0] : places[-1] + 1] = True
            # Without movement, lying awake at either end of a night looks like sleep.
            edge = 0 if _mostly(signs.has_movement[places]) else JUDGED_OVER_MINUTES // 2
            inner = places[edge : len(places) - edge]
            nights.append(inner[is_sound[inner]])
    is_awake = np.zeros(len(minutes), bool)
    for own in wearings:
        is_awake[own] = _is_awake(signs, own, in_night[own]) & ~_is_exercise(minutes[own])
    return Sleep([each for each in nights if len(each) >= SHORT_NIGHT_MINUTES / 3], is_awake & is_sound)


def _possible_nights(signs: _Signs) -> Iterator[Places]:
    """Yield the stretches that could be nights, the surest first."""
    runs = _split(np.flatnonzero(signs.is_quiet), signs.minute, SETTLING_MINUTES)
    is_sleepy, is_asleep = signs.is_slow | signs.is_expected, np.zeros(len(signs.minute), bool)
    for run in runs:  # A run counts whole, lest a night be only its calm end, unless it is a day in bed.
        is_asleep[run] = is_sleepy[run] if len(run) > LONGEST_NIGHT_MINUTES else is_sleepy[run].mean() >= 1 / 3
    sleeps = sorted(_split(np.flatnonzero(is_asleep), signs.minute, LONGEST_BREAK_MINUTES), key=len, reverse=True)
    full = [each for each in sleeps if len(each) >= FULL_NIGHT_MINUTES]
    is_clear = signs.is_slow & (signs.stands_out | signs.is_bedtime)
    yield from (each for each in full if _mostly(is_clear[each]))
    yield from (each for each in full if _mostly(signs.has_movement[each]))
    # A short one needs every sign, since it could be a film or a nap.
    is_sure = signs.is_slow & signs.has_movement & (signs.is_expected | signs.is_round_the_clock)
    yield from (each for each in sleeps if len(each) >= SHORT_NIGHT_MINUTES and _mostly(is_sure[each]))
    # From beats alone it could also be the calm end of a bad night, unless it fills most of the hours of sleep.
    for each in (each for each in sleeps if len(each) >= SHORT_NIGHT_MINUTES and _mostly(is_clear[each])):
        near = np.searchsorted(
            signs.minute, signs.minute[each[[0, -1]]] + [-NIGHTS_APART_MINUTES, NIGHTS_APART_MINUTES]
        )
        if 2 * signs.is_bedtime[each].sum() > max(signs.is_bedtime[slice(*near)].sum(), FULL_NIGHT_MINUTES):
            yield each
    # Whoever wears the strap round the clock has slept in it, if only at an unusual hour and with a fast heart.
    is_possible = signs.has_movement & signs.is_round_the_clock
    for run in sorted(runs, key=len, reverse=True):
        if FULL_NIGHT_MINUTES <= len(run) <= LONGEST_NIGHT_MINUTES and _mostly(is_possible[run]):
            yield run


def _is_awake(signs: _Signs, wearing: Places, in_night: Flags) -> Flags:
    """Return the minutes of one wearing that are in no night or nap, and that leave no doubt."""
    if len(wearing) <= LONGEST_READING_MINUTES:
        return np.ones(len(wearing), bool)
    is_moving, may_sleep = signs.is_moving[wearing], signs.is_slow[wearing] | in_night
    may_sleep |= signs.is_bedtime[wearing] & (signs.is_quiet[wearing] | ~signs.has_movement[wearing])
    if len(wearing) <= LONGEST_NIGHT_MINUTES and _mostly(may_sleep) and not in_night.any():
        return is_moving  # It may be a night whose ends cannot be found.
    is_near_sleep = maximum_filter1d(may_sleep, JUDGED_OVER_MINUTES)
    return np.asarray(~may_sleep & (is_moving | ~is_near_sleep))


def _is_exercise(wearing: Minutes) -> Flags:
    """Other apps record sport without movement, and then only the heart rate shows it."""
    is_fast = wearing["hr_bpm"] > FASTEST_REST_BPM
    is_sport = _mostly(is_fast[wearing["hr_bpm"] > 0])
    return np.asarray(np.isnan(wearing["movement"]) & (is_fast | is_sport))


def _signs_of(minutes: Minutes, wearings: list[Places]) -> _Signs:
    def lasting(flags: Flags, known: Flags) -> Flags:
        shares = np.concatenate([_shares_around(flags[own], known[own]) for own in wearings])
        return np.asarray(shares > np.where(has_movement, LEAST_SHARE, LEAST_SHARE_FROM_BEATS_ALONE))

    def in_wearing(flags: Flags) -> NDArray[np.int64]:
        return np.concatenate([np.full(len(own), flags[own].sum()) for own in wearings])

    is_active, has_movement = _has(minutes, "activity"), np.isfinite(minutes["movement"])
    is_moving, waking_bpm = _moving_and_waking_bpm(minutes)
    for own in (each for each in wearings if not has_movement[each].any()):
        waking_bpm[own] = np.fmax(waking_bpm[own], _bpm_at_the_ends(minutes["hr_bpm"][own]))
    of_waking = minutes["hr_bpm"] / waking_bpm
    is_judged = np.isfinite(of_waking) | is_active
    is_slow = lasting((of_waking <= SLOW) & ~is_moving, is_judged)
    is_quiet = np.where(has_movement, lasting(~is_moving, has_movement), is_slow) & ~is_active
    # From beats alone, a calm day among tense ones is slow too. A sleep has waking hours in the same wearing.
    stands_out = has_movement | (in_wearing(~is_slow) >= SHORT_NIGHT_MINUTES)
    is_bedtime, is_own = _bedtimes(minutes, is_slow & stands_out)
    is_slower, is_all_quiet = (
        lasting(of_waking <= SLOWER_AT_ALL, is_judged),
        in_wearing(~is_quiet) <= LONGEST_BREAK_MINUTES,
    )
    return _Signs(
        minute=minutes["minute"],
        is_round_the_clock=in_wearing(np.ones(len(minutes), bool)) >= ROUND_THE_CLOCK_MINUTES,
        has_movement=has_movement,
        is_moving=is_moving,
        is_quiet=is_quiet,
        is_slow=is_slow,
        stands_out=stands_out,
        is_bedtime=is_bedtime,
        is_expected=is_bedtime & (is_own | is_slower | is_all_quiet),
    )


def _moving_and_waking_bpm(minutes: Minutes) -> tuple[Flags, Floats]:
    """Hold each day's minutes against the wearer's own levels on the days around it."""
    hr_bpm, movement = (np.array(minutes[name], float) for name in ("hr_bpm", "movement"))
    is_active, waking_bpm = _has(minutes, "activity"), np.full(len(minutes), np.nan)
    # Neither a walk nor a long stress must make the calm beside it look like sleep.
    hr_bpm[maximum_filter1d(is_active, SETTLING_MINUTES) | _has(minutes, "high")] = np.nan
    movement[is_active], is_moving = np.nan, is_active.copy()
    for own, around in _days(minutes, LEVELS_FROM_DAYS):
        least = _quantile(movement[around], 0.1)
        waking = _quantile(movement[around][movement[around] > MOVING_FROM * least], 0.5)
        still_up_to = least + STILL * (waking - least)
        is_moving[own] |= movement[own] > still_up_to
        moving_bpm = _quantile(hr_bpm[around][movement[around] > still_up_to], 0.5)
        waking_bpm[own] = moving_bpm if moving_bpm > 0 else _quantile(hr_bpm[around], 0.7)  # A third may be asleep.
    return is_moving, waking_bpm


def _bpm_at_the_ends(hr_bpm: Floats) -> float:
    """Return the waking heart rate of a wearing that may be one night. Nobody puts a strap on or off in their sleep."""
    if not FULL_NIGHT_MINUTES <= len(hr_bpm) <= LONGEST_NIGHT_MINUTES:
        return np.nan
    lower_bpm = np.min(
        [_quantile(each, 0.5) for each in (hr_bpm[: 2 * SETTLING_MINUTES], hr_bpm[-2 * SETTLING_MINUTES :])]
    )
    return float(lower_bpm) if lower_bpm <= FASTEST_REST_BPM else np.nan


def _bedtimes(minutes: Minutes, is_slow: Flags) -> tuple[Flags, Flags]:
    """Return which minutes lie in the hours of sleep, and for which of them those are the wearer's own."""
    clock, in_clear_night = minutes["local"] % MINUTES_A_DAY, np.zeros(len(minutes), bool)
    for each in _split(np.flatnonzero(is_slow), minutes["minute"], LONGEST_BREAK_MINUTES):
        in_clear_night[each[0] : each[-1] + 1] = FULL_NIGHT_MINUTES <= len(each) <= LONGEST_NIGHT_MINUTES
    is_bedtime, is_own = (60 * SMALL_HOURS[0] <= clock) & (clock < 60 * SMALL_HOURS[1]), np.zeros(len(minutes), bool)
    for own, around in _days(minutes, HOURS_FROM_DAYS):
        if (nights := np.bincount(clock[around][in_clear_night[around]], minlength=MINUTES_A_DAY)).any():
            is_bedtime[own], is_own[own] = nights[clock[own]] >= nights.max() / 2, True
    return is_bedtime, is_own


def _days(minutes: Minutes, reach_days: int) -> Iterator[tuple[slice, slice]]:
    """Yield the places of each day's minutes, and of those from so many days before it to as many after."""
    days = minutes["minute"] // MINUTES_A_DAY
    for day in np.unique(days).tolist():
        before, first, end, after = np.searchsorted(days, [day - reach_days, day, day + 1, day + reach_days + 1])
        yield slice(first, end), slice(before, after)


def _shares_around(flags: Flags, known: Flags) -> Floats:
    """Return the share of the known minutes around each minute that have the flag."""
    flagged, judged = uniform_filter1d(np.array([flags & known, known], float), JUDGED_OVER_MINUTES, mode="constant")
    return np.asarray(flagged / np.maximum(judged, SETTLING_MINUTES / JUDGED_OVER_MINUTES))


def _split(places: Places, minute: NDArray[np.int64], longest_break_minutes: int) -> list[Places]:
    breaks = np.flatnonzero(np.diff(minute[places]) > longest_break_minutes)
    return np.split(places, breaks + 1) if len(places) else []


def _has(minutes: Minutes, kind: str) -> Flags:
    return np.asarray(minutes["seconds"][:, KINDS.index(kind)] > 0)


def _mostly(flags: Flags) -> bool:
    return bool(2 * flags.sum() > len(flags))


def _quantile(values: Floats, share: float) -> float:
    known = values[~np.isnan(values)]
    return float(np.quantile(known, share)) if len(known) >= SETTLING_MINUTES else np.nan
