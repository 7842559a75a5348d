from typer import Exit

from monitor.cli import options
from monitor.core.text import printable


def doctor(mqtt: options.Mqtt = None, config: options.Config = None, data_dir: options.DataDir = None) -> None:
    """Check Bluetooth, the broker, the configuration and the folders."""
    from monitor.app.doctor import examine

    failed = False
    for verdict, subject, text in examine(config, {"mqtt": mqtt, "data_dir": data_dir}):
        print(f"{verdict:<4}  {subject:<13}  {printable(text)}", flush=True)
        failed |= verdict == "FAIL"
    raise Exit(int(failed))
