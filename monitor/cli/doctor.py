from typing import Annotated

from typer import Exit, Option

from monitor.cli import options
from monitor.core.text import printable


def doctor(
    mqtt: options.Mqtt = None,
    config: options.Config = None,
    data_dir: options.DataDir = None,
    notify_url: Annotated[list[str] | None, Option(metavar="URL", help="Send a test to this Apprise address.")] = None,
    notify_test: Annotated[bool, Option("--notify-test", help="Send a test to the configured addresses.")] = False,
) -> None:
    """Check Bluetooth, the broker, the configuration and the folders."""
    from monitor.app.doctor import examine

    failed, given = False, {"mqtt": mqtt, "data_dir": data_dir, "notify_url": notify_url or None}
    for verdict, subject, text in examine(config, given, sends_test=notify_test or bool(notify_url)):
        print(f"{verdict:<4}  {subject:<13}  {printable(text)}", flush=True)
        failed |= verdict == "FAIL"
    raise Exit(int(failed))
