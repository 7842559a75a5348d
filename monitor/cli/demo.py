from monitor.app.demo import demo_file
from monitor.cli import options
from monitor.cli.replay import replay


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
) -> None:
    """Replay a simulated session: rest, a task, recovery and a walk."""
    files = [demo_file()]
    replay(
        files, speed, baseline, json, mqtt, wearer, window, clean, config, data_dir, column, unit, sample_rate, notify
    )
