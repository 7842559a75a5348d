from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from monitor.cli import options
from monitor.core.errors import InputError


def calibrate(
    files: Annotated[
        list[Path] | None, Argument(metavar="[REST_FILE [TASK_FILE]]", help="Recordings to use in place of a strap.")
    ] = None,
    rest_seconds: Annotated[int, Option(min=60, max=3600, help="The length of the rest.")] = 300,
    task_seconds: Annotated[int, Option(min=0, max=3600, help="The length of the task; 0 leaves it out.")] = 300,
    undo: Annotated[bool, Option("--undo", help="Go back to the baseline before this one.")] = False,
    device: options.Devices = None,
    mqtt: options.Mqtt = None,
    wearer: options.Wearer = None,
    clean: options.Clean = None,
    config: options.Config = None,
    data_dir: options.DataDir = None,
    column: options.Column = None,
    unit: options.Unit = None,
    sample_rate: options.SampleRate = None,
    participant: options.Participant = None,
    no_corrections: options.NoCorrections = False,
) -> None:
    """Measure your rest, and your response to arithmetic."""
    from monitor.app.calibrate import calibrate_from_files, calibrate_live, restore_baseline
    from monitor.formats.request import Request
    from monitor.storage.config import load_settings

    if 0 < task_seconds < 60:
        raise InputError("--task-seconds must be 0, or at least 60")
    settings = load_settings(config, device=device or None, mqtt=mqtt, wearer=wearer, clean=clean, data_dir=data_dir)
    if undo and files:
        raise InputError("--undo takes no files")
    if undo:
        restore_baseline(settings)
    elif files:
        calibrate_from_files(
            files, Request(column, unit, sample_rate, participant, "ignore" if no_corrections else "apply"), settings
        )
    else:
        calibrate_live(rest_seconds, task_seconds, settings)
