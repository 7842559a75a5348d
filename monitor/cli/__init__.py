"""The `stress-monitor` command. Each subcommand imports its machinery only when it runs."""

import gc
import logging
import os
import signal
import sys
from typing import Annotated

import typer

from monitor import __version__
from monitor.cli import (
    analyze,
    calibrate,
    convert,
    demo,
    doctor,
    history,
    mark,
    replay,
    run,
    scan,
    unpublish,
    validate,
    view,
    watch,
)
from monitor.cli.streams import prepared_streams
from monitor.core.errors import InputError, RunError, is_closed_pipe
from monitor.core.text import printable

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # rich would double the time that --help takes.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo.demo,
    replay.replay,
    scan.scan,
    doctor.doctor,
    run.run,
    view.view,
    watch.watch,
    mark.mark,
    calibrate.calibrate,
    history.history,
    analyze.analyze,
    convert.convert,
    validate.validate,
    unpublish.unpublish,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"stress-monitor {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A stress score on every heartbeat, on a page, on MQTT and in the terminal. Try: stress-monitor demo"""


class _OneLine(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        kind = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return kind + printable(record.getMessage())


def main() -> None:
    """Run the command line, and exit with 2 for bad input, 1 for a failure, and 0 on Ctrl-C or a closed pipe."""
    # Start-up is mostly imports, which neither frequent collections nor a pool of idle BLAS threads help.
    gc.set_threshold(20_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine())
    logging.basicConfig(handlers=[handler])
    logging.getLogger("bleak").setLevel(logging.CRITICAL)  # We report bleak's failures ourselves, with advice.
    log = logging.getLogger("monitor")
    log.setLevel(logging.INFO)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with prepared_streams():
            _dispatch()
            sys.stdout.flush()
    except (InputError, RunError) as error:
        log.error("%s", error)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        pass
    except OSError as error:
        if is_closed_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return
        log.error("%s", f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error)
        sys.exit(1)
    finally:
        gc.freeze()  # The collections at exit would walk all of numba.


def _dispatch() -> None:
    try:
        app(prog_name="stress-monitor")
    except SystemExit as leaving:
        # Typer has its own exit codes for Ctrl-C and a closed pipe. Neither is a failure here.
        cause = leaving.__context__
        if leaving.code not in (0, 130) and not isinstance(cause, BrokenPipeError):
            raise
