from typing import Annotated

from typer import Option


def scan(
    seconds: Annotated[float, Option(min=0.1, max=600, help="How long to listen.")] = 5,
    json: Annotated[bool, Option("--json", help="Print one JSON object a strap.")] = False,
) -> None:
    """List the heart rate straps in range."""
    from monitor.app.scan import list_straps

    list_straps(seconds, as_json=json)
