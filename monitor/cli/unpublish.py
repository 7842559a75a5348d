import sys
from typing import Annotated

from typer import Argument

from monitor.cli import options


def unpublish(
    wearer: Annotated[str, Argument(metavar="WEARER")], mqtt: options.Mqtt = None, config: options.Config = None
) -> None:
    """Remove a wearer from the broker and from Home Assistant."""
    from monitor.app.unpublish import clear_topics
    from monitor.storage.config import load_settings

    count = clear_topics(wearer, load_settings(config, mqtt=mqtt))
    print(f"Cleared {count} retained topics. The profile and recordings of {wearer} stay.", file=sys.stderr)
