"""JSON: Suunto's logs, and any other that keeps intervals under a key that says so."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec

from monitor.core.errors import InputError
from monitor.core.intervals import Intervals
from monitor.core.text import quoted
from monitor.formats.checks.evidence import Evidence
from monitor.formats.checks.names import Name
from monitor.formats.checks.series import from_series, iso_time
from monitor.formats.exports.polar_json import read_polar
from monitor.formats.limits import DEEPEST_NESTING, TOO_DEEP, refuse_count
from monitor.formats.request import Request, no_intervals
from monitor.formats.table.reader import read_cells

Keys = tuple[str, ...]

MOST_VALUES, MOST_CONTAINERS = 16_000_000, 5_000_000
_NOT_FINITE = re.compile(r"(?<=[\[,:\s])(?:NaN|-?Infinity)(?=\s*[,\]}])")  # Python's json writes these.


class JsonTable(NamedTuple):
    """This class marks rows that were found in a JSON document, so that they are read as a table."""

    rows: list[Any]


def read_json(text: str, request: Request) -> Intervals:
    """Read the one table or list of intervals in JSON or JSON Lines, and refuse a file that has several."""
    refuse_count(text.count(","), "JSON values", MOST_VALUES)
    refuse_count(text.count("{") + text.count("["), "JSON objects and lists", MOST_CONTAINERS)
    document = _parse(_NOT_FINITE.sub("null", text) if "NaN" in text or "Infinity" in text else text)
    polar = read_polar(document, request)
    return _read_any(document, request) if polar is None else polar


def _read_any(document: Any, request: Request) -> Intervals:
    series: dict[str, list[Any]] = {}
    tables: list[JsonTable] = []
    start, is_suunto = None, False
    for keys, value in _walk(document, (), 0):
        is_suunto |= keys[:1] == ("DeviceLog",)
        if keys[-2:] == ("Header", "DateTime"):
            start = iso_time(value)
        elif isinstance(value, JsonTable):
            tables.append(value)
        elif isinstance(value, list) and value and _is_wanted(keys, request.column):
            series.setdefault(".".join(keys), []).extend(value)
    if len(tables) > 1:
        raise InputError(f"it holds {len(tables)} tables of intervals; save each in a file of its own")
    if tables:
        return read_cells(tables[0].rows, "JSON records", request)
    if not series:
        raise no_intervals("Suunto" if is_suunto else "", "this JSON has no list of intervals")
    if len(series) > 1:
        raise InputError(f"it has several lists of intervals: {', '.join(map(quoted, series))}; choose with --column")
    ((name, values),) = series.items()
    refuse_count(len(values), "values")
    evidence = Evidence(by_format=is_suunto, by_name=Name(name).interval_rank > 1)
    return from_series(values, f"JSON list {name}".strip(), request, start, Name(name).unit, evidence)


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


@lru_cache(maxsize=1024)
def _is_wanted(keys: Keys, column: str | None) -> bool:
    if column:
        return column in (*keys[-1:], ".".join(keys))
    return not keys or (any(Name(key).interval_rank for key in keys[-2:]) and not Name(keys[-1]).is_time)


def _as_table(value: Any, keys: Keys) -> JsonTable | None:
    """Return the value as a table if it is records, rows, or equally long lists with a time among them; else None."""
    if isinstance(value, dict):
        lists = {key: each for key, each in value.items() if isinstance(each, list) and len(each) > 1}
        timed = len(lists) > 1 and any(map(_names_intervals, lists)) and any(Name(key).is_time for key in lists)
        if timed and len(set(map(len, lists.values()))) == 1:
            return JsonTable([list(lists), *zip(*lists.values(), strict=True)])
        return None
    if not isinstance(value, list) or not value:
        return None
    is_named = bool(keys) and _names_intervals(keys[-1])
    if all(isinstance(row, dict) for row in value):
        cells = (each for row in value[:100] for each in row.items())
        columns = list(dict.fromkeys(key for key, cell in cells if not isinstance(cell, dict)))
        # A row whose interval is null stands for no beat, as in this program's own output.
        rows = ([row.get(key) for key in columns] for row in value if row.get("rr_ms", 0) is not None)
        return JsonTable([columns, *rows]) if is_named or any(map(_names_intervals, columns)) else None
    is_pairs = all(isinstance(row, list) and len(row) == 2 for row in value)
    return JsonTable(value) if is_pairs and (is_named or not keys) else None


@lru_cache(maxsize=1024)
def _names_intervals(key: str) -> bool:
    return Name(key).interval_rank > 1


def _walk(value: Any, keys: Keys, depth: int) -> Iterator[tuple[Keys, Any]]:
    """Every plain value, list of plain values and table, with the keys that lead to it."""
    if depth > DEEPEST_NESTING:
        raise InputError(TOO_DEEP)
    if table := _as_table(value, keys):
        yield keys, table
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _walk(inner, (*keys, key), depth + 1)
    elif isinstance(value, list) and value and isinstance(value[0], dict | list):
        for inner in value:
            yield from _walk(inner, keys or ("",), depth + 1)
    else:
        yield keys, value
