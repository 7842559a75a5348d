"""The options that several commands share."""

import math
from pathlib import Path
from typing import Annotated

from typer import Option

from monitor.core.errors import InputError
from monitor.core.text import seconds_in

Json = Annotated[bool, Option("--json", help="Print one JSON reading a line, in place of the dashboard.")]
Mqtt = Annotated[
    str | None, Option(metavar="URL", help="mqtt://HOST:PORT, mqtts://HOST:PORT, embedded (the default) or off.")
]
Web = Annotated[
    str | None, Option(metavar="HOST:PORT|off", help="Where the page is served. Its own place is 127.0.0.1:8737.")
]
Wearer = Annotated[str | None, Option(metavar="NAME", help="Whose beats these are; names topics and files.")]
Window = Annotated[float | None, Option(metavar="SECONDS", help="From 60 to 3600. The default is 300.")]
Clean = Annotated[str | None, Option(metavar="auto|paper|none", help="Artefact correction. The default is auto.")]
Notify = Annotated[
    str | None, Option(metavar="bell|desktop|both|off", help="How to announce an episode. The default is off.")
]
NotifyUrls = Annotated[
    list[str] | None, Option(metavar="URL", help="Announce each episode at this Apprise address. Repeatable.")
]
Config = Annotated[Path | None, Option(metavar="FILE", help="A TOML configuration file.")]
DataDir = Annotated[Path | None, Option(metavar="DIR", help="The folder that holds profiles/ and recordings/.")]
Devices = Annotated[
    list[str] | None, Option(metavar="[WEARER=]NAME_OR_ADDRESS", help="A strap. Repeat it for several wearers.")
]
Column = Annotated[str | None, Option(metavar="NAME|N", help="The column or signal to read, if the file is ambiguous.")]
Unit = Annotated[str | None, Option(metavar="ms|s|us|1/Ns", help="Its unit, if the file is ambiguous.")]
SampleRate = Annotated[float | None, Option(metavar="HZ", help="Read it as an ECG with this sampling rate.")]
Participant = Annotated[str | None, Option(metavar="NAME", help="The person to read, if a table holds several.")]
NoCorrections = Annotated[bool, Option("--no-corrections", help="Ignore the corrections that are saved beside a file.")]
SegmentsFrom = Annotated[
    Path | None, Option(metavar="FILE", help="Take the segments from a sheet of start, end, label and person.")
]
BaselineFrom = Annotated[
    str | None, Option(metavar="LABEL", help="Score each file against its own segment of this label.")
]
Report = Annotated[
    Path | None, Option(metavar="OUT.html", help="Write a self-contained report, in place of the tables; - prints it.")
]
Speed = Annotated[str, Option(metavar="N|max", help="A multiple of real time, or max.")]
BaselineFile = Annotated[Path | None, Option(metavar="REST_FILE", help="Score against this recording of rest.")]


def parse_speed(text: str) -> float:
    """Return `--speed` as a multiple of real time, which is infinite for `max`."""
    try:
        speed = math.inf if text.lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise InputError(f"--speed must be a number above 0, or max, not {text!r}")
    return speed


def parse_time(option: str, text: str) -> float:
    """Return the seconds in a time written as seconds, M:SS or H:MM:SS."""
    if (seconds := seconds_in(text)) is None:
        raise InputError(f"{option} must be seconds, M:SS or H:MM:SS, not {text!r}")
    return seconds


def checked_report(path: Path | None, *, prints_too: bool) -> Path | None:
    """Return the report's path, or raise InputError if its folder is missing or it is not named as HTML.

    Otherwise `--report *.csv`, with the report's name forgotten, would overwrite a recording.
    """
    if str(path) == "-" and prints_too:
        raise InputError("--report - uses standard output, which the other options need too; give the report a name")
    if path and str(path) != "-" and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report writes HTML, so its name must end in .html, unlike {path}")
    if path and not path.parent.is_dir():
        raise InputError(f"--report: there is no folder {path.parent}")
    return path
