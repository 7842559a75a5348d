from pathlib import Path
from typing import Annotated

from typer import Argument

from monitor.cli import options


def replay(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Recordings, played one after another; or latest.")],
    speed: options.Speed = "1",
    baseline: options.BaselineFile = None,
    json: options.Json = False,
    mqtt: options.Mqtt = None,
    wearer: options.Wearer = None,
    window: options.Window = None,
    clean: options.Clean = None,
    config: options.Config = None,
    data_dir: options.DataDir = None,
    column: options.Column = None,
    unit: options.Unit = None,
    sample_rate: options.SampleRate = None,
    participant: options.Participant = None,
    notify: options.Notify = None,
    web: options.Web = None,
    notify_url: options.NotifyUrls = None,
) -> None:
    """Run recordings through the live pipeline."""
    from monitor.app.replay import play
    from monitor.formats.request import Request

    given = {"mqtt": mqtt, "wearer": wearer, "window": window, "clean": clean, "data_dir": data_dir, "notify": notify}
    own = {"web": web or "off", "notify_url": notify_url or []}  # The configured addresses are the live monitor's.
    request = Request(column, unit, sample_rate, participant, corrections="ignore")
    play(files, request, options.parse_speed(speed), baseline, config, {**given, **own}, as_json=json)
