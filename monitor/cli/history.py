from typing import Annotated

from typer import Option

from monitor.cli import options


def history(
    wearer: Annotated[str | None, Option(metavar="NAME", help="Only this wearer's.")] = None,
    json: Annotated[bool, Option("--json", help="Print one JSON object a recording.")] = False,
    config: options.Config = None,
    data_dir: options.DataDir = None,
) -> None:
    """List the recordings, with mean score and time at each level."""
    import msgspec

    from monitor.app.history import sessions, table_of
    from monitor.study.tables import print_tables

    found = list(sessions(config, {"wearer": wearer, "data_dir": data_dir}))
    if json:
        for each in found:
            print(msgspec.json.encode(each).decode())
    elif found:
        print_tables([table_of(found)])
