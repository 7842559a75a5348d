import sys
from typing import Annotated

from typer import Option


def scan(
    seconds: Annotated[float, Option(min=0.1, max=600, help="How long to listen.")] = 5,
    json: Annotated[bool, Option("--json", help="Print one JSON object a strap.")] = False,
) -> None:
    """List the heart rate straps in range."""
    from json import dumps

    from monitor.app.straps import look_around, table_of
    from monitor.sources.strap.advice import NOT_IN_RANGE

    in_range = look_around(seconds)
    if not in_range:
        print(f"No strap is in range; {NOT_IN_RANGE}.", file=sys.stderr)
    elif json:
        for each in in_range:
            print(dumps({"name": each.name or None, "address": each.address, "rssi_dbm": each.rssi_dbm}))
    else:
        print(*table_of(in_range), sep="\n")
