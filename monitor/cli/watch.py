from typing import Annotated

from typer import Option

from monitor.cli import options


def watch(
    json: options.Json = False,
    wearer: Annotated[str | None, Option(metavar="NAME", help="Whom to show.")] = None,
    config: options.Config = None,
    data_dir: options.DataDir = None,
) -> None:
    """Show the dashboard of the running monitor. Quitting leaves the monitor running."""
    from monitor.app.watch import watch_monitor
    from monitor.storage.config import load_settings

    watch_monitor(load_settings(config, wearer=wearer, data_dir=data_dir), as_json=json)
