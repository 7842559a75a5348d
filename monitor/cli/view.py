from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from monitor.cli import options
from monitor.core.errors import InputError


def view(
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE...]", help="Files whose beats to inspect and correct, or latest.")
    ] = None,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Print the link, with its key, as the first line.")
    ] = False,
    new_key: Annotated[bool, Option("--new-key", help="Renew the key, which signs every browser out.")] = False,
    web: options.Web = None,
    wearer: Annotated[str | None, Option(metavar="NAME", help="Whom to show first.")] = None,
    segments_from: options.SegmentsFrom = None,
    baseline_from: options.BaselineFrom = None,
    clean: options.Clean = None,
    config: options.Config = None,
    data_dir: options.DataDir = None,
    column: options.Column = None,
    unit: options.Unit = None,
    sample_rate: options.SampleRate = None,
    participant: options.Participant = None,
    no_corrections: options.NoCorrections = False,
) -> None:
    """Open the page. It shows these files, or the running monitor, or else what was recorded."""
    from monitor.app.recordings import Scoring
    from monitor.app.view import view_page

    scoring, given = Scoring(config, {"web": web, "wearer": wearer, "data_dir": data_dir, "clean": clean}), None
    if files:
        from monitor.app.analyze import Job
        from monitor.app.file_library import checked_files
        from monitor.formats.request import Request

        request = Request(column, unit, sample_rate, participant, "ignore" if no_corrections else "apply")
        given = checked_files(files, Job(request, *scoring, rest_label=baseline_from, segment_file=segments_from))
    elif any((segments_from, baseline_from, clean, column, unit, sample_rate, participant, no_corrections)):
        raise InputError("the options on reading and scoring are for files; name one, as in `view beats.csv`")
    view_page(scoring, given, opens_browser=not no_browser, renews_key=new_key)
