from typing import Annotated

from typer import Argument, Option

from monitor.cli import options


def mark(
    text: Annotated[list[str], Argument(metavar="TEXT", help="A few words, such as coffee.")],
    at: Annotated[
        str | None, Option(metavar="TIME", help="When it was, if not now: 13:30, 1:30pm or 2026-03-14T13:30.")
    ] = None,
    wearer: Annotated[str | None, Option(metavar="NAME", help="Whose marker it is, if there are several.")] = None,
    config: options.Config = None,
    data_dir: options.DataDir = None,
) -> None:
    """Add a marker in the running monitor."""
    from monitor.app.mark import add_marker
    from monitor.storage.config import load_settings

    add_marker(" ".join(text), at, load_settings(config, wearer=wearer, data_dir=data_dir))
