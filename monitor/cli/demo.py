from monitor.app.demo import demo_file
from monitor.cli import options


def demo(
    speed: options.Speed = "10",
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
    notify: options.Notify = None,
    web: options.Web = None,
    notify_url: options.NotifyUrls = None,
) -> None:
    """Replay a simulated session: rest, a task, recovery and a walk."""
    from monitor.app.replay import play
    from monitor.formats.request import Request

    given = {"mqtt": mqtt, "wearer": wearer, "window": window, "clean": clean, "data_dir": data_dir, "notify": notify}
    request, own = Request(column, unit, sample_rate), {"web": web, "notify_url": notify_url or []}
    play(
        [demo_file()],
        request,
        options.parse_speed(speed),
        baseline,
        config,
        {**given, **own},
        as_json=json,
        is_demo=True,
    )
