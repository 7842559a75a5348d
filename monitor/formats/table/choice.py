"""Which column holds the beats: by its name where that tells, and else by its values."""

import re
from typing import Literal

from monitor.core.errors import InputError
from monitor.formats.checks.names import Name, find_column
from monitor.formats.request import HEART_RATE_BPM, Request, no_intervals
from monitor.formats.table.column import Column, slots_after
from monitor.formats.table.sheet import Sheet
from monitor.formats.table.signal_choice import ecg_by_content, refuse_waves

Meaning = Literal["intervals", "beat times", "an ECG"]


def choose_main(columns: list[Column], sheet: Sheet, request: Request, *, in_events: bool) -> Column:
    """Return the column of beats, chosen by `--column`, by name or by values; raise InputError if none is clear."""
    if request.column:
        named = columns[find_column([each.name.text for each in columns], request.column)]
        needs_a_look = not (in_events or request.sample_rate_hz or named.name.interval_rank > 1)
        return (ecg_by_content([named], sheet, request) if needs_a_look else None) or named
    if not in_events and any(map(_is_summary_column, columns)):
        raise no_intervals(app_of(sheet), "its rows are summaries, unless --column says otherwise")
    ecg = next((each for each in columns if _is_ecg(each)), None)
    if by_name := (ecg if request.sample_rate_hz else None) or _named(columns) or ecg:
        return by_name
    if not in_events and (by_content := ecg_by_content(columns, sheet, request)):
        return by_content
    try:
        return _unnamed(columns, sheet, request, in_events=in_events)
    except InputError:
        refuse_waves(columns, sheet)  # If the table holds a pulse wave, that is the more helpful error.
        raise


def _unnamed(columns: list[Column], sheet: Sheet, request: Request, *, in_events: bool) -> Column:
    beside_others = any(each.name.is_something_else for each in columns) and not in_events
    if by_values := _by_values(columns, request, beside_others=beside_others):
        return by_values
    if beside_others:
        raise no_intervals(app_of(sheet))
    raise InputError("no column looks like RR intervals; name one with --column, or give an ECG's --sample-rate")


def meaning_of(column: Column, request: Request) -> Meaning:
    """Tell whether the column holds intervals, beat times or an ECG."""
    if (request.sample_rate_hz and not column.rises_unevenly) or (_is_ecg(column) and not request.unit):
        return "an ECG"
    few_and_named = column.name.interval_rank > 1 and len(column.values) < 10
    rising_heart_rates = column.is_whole and column.step <= 3 and column.values.all()
    is_clock = column.rises and not (column.could_be_intervals or few_and_named or rising_heart_rates)
    return "beat times" if column.is_stamps or is_clock or (column.rises and column.name.is_beat_time) else "intervals"


def app_of(sheet: Sheet) -> str:
    """Guess which app exported the sheet, as a key of `EXPORT_HINTS`; "" if nothing tells."""
    text = " ".join([*sheet.titles, sheet.lines[sheet.start]]).lower()
    signs = {
        "phone timestamp": "Polar Sensor Logger",
        "sample rate,time": "Polar Flow",
        "lnrmssd": "Elite HRV",
        "since_start": "HRV Logger",
    }
    by_empatica = not sheet.titles and bool(re.fullmatch(r"1\d{9}\.0+\s*", text))
    return next((app for sign, app in signs.items() if sign in text), "Empatica" if by_empatica else "")


def _is_ecg(column: Column) -> bool:
    """Whether the column is named as an ECG.

    V1 does not count if it could be intervals: R calls any first column so.
    """
    is_signal = column.is_numeric and not column.rises_unevenly  # What rises is where its peaks are.
    return column.name.is_ecg and is_signal and not (column.name.text == "V1" and column.could_be_intervals)


def _is_summary_column(column: Column) -> bool:
    """Whether the column shows that the rows are summaries: it has a date for each row, or names statistics."""
    if column.is_dates:
        return len(column.cells) > 1 and len(set(column.cells)) > 0.8 * len(column.cells)
    statistics = {cell for cell in column.cells[:50] if cell[0].isalpha() and Name(cell).is_summary}
    return len(statistics) > max(len(column.cells[:50]) / 4, 1)


def _named(columns: list[Column]) -> Column | None:
    usable = [each for each in columns if each.name.interval_rank > 1 and each.holds_numbers]
    # A vague name, such as duration, needs values that fit too, and no summaries beside it.
    if not usable and not any(each.name.is_summary for each in columns):
        usable = [each for each in columns if each.name.interval_rank == 1 and each.could_be_intervals]
    if not usable:
        return None
    best = max(usable, key=lambda each: each.name.interval_rank)
    peers = [each for each in usable if each is not best and each.name.interval_rank == best.name.interval_rank]
    slots = slots_after(best, columns)
    rivals = [each for each in peers if each not in slots and not each.same_as(best)]
    if rivals := [each for each in rivals if not slots or each.name.words == best.name.words]:
        raise _ambiguous([best, *rivals])
    return best


def _by_values(columns: list[Column], request: Request, *, beside_others: bool) -> Column | None:
    """Choose the column by its values alone.

    `beside_others` says that some column is named as a heart rate, a summary or another quantity.
    """
    numeric = [each for each in columns if each.is_numeric and not each.name.motion]
    free = [each for each in numeric if not each.name.is_something_else]
    if len(free) > 1:  # Beside other numbers, a counter or an even clock is not the data.
        free = [each for each in free if not each.is_even] or free[-1:]
    if request.sample_rate_hz and len(free) > 1:
        raise InputError(f"no column looks like an ECG at {request.sample_rate_hz:g} Hz; name one with --column")
    if request.sample_rate_hz and free:
        return free[0]
    likely = [each for each in free if each.could_be_intervals and not (each.name.is_time and len(numeric) > 1)]
    if beside_others:
        likely = [each for each in likely if matches_a_heart_rate(each, numeric)]
    if len(likely) > 1:
        likely = [each for each in likely if len(set(each.values.tolist())) > 2] or likely
    if len(likely) > 1:
        raise _ambiguous(likely)
    found = likely or [each for each in free if each.rises and each.name.is_beat_time]
    return next(iter(found if found or beside_others else _last_resorts(columns, free, request)), None)


def _last_resorts(columns: list[Column], free: list[Column], request: Request) -> list[Column]:
    """Return the only columns left to try. Their unit is checked later, and may still be refused."""
    plain = [each for each in free if not each.rises]
    if len(plain) == 1 and (request.unit or HEART_RATE_BPM[0] <= plain[0].typical < HEART_RATE_BPM[1]):
        return plain
    if len(free) == 1:
        return free
    if len(columns) == 1 and columns[0].is_mostly_not_finite:  # The reader can name the line.
        return columns
    return [] if free else [each for each in columns if each.is_stamps]


def matches_a_heart_rate(column: Column, numeric: list[Column]) -> bool:
    """Whether its values are the intervals of a heart rate in one of those columns."""
    if any(each.name.is_summary for each in numeric) or len(set(column.values.tolist())) < 2:
        return False
    rates = [each.typical for each in numeric if each.name.is_heart_rate]
    return any(abs(column.typical * rate / minute - 1) < 0.1 for rate in rates for minute in (60, 60_000))


def _ambiguous(columns: list[Column]) -> InputError:
    return InputError(f"{' and '.join(map(str, columns[:4]))} could each be the intervals; choose with --column")
