"""JSON: Suunto's logs, and any other that keeps intervals under a key that says so."""

from collections.abc import Iterator
from typing import Any

import msgspec

from monitor.errors import InputError
from monitor.formats.content import DEEPEST_NESTING, TOO_DEEP
from monitor.formats.request import Request, no_intervals
from monitor.formats.series import from_series, iso_time
from monitor.formats.table.names import Name
from monitor.formats.table.reader import read_cells
from monitor.intervals import Intervals
from monitor.text import quoted

Keys = tuple[str, ...]


def read_json(text: str, request: Request) -> Intervals:
    series: dict[str, list[Any]] = {}
    start, is_suunto = None, False
    for keys, value in _walk(_parse(text), (), 0):
        is_suunto |= keys[:1] == ("DeviceLog",)
        if keys[-2:] == ("Header", "DateTime"):
            start = iso_time(value)
        elif _is_table(value):
            columns = list(dict.fromkeys(key for row in value[:100] for key in row))
            # A row whose interval is null stands for no beat, as in this program's own output.
            rows = ([row.get(key) for key in columns] for row in value if row.get("rr_ms", 0) is not None)
            return read_cells([columns, *rows], "JSON records", request)
        elif isinstance(value, list) and value and _is_wanted(keys, request):
            series.setdefault(".".join(keys), []).extend(value)
    if not series:
        raise no_intervals("Suunto" if is_suunto else "", "this JSON has no list of intervals")
    if len(series) > 1:
        raise InputError(f"it has several lists of intervals: {', '.join(map(quoted, series))}; choose with --column")
    ((name, values),) = series.items()
    return from_series(values, f"JSON list {name}".strip(), request, start, Name(name).unit)


def _parse(text: str) -> Any:
    try:
        try:
            return msgspec.json.decode(text)
        except msgspec.DecodeError as error:
            if "trailing characters" not in str(error):
                raise
            return msgspec.json.Decoder().decode_lines(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise InputError(f"not readable JSON: {error}") from None


def _is_wanted(keys: Keys, request: Request) -> bool:
    if request.column:
        return request.column in (*keys[-1:], ".".join(keys))
    return not keys or (any(Name(key).interval_rank for key in keys[-2:]) and not Name(keys[-1]).is_time)


def _is_table(value: Any) -> bool:
    if not (isinstance(value, list) and value and all(isinstance(row, dict) for row in value)):
        return False
    return any(Name(key).interval_rank > 1 and not isinstance(cell, dict) for key, cell in value[0].items())


def _walk(value: Any, keys: Keys, depth: int) -> Iterator[tuple[Keys, Any]]:
    """Every plain value, list of plain values and table, with the keys that lead to it."""
    if depth > DEEPEST_NESTING:
        raise InputError(TOO_DEEP)
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _walk(inner, (*keys, key), depth + 1)
    elif isinstance(value, list) and value and isinstance(value[0], dict | list) and not _is_table(value):
        for inner in value:
            yield from _walk(inner, keys or ("",), depth + 1)
    else:
        yield keys, value
