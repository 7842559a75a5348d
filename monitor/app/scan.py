"""The `scan` command: lists the straps in range."""

import json
import sys

from monitor.app.straps import scan_with_notice, strap_lines
from monitor.sources.strap.advice import NOT_IN_RANGE


def list_straps(seconds: float, *, as_json: bool) -> None:
    """Listen for that long, and print the straps that were heard."""
    in_range = scan_with_notice(seconds)
    if not in_range:
        print(f"No strap is in range; {NOT_IN_RANGE}.", file=sys.stderr)
    elif as_json:
        for each in in_range:
            fields = {
                "name": each.name or None,
                "address": each.address,
                "rssi_dbm": each.rssi_dbm,
                "offers": each.offers,
            }
            print(json.dumps(fields))
    else:
        print(*strap_lines(in_range), sep="\n")
