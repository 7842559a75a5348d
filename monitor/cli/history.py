from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from monitor.cli import options
from monitor.core.errors import InputError


def history(
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE]...", help="Files or folders, in place of the recordings folder.")
    ] = None,
    by: Annotated[str | None, Option(metavar="day|week", help="Add the recordings up by local day or week.")] = None,
    report: options.Report = None,
    wearer: Annotated[str | None, Option(metavar="NAME", help="Only this wearer's, or whose the FILEs are.")] = None,
    json: Annotated[bool, Option("--json", help="Print one JSON object a recording, day or week.")] = False,
    csv: Annotated[bool, Option("--csv", help="Print the same as rows of a table.")] = False,
    config: options.Config = None,
    data_dir: options.DataDir = None,
) -> None:
    """List the recordings. It can also add them up by day or week, or draw them in a report."""
    from monitor.app.history import show_history

    if by not in (None, "day", "week"):
        raise InputError(f"--by must be day or week, not {by!r}")
    if json and csv:
        raise InputError("--json and --csv both use standard output; choose one")
    given, checked = (
        {"wearer": wearer, "data_dir": data_dir},
        options.checked_report(report, prints_too=json or csv or bool(by)),
    )
    show_history(files or [], config, given, by, checked, "json" if json else "csv" if csv else "tables")
