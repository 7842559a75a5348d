from typing import Annotated

from typer import Option

from monitor.cli import options


def run(
    device: options.Devices = None,
    gateway: Annotated[
        list[str] | None,
        Option(metavar="TOPIC_FILTER", help="Score the beats published there, as 'stress-monitor/+/rr'. Repeatable."),
    ] = None,
    forward: Annotated[bool, Option("--forward", help="Publish only raw beats, for another monitor to score.")] = False,
    record: Annotated[bool | None, Option("--record/--no-record", help="Keep a recording. On by default.")] = None,
    movement: Annotated[
        str | None,
        Option(metavar="auto|off", help="Use the strap's accelerometer where it has one. The default is auto."),
    ] = None,
    pulse_intervals: Annotated[
        str | None,
        Option(metavar="auto|off", help="Ask an optical Polar sensor for intervals, which ends its training session."),
    ] = None,
    json: options.Json = False,
    notify: options.Notify = None,
    mqtt: options.Mqtt = None,
    wearer: options.Wearer = None,
    window: options.Window = None,
    clean: options.Clean = None,
    config: options.Config = None,
    data_dir: options.DataDir = None,
    web: options.Web = None,
    notify_url: options.NotifyUrls = None,
    gateway_wearer: Annotated[
        list[str] | None, Option(metavar="WEARER=NAME", help="Who is behind a name in a gateway's topic. Repeatable.")
    ] = None,
) -> None:
    """Monitor live, from Bluetooth straps or MQTT gateways."""
    from monitor.app.run import go_live

    given = {
        "device": device or None,
        "gateway": gateway or None,
        "forward": forward or None,
        "record": record,
        "movement": movement,
        "pulse_intervals": pulse_intervals,
        "notify": notify,
        "mqtt": mqtt,
        "web": web,
        "notify_url": notify_url or None,
        "gateway_wearer": gateway_wearer or None,
        "wearer": wearer,
        "window": window,
        "clean": clean,
        "data_dir": data_dir,
    }
    go_live(config, given, as_json=json)
