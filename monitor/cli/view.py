from typing import Annotated

from typer import Option

from monitor.cli import options


def view(
    no_browser: Annotated[
        bool, Option("--no-browser", help="Print the link, with its key, as the first line.")
    ] = False,
    new_key: Annotated[bool, Option("--new-key", help="Renew the key, which signs every browser out.")] = False,
    web: options.Web = None,
    wearer: Annotated[str | None, Option(metavar="NAME", help="Whom to show first.")] = None,
    config: options.Config = None,
    data_dir: options.DataDir = None,
) -> None:
    """Open the running monitor's page, or without one a page of what was recorded."""
    from monitor.app.view import view_page

    view_page(
        config, {"web": web, "wearer": wearer, "data_dir": data_dir}, opens_browser=not no_browser, renews_key=new_key
    )
